package io.stemfleet.worker.shared.s3;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.config.StorageConfig;
import jakarta.inject.Singleton;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;

/**
 * The S3 locations that requests may name: the worker's bucket and those that the operator adds, but never the state
 * prefix.
 */
@Singleton
public final class AllowList {
    private final StorageConfig storage;

    public AllowList(StorageConfig storage) {
        this.storage = storage;
    }

    /** Returns the failure to report if the input or the output of a request without a tenant is not allowed. */
    public Optional<JobFailure> objection(S3Location input, S3Location output) {
        return objection("input", input, Tenant.NONE, storage.allowedInputs().values())
                .or(() -> outputObjection(output));
    }

    public Optional<JobFailure> outputObjection(S3Location output) {
        return objection("output", output, Tenant.NONE, storage.allowedOutputs().values());
    }

    /** A tenant has its own folder in place of the bucket, and nothing that it is allowed opens another tenant's folder. */
    public Optional<JobFailure> objection(
            String field, S3Location location, Tenant tenant, List<S3Location> configured) {
        S3Location own = new S3Location(storage.bucket(), tenant.folder());
        S3Location allTenants = new S3Location(storage.bucket(), Tenant.FOLDER);

        List<S3Location> allowed = new ArrayList<>(configured);
        allowed.add(own);
        // AWS takes a key literally, but other stores resolve "..", so the key must be allowed under both
        // interpretations.
        for (S3Location candidate : List.of(location, resolved(location))) {
            if (storage.stateLocation().contains(candidate)) {
                return refusal("%s %s lies in the fleet's own state".formatted(field, location));
            }
            if (candidate.key().startsWith("../")
                    || (allTenants.contains(candidate) && !own.contains(candidate))
                    || allowed.stream().noneMatch(prefix -> prefix.contains(candidate))) {
                return refusal(
                        tenant.isNone()
                                ? "%1$s %2$s is outside the buckets and prefixes that this fleet may use (stemfleet.allowed-%1$ss)"
                                        .formatted(field, location)
                                : "%s %s is outside %s and the other places that the tenant %s may use"
                                        .formatted(field, location, own, tenant.name()));
            }
        }
        return Optional.empty();
    }

    private static S3Location resolved(S3Location location) {
        Deque<String> segments = new ArrayDeque<>();
        for (String segment : location.key().split("/", -1)) {
            if (segment.equals("..")
                    && !segments.isEmpty()
                    && !segments.getLast().equals("..")) {
                segments.removeLast();
            } else if (!segment.isEmpty() && !segment.equals(".")) {
                segments.add(segment);
            }
        }
        String key = String.join("/", segments);
        return new S3Location(location.bucket(), location.key().endsWith("/") && !key.isEmpty() ? key + "/" : key);
    }

    private static Optional<JobFailure> refusal(String message) {
        return Optional.of(new JobFailure(ErrorCode.LOCATION_NOT_ALLOWED, message));
    }
}
