package io.stemfleet.worker.roles.api.webhooks;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.common.Threads;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.kafka.Election;
import io.stemfleet.worker.shared.kafka.TopicLayout;
import io.stemfleet.worker.shared.state.CachedObject;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.StateStore;
import io.stemfleet.worker.shared.webhooks.WebhookProgress;
import io.stemfleet.worker.shared.webhooks.Webhooks;
import jakarta.annotation.PreDestroy;
import jakarta.inject.Singleton;
import java.time.Duration;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Waits until the fleet has a webhook. From then on it takes part in an {@link Election}, and sends the events while it is elected. */
@Singleton
public final class WebhookLoop implements AutoCloseable {
    private static final Logger LOG = Logger.getLogger(WebhookLoop.class);
    private static final Duration STEP = Duration.ofMillis(100);
    private static final Duration STATE_INTERVAL = Duration.ofSeconds(1);

    private final KafkaClientConfig kafka;
    private final QueueConfig queue;
    private final FleetState state;
    private final CachedObject<Webhooks> webhooks;
    private final WebhookClient client;
    private final Counter failures;
    private final Clock clock;
    private volatile long failing;
    private volatile boolean closed;
    private volatile @Nullable Thread thread;

    WebhookLoop(
            KafkaClientConfig kafka,
            QueueConfig queue,
            FleetState state,
            WebhookClient client,
            MeterRegistry meters,
            Clock clock) {
        this.kafka = kafka;
        this.queue = queue;
        this.state = state;
        this.webhooks = new CachedObject<>(Webhooks.STORED, state, clock);
        this.client = client;
        this.failures = meters.counter("stemfleet.webhook.sender.failures");
        this.clock = clock;
        Gauge.builder("stemfleet.webhook.failing.events", () -> failing).register(meters);
    }

    public void start() {
        thread = Threads.start("webhooks", this::run);
    }

    /** Waits briefly for the progress to be stored and the group to be left, so that another replica takes over at once. */
    @PreDestroy
    @Override
    public void close() {
        closed = true;
        Threads.awaitEnd(thread, Duration.ofSeconds(2));
    }

    private void run() {
        while (!closed) {
            try {
                if (!webhooks.recent(StopSignal.NONE).webhooks().isEmpty()) {
                    takePart();
                }
            } catch (RuntimeException e) {
                if (!closed) {
                    failures.increment();
                    LOG.warnf("The sending of webhooks failed and starts again: %s", kafka.redact(e.toString()));
                }
            }
            if (!closed) {
                clock.sleep(STATE_INTERVAL);
            }
        }
    }

    private void takePart() {
        try (Election election = new Election(
                kafka,
                queue,
                TopicLayout.webhookGroup(queue.topics()),
                queue.topics().events())) {
            while (!closed) {
                if (election.isElected(STEP)) {
                    sendWhileElected(election);
                }
            }
        }
    }

    private void sendWhileElected(Election election) {
        StateStore store = state.store(StopSignal.NONE);
        WebhookProgress written = WebhookProgress.read(store);
        // An older list could lack a webhook whose progress has been stored, which we would then drop.
        Webhooks current = webhooks.noOlderThan(Duration.ZERO, StopSignal.NONE);
        Stopwatch sinceState = clock.startStopwatch();
        try (WebhookSender sender = new WebhookSender(kafka, queue.topics(), client, written, clock)) {
            for (boolean goesOn = true; goesOn; ) {
                sender.step(current.webhooks());
                goesOn = election.isElected(STEP) && !closed;
                if (!goesOn || sinceState.hasReached(STATE_INTERVAL)) {
                    WebhookProgress progress = sender.progress();
                    failing = progress.webhooks().values().stream()
                            .mapToLong(each -> each.failing().size())
                            .sum();
                    if (!progress.equals(written)) {
                        progress.write(store);
                        written = progress;
                    }
                    current = webhooks.recent(StopSignal.NONE);
                    sinceState.restart();
                }
            }
        } finally {
            failing = 0;
        }
    }
}
