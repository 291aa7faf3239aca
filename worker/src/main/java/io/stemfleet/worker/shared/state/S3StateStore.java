package io.stemfleet.worker.shared.state;

import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.s3.ObjectVersions;
import java.time.Instant;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Collectors;

/** Keeps the state under a prefix in S3. */
record S3StateStore(ObjectStore store, S3Location root, StopSignal stop) implements StateStore {
    @Override
    public Map<String, Instant> list(String prefix) {
        return store.list(root.resolve(prefix), stop).stream()
                .collect(Collectors.toMap(
                        ObjectStore.Entry::name, ObjectStore.Entry::modified, (first, again) -> first));
    }

    @Override
    public void forEach(String prefix, Consumer<String> action) {
        new ObjectVersions(store, stop)
                .forEachCurrent(
                        root.resolve(prefix),
                        found -> action.accept(
                                found.object().key().substring(root.key().length())));
    }

    @Override
    public boolean isEmpty(String prefix) {
        return store.isEmpty(root.resolve(prefix), stop);
    }

    @Override
    public Optional<byte[]> read(String name) {
        return store.read(root.resolve(name), stop);
    }

    @Override
    public void put(String name, byte[] json) {
        store.put(root.resolve(name), json, stop);
    }

    @Override
    public byte[] putIfAbsent(String name, byte[] json) {
        return store.putIfAbsent(root.resolve(name), json, stop);
    }
}
