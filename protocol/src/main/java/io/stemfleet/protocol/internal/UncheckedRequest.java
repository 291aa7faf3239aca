package io.stemfleet.protocol.internal;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A request of which only the syntax has been checked. It serves readers that go through millions of requests and need only a
 * few fields of each. Those fields are read as a worker reads them.
 */
public record UncheckedRequest(ObjectNode json) {

    /** Returns nothing if the value is not a JSON object. */
    public static Optional<UncheckedRequest> read(byte @Nullable [] value, MessageReader reader) {
        return ifReadable(() -> new UncheckedRequest(reader.readUnwrapped(value)));
    }

    /** Returns what can be read of a value that {@link #read} refuses. It may have no fields at all. */
    public static UncheckedRequest salvage(byte @Nullable [] value) {
        return read(value, MessageReader.ANY_SIZE)
                .orElseGet(() -> new UncheckedRequest(MessageReader.plainFieldsUpToError(value)));
    }

    /** Returns the given or derived id, unless it is invalid. */
    public Optional<String> id() {
        return ifReadable(() -> {
            String id = RequestField.id(json);
            MessageChecks.requireJob(id, 0);
            return id;
        });
    }

    /** An invalid number counts as 0. */
    public int retry() {
        return ifReadable(() -> RequestField.RETRY.get(json))
                .filter(number -> number >= 0)
                .orElse(0);
    }

    public Optional<String> batch() {
        return ifReadable(() -> {
            String batch = RequestField.BATCH.find(json).orElse(null);
            if (batch != null) {
                MessageChecks.requireBatch(batch);
            }
            return batch;
        });
    }

    public Optional<String> asset() {
        return ifReadable(() -> {
            Optional<String> asset = RequestField.ASSET.find(json);
            asset.ifPresent(MessageChecks::requireAsset);
            return asset.orElse(null);
        });
    }

    public Optional<ObjectNode> metadata() {
        return ifReadable(() -> {
            ObjectNode metadata = RequestField.METADATA.find(json).orElseGet(Json.MAPPER::createObjectNode);
            MessageChecks.requireMetadata(metadata);
            return metadata;
        });
    }

    private static <T> Optional<T> ifReadable(Supplier<@Nullable T> field) {
        try {
            return Optional.ofNullable(field.get());
        } catch (IllegalArgumentException unreadable) {
            return Optional.empty();
        }
    }
}
