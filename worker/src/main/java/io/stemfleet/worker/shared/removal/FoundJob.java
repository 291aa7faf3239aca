package io.stemfleet.worker.shared.removal;

import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.shared.state.JobIndex;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * A job that a target has led to.
 *
 * @param outputs those that the way there has shown. The job may have others
 * @param retry that of its latest run, for when the state does not tell
 * @param isKnown false if only its id was named, so that there may be no such job
 */
record FoundJob(String id, Set<S3Location> outputs, Optional<String> asset, int retry, boolean isKnown) {
    static FoundJob named(String id) {
        return new FoundJob(id, Set.of(), Optional.empty(), 0, false);
    }

    static FoundJob of(JobIndex.Entry entry) {
        return new FoundJob(entry.id(), Set.of(entry.output()), Optional.ofNullable(entry.asset()), 0, true);
    }

    FoundJob merge(FoundJob other) {
        return new FoundJob(
                id,
                Stream.concat(outputs.stream(), other.outputs.stream()).collect(Collectors.toSet()),
                asset.or(other::asset),
                Math.max(retry, other.retry),
                isKnown || other.isKnown);
    }
}
