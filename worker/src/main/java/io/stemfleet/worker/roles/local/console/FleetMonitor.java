package io.stemfleet.worker.roles.local.console;

import io.stemfleet.common.Clock;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.common.Threads;
import io.stemfleet.protocol.EventStream;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.Lane;
import io.stemfleet.worker.roles.local.WorkerProbe;
import io.stemfleet.worker.shared.batches.BatchStatus;
import io.stemfleet.worker.shared.batches.BatchTracker;
import io.stemfleet.worker.shared.kafka.Backlog;
import io.stemfleet.worker.shared.kafka.BacklogReader;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.IntStream;
import org.apache.kafka.common.KafkaException;
import org.eclipse.microprofile.config.inject.ConfigProperty;

/** Keeps what the page shows up to date: the recent jobs, the queue, the batches and the workers. The records here are sent as JSON. */
@Singleton
final class FleetMonitor {
    private static final Duration EVENT_HISTORY = Duration.ofDays(7);
    private static final int MAX_BATCHES = 20;
    private static final Duration INTERVAL = Duration.ofSeconds(2);

    /** After this long without a call from the page, the page is taken to be closed, and the queue is no longer read. */
    private static final Duration PAGE_TIMEOUT = Duration.ofSeconds(10);

    record LaneState(String lane, long waiting, long running, int slots) {}

    record WorkerState(int number, boolean ready) {}

    /** The problem is empty while Kafka answers. */
    record State(
            List<RecentJobs.JobSummary> jobs,
            List<LaneState> queue,
            List<WorkerState> workers,
            List<BatchStatus> batches,
            String problem) {}

    private final RecentJobs recentJobs;
    private final FleetClient fleet;
    private final BacklogReader backlogs;
    private final BatchTracker batches;
    private final List<Integer> workerPorts;
    private final Clock clock;
    private final Stopwatch sincePageAsked;
    private volatile State lastReading = new State(List.of(), List.of(), List.of(), List.of(), "");

    FleetMonitor(
            RecentJobs recentJobs,
            FleetClient fleet,
            BacklogReader backlogs,
            BatchTracker batches,
            @ConfigProperty(name = ConsoleApplication.WORKER_PORTS) Optional<List<Integer>> workerPorts,
            Clock clock) {
        this.recentJobs = recentJobs;
        this.fleet = fleet;
        this.backlogs = backlogs;
        this.batches = batches;
        this.workerPorts = workerPorts.orElse(List.of());
        this.clock = clock;
        this.sincePageAsked = clock.startStopwatch();
    }

    void start() {
        Threads.start("console-events", () -> repeatForever(this::followEvents));
        Threads.start("console-queue", () -> repeatForever(this::readQueue));
    }

    State state() {
        sincePageAsked.restart();
        State last = lastReading;
        return new State(recentJobs.newestFirst(), last.queue(), last.workers(), last.batches(), last.problem());
    }

    private void followEvents() {
        try (EventStream events = fleet.follow(clock.now().minus(EVENT_HISTORY))) {
            while (true) {
                events.poll(Duration.ofSeconds(1)).forEach(recentJobs::update);
            }
        }
    }

    private void readQueue() {
        if (!sincePageAsked.hasReached(PAGE_TIMEOUT)) {
            List<LaneState> queue = backlogs.read().entrySet().stream()
                    .map(lane -> laneState(lane.getKey(), lane.getValue()))
                    .toList();
            batches.update();
            lastReading = new State(
                    List.of(),
                    queue,
                    probeWorkers(),
                    batches.statuses().stream().limit(MAX_BATCHES).toList(),
                    "");
        }
    }

    private static LaneState laneState(Lane lane, Backlog backlog) {
        return new LaneState(
                lane.name().toLowerCase(Locale.ROOT),
                backlog.jobs() - backlog.running(),
                backlog.running(),
                backlog.slots());
    }

    private List<WorkerState> probeWorkers() {
        return IntStream.range(0, workerPorts.size())
                .mapToObj(index -> new WorkerState(index + 1, WorkerProbe.isReady(workerPorts.get(index))))
                .toList();
    }

    private void repeatForever(Runnable work) {
        while (true) {
            try {
                work.run();
            } catch (KafkaException e) {
                lastReading = new State(
                        List.of(), List.of(), probeWorkers(), List.of(), "Kafka does not answer: " + e.getMessage());
            }
            clock.sleep(INTERVAL);
        }
    }
}
