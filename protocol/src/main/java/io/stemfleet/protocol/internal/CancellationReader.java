package io.stemfleet.protocol.internal;

import io.stemfleet.common.Checks;
import io.stemfleet.protocol.Cancellation;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Parses a record from the cancellations topic, which names either one run of a job or a batch. */
public final class CancellationReader {

    private CancellationReader() {}

    /** Passes the message to one of the two receivers, or throws an {@link IllegalArgumentException}. */
    public static void read(
            byte @Nullable [] value, Consumer<Cancellation> ofJob, Consumer<BatchCancellation> ofBatch) {
        MessageFields fields = new MessageFields(MessageReader.DEFAULT.readUnwrapped(value));
        fields.requireOnly(List.of("id", "retry", "batch"));
        Optional<String> batch = fields.trimmedText("batch");
        if (batch.isEmpty()) {
            ofJob.accept(new Cancellation(
                    fields.text("id").orElse(""), fields.integer("retry").orElse(0)));
            return;
        }
        Checks.require(
                fields.text("id").isEmpty() && fields.integer("retry").isEmpty(),
                "a cancellation names either a batch, or an id with its retry");
        ofBatch.accept(new BatchCancellation(batch.get()));
    }
}
