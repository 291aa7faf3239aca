package io.stemfleet.worker.shared.removal;

import io.stemfleet.common.SafeNames;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Text;
import io.stemfleet.worker.shared.batches.TrackedJob;
import io.stemfleet.worker.shared.state.JobIndex;
import io.stemfleet.worker.shared.state.JobKey;
import io.stemfleet.worker.shared.state.JobLedger;
import io.stemfleet.worker.shared.state.JobOutputs;
import io.stemfleet.worker.shared.state.StoredOutcome;
import io.stemfleet.worker.shared.state.TenantState;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.stream.Collectors;

/** Finds the jobs of targets. Its calls to S3 depend only on how many it finds. */
record JobFinder(TenantState state, JobOutputs outputs) {
    /** A URI is taken as an input, and also as an id unless only the input has jobs. */
    List<JobKey> keysOf(Target target) {
        List<JobKey> keys = target.keys();
        if (target.kind() != Target.Kind.ID_OR_INPUT
                || !Text.isS3Uri(target.name())
                || keys.get(keys.size() - 1).kind() != JobKey.Kind.ID
                || exists(target.name())) {
            return keys;
        }
        JobKey input = target.input();
        return find(input).isEmpty() ? keys : List.of(input);
    }

    List<FoundJob> find(JobKey key) {
        if (key.kind() == JobKey.Kind.ID) {
            return List.of(FoundJob.named(key.value()));
        }
        return index().find(key).stream()
                .filter(entry -> key.kind() != JobKey.Kind.CONTENT || !hasOnlyOtherContent(entry, key.value()))
                .map(FoundJob::of)
                .toList();
    }

    boolean exists(String id) {
        JobLedger ledger = state.ledger(id, StopSignal.NONE);
        return ledger.state().isPresent()
                || ledger.lateRemoval().isPresent()
                || !index().find(JobKey.id(id)).isEmpty()
                || outputs.readManifest(id, outputs.defaultPrefix(id), StopSignal.NONE)
                        .isPresent();
    }

    /** Finds ids in an index that lacks the jobs of earlier releases. It has to list every job that the fleet has run. */
    List<FoundJob> search(Set<String> ids) {
        Set<String> hashes = ids.stream().map(SafeNames::sha256).collect(Collectors.toSet());
        Queue<FoundJob> found = new ConcurrentLinkedQueue<>();
        index().scan(name -> hashes.contains(name.replaceFirst("\\..*", "")), entry -> found.add(FoundJob.of(entry)));
        return List.copyOf(found);
    }

    /** Tells whether a job of a batch was run, or is being run, by a request from outside it. */
    boolean isOnlyReplayed(TrackedJob job) {
        JobLedger ledger = state.ledger(job.id(), StopSignal.NONE);
        JobLedger.JobState latest = ledger.state().orElse(null);
        if (latest == null) {
            return job.isReplayed();
        }
        StoredOutcome outcome = latest.outcome().orElse(null);
        boolean isOutside = outcome == null
                ? ledger.isClaimedOutside(job.batch().orElseThrow())
                : outcome.request() != null && !outcome.batch().equals(job.batch());
        boolean awaitsOwnRun = job.retry() > latest.retry()
                && outcome != null
                && (!outcome.hasStems() || latest.removal().isPresent());
        return isOutside && !awaitsOwnRun;
    }

    /** Tells whether the batch has ever made the job's stems, even if another has made them again since. */
    boolean wasCompletedInBatch(TrackedJob job) {
        return state.ledger(job.id(), StopSignal.NONE)
                .outcomes()
                .anyMatch(outcome -> outcome.hasStems() && outcome.batch().equals(job.batch()));
    }

    /** A run can fail on one file, and a later run complete after the file was replaced. */
    private boolean hasOnlyOtherContent(JobIndex.Entry entry, String sha256) {
        return state.ledger(entry.id(), StopSignal.NONE)
                        .state()
                        .flatMap(JobLedger.JobState::outcome)
                        .flatMap(StoredOutcome::completed)
                        .filter(completed -> !completed.inputSha256().equals(sha256))
                        .isPresent()
                && !outputs.hasFiles(entry.output(), String.valueOf(entry.attempt()));
    }

    private JobIndex index() {
        return state.index(StopSignal.NONE);
    }
}
