package io.stemfleet.worker.roles.jobs.processing;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Clock;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.records.ParsedRequest;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.JobIndex;
import io.stemfleet.worker.shared.state.JobLedger;
import io.stemfleet.worker.shared.state.JobOutputs;
import io.stemfleet.worker.shared.tenants.TenantDirectory;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.Optional;

/** Decides what is to be done with a request, and claims the job in the state if it is ours to finish. */
@Singleton
final class AdmissionControl {
    /** How long a duplicate leaves the job to the submission that started first, before it assumes that one is lost. */
    private static final Duration DUPLICATE_WAIT = Duration.ofMinutes(10);

    private final FleetState state;
    private final JobOutputs outputs;
    private final TenantDirectory tenants;
    private final ReplayCheck replays;
    private final ExpiredFiles expiredFiles;
    private final CrashDetector crashes;
    private final Clock clock;

    AdmissionControl(
            FleetState state,
            JobOutputs outputs,
            TenantDirectory tenants,
            ReplayCheck replays,
            ExpiredFiles expiredFiles,
            CrashDetector crashes,
            Clock clock) {
        this.state = state;
        this.outputs = outputs;
        this.tenants = tenants;
        this.replays = replays;
        this.expiredFiles = expiredFiles;
        this.crashes = crashes;
        this.clock = clock;
    }

    Admission admit(JobContext job) {
        if (!tenants.isKnown(job.tenant(), job.stopSignal())) {
            return new Admission.Reject(new JobFailure(
                    ErrorCode.INVALID_REQUEST,
                    "the fleet has no tenant %s; add it with 'stemfleet tenants add', and send the request again"
                            .formatted(job.tenant().name())));
        }

        return job.request() instanceof ParsedRequest.Valid valid
                ? admitValid(job, valid.request())
                : admitInvalid(job, (ParsedRequest.Invalid) job.request());
    }

    private Admission admitValid(JobContext job, Request request) {
        S3Location output = outputs.of(job.tenant()).prefixOf(request.id(), request.output());
        Optional<JobFailure> notAllowed = tenants.objection(job.tenant(), request.input(), output, job.stopSignal());
        JobLedger.ClaimResult claim =
                claimAfterAnyRunningAttempt(job, notAllowed.isEmpty() ? Optional.of(output) : Optional.empty());
        if (claim instanceof JobLedger.ClaimResult.Conflict conflict) {
            return new Admission.Reject(new JobFailure(conflict.code(), conflict.reason()));
        }
        if (claim instanceof JobLedger.ClaimResult.Finished finished) {
            Optional<JobFailure> objection = replays.objection(job, request, finished.outcome(), notAllowed.isEmpty());
            if (objection.isPresent()) {
                return new Admission.Reject(objection.get());
            }
            return notAllowed.isEmpty() && expiredFiles.discardIfIncomplete(job, finished.outcome())
                    ? admitValid(job, request)
                    : new Admission.Replay(finished.outcome());
        }
        if (claim instanceof JobLedger.ClaimResult.Removed removed) {
            return new Admission.Reject(replays.objectionToRemoved(job, request, removed.latestRetry()));
        }
        if (!(claim instanceof JobLedger.ClaimResult.Granted granted)
                || granted.earlierAttempts()
                        .isTakenByDuplicate(
                                job.record().submission(), clock.now().minus(DUPLICATE_WAIT))) {
            return new Admission.Postpone();
        }
        if (notAllowed.isPresent()) {
            return failWithoutOutput(job, notAllowed.get());
        }
        // The index comes before the check. A purge does the two in the opposite order, so one always sees the other.
        JobIndex index = state.of(job.tenant()).index(job.stopSignal());
        JobIndex.Entry entry = job.indexEntry(output);
        index.addToInput(request.input(), entry);
        job.request().asset().ifPresent(asset -> index.addToAsset(asset, entry));
        if (!output.equals(outputs.of(job.tenant()).defaultPrefix(job.id()))) {
            index.addToId(entry);
        }
        return state.of(job.tenant()).purgeMarkers(job.stopSignal()).covers(request)
                ? new Admission.Fail(job.failedOutcome(ReplayCheck.purged(), output))
                : new Admission.Run(request, output, granted.earlierAttempts());
    }

    /** An invalid request fails under its own id if that is readable and unused. Otherwise it is rejected. */
    private Admission admitInvalid(JobContext job, ParsedRequest.Invalid request) {
        JobFailure invalid = new JobFailure(ErrorCode.INVALID_REQUEST, request.problem());
        if (request.id() == null) {
            return new Admission.Reject(invalid);
        }
        JobLedger.ClaimResult claim = claimAfterAnyRunningAttempt(job, Optional.empty());
        if (claim instanceof JobLedger.ClaimResult.Conflict) {
            return new Admission.Reject(invalid);
        }
        if (claim instanceof JobLedger.ClaimResult.Finished finished) {
            return new Admission.Replay(finished.outcome());
        }
        return claim instanceof JobLedger.ClaimResult.Granted
                ? failWithoutOutput(job, invalid)
                : new Admission.Postpone();
    }

    /** The job is still one of its asset's. It has not claimed the output that it names, so the index must not lead there. */
    private Admission failWithoutOutput(JobContext job, JobFailure reason) {
        job.request()
                .asset()
                .ifPresent(asset -> state.of(job.tenant())
                        .index(job.stopSignal())
                        .addToAsset(
                                asset, job.indexEntry(outputs.of(job.tenant()).defaultPrefix(job.id()))));
        return new Admission.Fail(job.failedOutcome(reason, null));
    }

    /** If an earlier delivery of this record may still be running the job, it waits for that, and then claims again. */
    private JobLedger.ClaimResult claimAfterAnyRunningAttempt(JobContext job, Optional<S3Location> output) {
        JobLedger ledger = state.of(job.tenant()).ledger(job.id(), job.stopSignal());
        JobLedger.ClaimResult claim = ledger.claim(
                job.request().retry(),
                job.request().work(),
                output,
                job.request().batch());
        if (claim instanceof JobLedger.ClaimResult.Granted granted
                && granted.earlierAttempts()
                        .lastSignOfLife(job.record().submission())
                        .isPresent()) {
            crashes.awaitEndOfLatestAttempt(job, granted.earlierAttempts());
            return ledger.claim(
                    job.request().retry(),
                    job.request().work(),
                    output,
                    job.request().batch());
        }
        return claim;
    }
}
