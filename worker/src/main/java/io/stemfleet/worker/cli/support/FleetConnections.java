package io.stemfleet.worker.cli.support;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.StoppedException;
import io.stemfleet.common.Text;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.MessageChecks;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.batches.BatchStatus;
import io.stemfleet.worker.shared.batches.BatchTracker;
import io.stemfleet.worker.shared.batches.Grouping;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.TopicProvisioner;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.s3.S3Clients;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.StateStore;
import io.stemfleet.worker.shared.terminal.ProgressBar;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;

/** Opens the connections to Kafka and S3 for the commands that talk to a fleet. */
public final class FleetConnections {
    /** Kafka's own minute or two is too long for a person who has mistyped an address. */
    private static final Map<String, Object> SHORT_TIMEOUTS =
            Map.of("max.block.ms", 10_000, "default.api.timeout.ms", 10_000, "request.timeout.ms", 10_000);

    private FleetConnections() {}

    public static Map<String, Object> kafka(Settings settings) {
        return settings.kafka().withDefaults(SHORT_TIMEOUTS);
    }

    /** Creates the topics first if it has permission, because a producer may start before any worker. */
    public static FleetClient connect(Settings settings) {
        try (KafkaCluster kafka = new KafkaCluster(settings.kafka(), settings.queue())) {
            createTopicsIfPermitted(kafka);
        }
        return client(settings, Tenant.NONE);
    }

    /** A tenant's topics are made when it is added, and its own producer may see no others. */
    public static FleetClient connect(Settings settings, TenantFlag tenant) {
        tenant.requireInKafka(settings);
        return tenant.get().isNone() ? connect(settings) : client(settings, tenant.get());
    }

    /** Connects without creating or checking anything. */
    public static FleetClient client(Settings settings, Tenant tenant) {
        FleetClient fleet = new FleetClient(kafka(settings), settings.queue().topics());
        return tenant.isNone() ? fleet : fleet.forTenant(tenant.name());
    }

    public static void createTopicsIfPermitted(KafkaCluster kafka) {
        try {
            new TopicProvisioner(kafka).createTopics(kafka.layout(kafka.preferredMode()));
        } catch (UsageException notPermitted) {
            // A producer may see only the topics that it needs. If one of those is missing, sending says so.
        }
    }

    public static ObjectStore store(Settings settings) {
        return ObjectStore.failingFast(
                S3Clients.fromEnvironment(settings.storage()), settings.storage(), settings.retry());
    }

    /** Runs a command's work on the fleet's state. */
    public static void withState(Consumer<StateStore> work) {
        Settings settings = CommandSettings.load();
        try (ObjectStore store = store(settings)) {
            work.accept(FleetState.inS3(store, settings.storage()).store(StopSignal.NONE));
        }
    }

    public static BatchTracker trackBatch(Settings settings, Tenant tenant, String batch, ScratchSpace scratch) {
        MessageChecks.requireBatch(batch);
        return track(settings, Optional.of(tenant), Grouping.only(Text.trim(batch)), scratch);
    }

    public static BatchTracker track(
            Settings settings, Optional<Tenant> tenant, Grouping grouping, ScratchSpace scratch) {
        return new BatchTracker(
                tenant,
                grouping,
                settings.kafka(),
                settings.queue().topics(),
                settings.limits().messageReader(),
                scratch,
                32 << 20,
                Clock.SYSTEM);
    }

    /** Brings the tracker up to date, and throws if the batch has no jobs. */
    @CanIgnoreReturnValue
    public static BatchStatus readBatch(BatchTracker tracker, String batch) {
        tracker.update();
        return tracker.statuses().stream()
                .findAny()
                .orElseThrow(() ->
                        new UsageException("no request in the fleet's topics names the batch " + Text.quote(batch)));
    }

    public static Event.Outcome await(FleetClient fleet, Request request, Lane lane, Duration timeout, String label) {
        try (ProgressBar bar = new ProgressBar(label)) {
            return fleet.await(
                    request,
                    lane,
                    timeout,
                    event -> bar.show(event instanceof Event.Progress progress ? progress.fraction() : 0));
        } catch (InterruptedException e) {
            throw StoppedException.interrupted();
        } catch (TimeoutException e) {
            throw new UsageException(String.valueOf(e.getMessage()), e);
        }
    }

    public static String describe(Event.Outcome outcome) {
        return outcome instanceof Event.Failed failed
                ? failed.error().message() + " (" + failed.error().code() + ")"
                : "the job was " + outcome.status();
    }
}
