package io.stemfleet.worker.shared.keys;

import io.stemfleet.common.Checks;
import io.stemfleet.common.SafeNames;
import io.stemfleet.worker.shared.state.RevisedObject;
import io.stemfleet.worker.shared.state.StateStore;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** All of a fleet's keys that have not been revoked. */
public record ApiKeys(int formatVersion, List<ApiKey> keys) {
    public static final int MAX_KEYS = 2048;

    public static final RevisedObject<ApiKeys> STORED =
            new RevisedObject<>("keys/", ApiKeys.class, new ApiKeys(StateStore.FORMAT_VERSION, List.of()));

    /** It compares hashes, so the time that it takes tells nothing of any key. */
    public Optional<ApiKey> find(String text) {
        String hash = SafeNames.sha256(text);
        return keys.stream().filter(key -> key.sha256().equals(hash)).findAny();
    }

    public ApiKeys with(ApiKey key) {
        Checks.require(
                keys.size() < MAX_KEYS, "the fleet has reached its limit of %d keys; revoke one first", MAX_KEYS);
        return new ApiKeys(
                formatVersion, Stream.concat(keys.stream(), Stream.of(key)).toList());
    }

    public ApiKeys without(Predicate<ApiKey> isRevoked) {
        return new ApiKeys(
                formatVersion, keys.stream().filter(isRevoked.negate()).toList());
    }
}
