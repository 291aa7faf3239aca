package io.stemfleet.worker.shared.state;

import io.stemfleet.common.Json;
import io.stemfleet.common.UncheckedIo;
import java.time.Instant;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/** The objects under the state prefix, named relative to it. {@link #putIfAbsent} is the only step that must be atomic. */
public interface StateStore {
    /** The version of the stored format, which every object records. */
    int FORMAT_VERSION = 1;

    /** Lists the objects under a prefix: the rest of each name, and when the object was written. */
    Map<String, Instant> list(String prefix);

    /** Visits the whole name of each object under a prefix. They are never all in memory at once. */
    default void forEach(String prefix, Consumer<String> action) {
        list(prefix).keySet().forEach(rest -> action.accept(prefix + rest));
    }

    default boolean isEmpty(String prefix) {
        return list(prefix).isEmpty();
    }

    Optional<byte[]> read(String name);

    /** Creates an object unless it exists. Returns what is stored afterwards, whoever wrote it. */
    byte[] putIfAbsent(String name, byte[] json);

    /** Writes an object whether or not it exists. Nothing that decides an outcome may be written this way. */
    void put(String name, byte[] json);

    /** As {@link #putIfAbsent}, for a record that is stored as JSON. */
    default <T> T createOrGet(String name, T value, Class<T> type) {
        return parse(putIfAbsent(name, Json.bytes(value)), type);
    }

    default <T> Optional<T> find(String name, Class<T> type) {
        return read(name).map(json -> parse(json, type));
    }

    private static <T> T parse(byte[] json, Class<T> type) {
        return UncheckedIo.get(() -> Json.MAPPER.readValue(json, type));
    }
}
