package io.stemfleet.worker.shared.state;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.Tenant;

/**
 * The bans on jobs, inputs, assets and contents. Each is one object under {@code purged/}.
 *
 * <p>A job adds itself to the {@link JobIndex} before it looks for markers, and a purge writes its marker before it reads the index.
 * If the two race, at least one of them therefore sees the other.
 */
public record PurgeMarkers(StateStore store, Tenant tenant) {
    record Marker(int formatVersion, String name) {}

    /** Writes a marker, and returns its name under the state prefix. */
    @CanIgnoreReturnValue
    public String mark(JobKey key) {
        store.putIfAbsent(nameOf(key), Json.bytes(new Marker(StateStore.FORMAT_VERSION, key.value())));
        return nameOf(key);
    }

    public boolean covers(JobKey key) {
        return store.read(nameOf(key)).isPresent();
    }

    /** A ban on the input's content is not seen here, because that is known only after the fetch. */
    public boolean covers(Request request) {
        return covers(JobKey.id(request.id()))
                || covers(JobKey.input(request.input()))
                || (request.asset() != null && covers(JobKey.asset(request.asset())));
    }

    private String nameOf(JobKey key) {
        return "purged/" + key.path(tenant) + ".json";
    }
}
