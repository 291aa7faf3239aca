package io.stemfleet.protocol.internal.records;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.annotation.JsonValue;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.MessageChecks;
import io.stemfleet.protocol.internal.Tenant;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The message that a job's files are gone. The state keeps it too.
 *
 * @param retry that of the job's latest run at the time
 */
public record Deletion(
        int schemaVersion,
        String id,
        int retry,
        Status status,
        @Nullable String asset,
        @Nullable String tenant,
        List<S3Location> uris) {
    public enum Status {
        /** A higher {@code retry} makes the files again. */
        DELETED,
        /** The job is banned too. */
        PURGED;

        @JsonValue
        @Override
        public String toString() {
            return name().toLowerCase(Locale.ROOT);
        }
    }

    public Deletion {
        MessageChecks.requireEvent(id, retry);
        requireNonNull(status);
        uris = uris.stream()
                .distinct()
                .sorted(Comparator.comparing(S3Location::toString))
                .toList();
    }

    public static Deletion of(
            Tenant tenant, String id, int retry, Status status, Optional<String> asset, Collection<S3Location> uris) {
        return new Deletion(1, id, retry, status, asset.orElse(null), tenant.nameOrNull(), List.copyOf(uris));
    }
}
