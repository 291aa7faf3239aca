package io.stemfleet.protocol.internal.records;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Checks;
import io.stemfleet.protocol.Cancellation;
import io.stemfleet.protocol.internal.BatchCancellation;
import io.stemfleet.protocol.internal.MessageChecks;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.RequestField;
import io.stemfleet.protocol.internal.Tenant;
import java.util.List;
import java.util.Optional;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Parses a record from the cancellations topic, which names either one run of a job or a batch. */
public final class CancellationReader {

    private CancellationReader() {}

    /** Passes the message to one of the two receivers, or throws an {@link IllegalArgumentException}. */
    public static void read(
            byte @Nullable [] value,
            BiConsumer<Tenant, Cancellation> ofJob,
            BiConsumer<Tenant, BatchCancellation> ofBatch) {
        ObjectNode message = MessageReader.DEFAULT.readUnwrapped(value);
        MessageChecks.requireOnly(message, List.of("id", "retry", "batch", "tenant"));
        Checks.require(!message.hasNonNull("tenant") || message.get("tenant").isTextual(), "tenant must be text");
        Tenant tenant = message.hasNonNull("tenant")
                ? Tenant.named(message.get("tenant").asText())
                : Tenant.NONE;
        Optional<String> batch = RequestField.BATCH.find(message);
        if (batch.isEmpty()) {
            ofJob.accept(
                    tenant,
                    new Cancellation(RequestField.ID.find(message).orElse(""), RequestField.RETRY.get(message)));
            return;
        }
        Checks.require(
                RequestField.ID.find(message).isEmpty()
                        && RequestField.RETRY.find(message).isEmpty(),
                "a cancellation names either a batch, or an id with its retry");
        ofBatch.accept(tenant, new BatchCancellation(batch.get()));
    }
}
