package io.stemfleet.worker.roles.jobs.processing;

import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.audio.stems.Stage;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Request;
import io.stemfleet.worker.testing.TestClock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class ProgressReporterTest {
    private final TestClock clock = new TestClock();
    private final List<Event> events = new ArrayList<>();
    private final ProgressReporter reporter =
            new ProgressReporter(Request.of("s3://bucket/song").build(), Map.of(), events::add, clock);

    @Test
    void reportsAtMostTwiceASecondButAlwaysTheEnd() {
        reporter.reportFinished(Stage.FETCH);
        clock.advance(Duration.ofMillis(499));
        reporter.reportFinished(Stage.DECODE);
        clock.advance(Duration.ofMillis(1));
        reporter.reportSeparated(1);
        reporter.reportFinished(Stage.UPLOAD);

        assertThat(events).map(event -> ((Event.Progress) event).fraction()).containsExactly(0.02, 0.9, 1.0);
    }

    @Test
    void aSecondAttemptNeitherStartsAgainNorGoesBack() {
        assertThat(reporter.reportStartOnce()).isTrue();
        reporter.reportSeparated(0.5);
        clock.advance(Duration.ofMinutes(1));

        assertThat(reporter.reportStartOnce()).isFalse();
        reporter.reportFinished(Stage.FETCH);
        assertThat(events).map(Event::status).containsExactly("started", "progress");
    }
}
