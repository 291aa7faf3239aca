package io.stemfleet.worker.shared.batches;

import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.protocol.ErrorCode;
import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class BatchCountsTest {
    private static final Instant START = Instant.parse("2026-01-01T00:00:00Z");

    private final BatchCounts counts = new BatchCounts();

    @Test
    void theRateIsThatOfTheLastTenMinutes() {
        counts.add(new RunState(0, RunState.Phase.QUEUED), 600);
        // One job a second for an hour, and then two a second for ten minutes.
        IntStream.range(0, 3600)
                .forEach(second -> counts.noteTime(RunState.Phase.COMPLETED, START.plusSeconds(second)));
        IntStream.range(0, 1200)
                .forEach(half -> counts.noteTime(RunState.Phase.COMPLETED, START.plusSeconds(3600 + half / 2)));

        BatchStatus status = counts.toStatus("batch", START.plusSeconds(4200));

        assertThat(status.jobsPerMinute()).isEqualTo(120);
        assertThat(status.secondsLeft()).isEqualTo(300);
        assertThat(counts.toStatus("batch", START.plusSeconds(5000)).secondsLeft())
                .as("after the fleet has stopped")
                .isNull();
    }

    @Test
    void aLaterRunOutranksAnEarlierOneUnlessThatCompleted() {
        List<RunState> ascending = List.of(
                new RunState(0, RunState.Phase.QUEUED),
                new RunState(0, RunState.Phase.RUNNING),
                new RunState(0, RunState.Phase.FAILED, ErrorCode.DEVICE_FAILED),
                new RunState(1, RunState.Phase.QUEUED),
                new RunState(0, RunState.Phase.COMPLETED));

        assertThat(ascending)
                .map(RunState::rank)
                .isSorted()
                .map(RunState::ofRank)
                .isEqualTo(ascending);
    }
}
