package io.stemfleet.worker.shared.batches;

import io.stemfleet.protocol.ErrorCode;
import java.util.List;
import java.util.Locale;

/**
 * What the topics have shown of a job's run. Records can be read in any order and more than once, so states are ordered, and a job
 * always has the highest one seen: a later run beats an earlier one, and a later phase beats an earlier one.
 *
 * @param code the reason for a failure or a rejection, and otherwise meaningless
 * @param isSuperseded whether this is a failure that no longer counts, because its batch has a later job on the same asset
 */
record RunState(int retry, Phase phase, ErrorCode code, boolean isSuperseded) {

    enum Phase {
        /** Every request of the job was rejected, so it has no run. It counts as failed. */
        REJECTED,
        QUEUED,
        /** Queued, but its batch has been cancelled. */
        CANCELLING,
        RUNNING,
        CANCELLED,
        FAILED,
        DELETED,
        PURGED,
        COMPLETED
    }

    private static final List<Phase> PHASES = List.of(Phase.values());
    private static final List<ErrorCode> CODES = List.of(ErrorCode.values());

    RunState {
        // Once a run has completed, it is the answer to every other run of the job, for as long as it has its files.
        retry = phase == Phase.COMPLETED ? Integer.MAX_VALUE : retry;
    }

    RunState(int retry, Phase phase, ErrorCode code) {
        this(retry, phase, code, false);
    }

    RunState(int retry, Phase phase) {
        this(retry, phase, ErrorCode.UNRECOGNIZED);
    }

    static RunState rejected(ErrorCode code) {
        return new RunState(0, Phase.REJECTED, code);
    }

    static RunState ofRank(long rank) {
        return new RunState(
                (int) (rank >> 16),
                PHASES.get((int) (rank >> 9) & 0x7f),
                CODES.get((int) rank & 0xff),
                (rank & 0x100) != 0);
    }

    RunState superseded(boolean superseded) {
        return new RunState(retry, phase, code, superseded);
    }

    boolean isRemoved() {
        return phase == Phase.DELETED || phase == Phase.PURGED;
    }

    /** The status as events and reports name it. */
    String status() {
        return switch (phase) {
            case REJECTED -> "failed";
            case CANCELLING -> "cancelled";
            default -> phase.name().toLowerCase(Locale.ROOT);
        };
    }

    boolean isFailure() {
        return phase == Phase.FAILED || phase == Phase.REJECTED;
    }

    long rank() {
        return ((long) retry << 16)
                | ((long) PHASES.indexOf(phase) << 9)
                | (isSuperseded ? 0x100 : 0)
                | CODES.indexOf(code);
    }
}
