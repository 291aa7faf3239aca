package io.stemfleet.worker.roles.autoscaler;

import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.Lane;
import io.stemfleet.worker.roles.autoscaler.AutoscalerReading.Source;
import io.stemfleet.worker.roles.autoscaler.policy.FleetSize;
import io.stemfleet.worker.roles.autoscaler.policy.ScalingPolicy;
import io.stemfleet.worker.shared.config.AutoscaleConfig;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.WorkerConfig;
import io.stemfleet.worker.shared.kafka.Backlog;
import io.stemfleet.worker.shared.kafka.BacklogReader;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.TenantBacklog;
import io.stemfleet.worker.shared.kafka.TopicProvisioner;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;
import software.amazon.awssdk.core.exception.SdkException;

/** Reads the backlog, asks the policy for a size, and resizes the group. If it cannot read something, it changes nothing. */
@Singleton
final class Autoscaler {
    private final KafkaClientConfig kafka;
    private final WorkerConfig workers;
    private final KafkaCluster cluster;
    private final BacklogReader backlogs;
    private final FailureCounter failures;
    private final ScalingPolicy policy;
    private boolean provisioned;
    private @Nullable Integer lastDecision;

    Autoscaler(
            KafkaClientConfig kafka,
            WorkerConfig workers,
            AutoscaleConfig config,
            KafkaCluster cluster,
            BacklogReader backlogs,
            FailureCounter failures) {
        this.kafka = kafka;
        this.workers = workers;
        this.cluster = cluster;
        this.backlogs = backlogs;
        this.failures = failures;
        this.policy = new ScalingPolicy(config, workers);
    }

    /**
     * Takes one reading and acts on it.
     *
     * @param now the time since any fixed moment
     * @param group empty if something else, such as KEDA, follows our decisions
     */
    AutoscalerReading step(Duration now, Optional<WorkerGroup> group, Consumer<String> warnings) {
        Map<Source, String> problems = new EnumMap<>(Source.class);
        Optional<List<TenantBacklog>> tenants = tryCall(Source.KAFKA, problems, () -> readTenants(warnings));
        Optional<Map<Lane, Backlog>> lanes =
                tenants.flatMap(queues -> tryCall(Source.KAFKA, problems, () -> backlogs.read(queues)));
        Optional<FleetSize> size =
                lanes.flatMap(found -> tryCall(Source.AWS, problems, () -> currentSize(group, found)));
        Optional<ScalingPolicy.Decision> decision = size.map(found -> policy.decide(now, lanes.orElseThrow(), found));
        if (decision.isPresent()) {
            int wanted = decision.get().workers();
            lastDecision = wanted;
            group.ifPresent(found -> tryCall(Source.AWS, problems, () -> resize(found, size.orElseThrow(), wanted)));
        } else {
            policy.readingFailed();
        }
        return new AutoscalerReading(
                lanes.orElse(Map.of()),
                tenants.orElse(List.of()),
                decision,
                lanes.flatMap(found -> tryCall(Source.KAFKA, problems, failures::next)),
                problems);
    }

    /** It creates the topics first: in a fleet with no workers, nobody else would before the first job is sent. */
    private List<TenantBacklog> readTenants(Consumer<String> warnings) {
        if (!provisioned) {
            try {
                // The autoscaler needs no right to read or change settings. Workers report those that are wrong.
                new TopicProvisioner(cluster).configure(cluster.layout(backlogs.mode()), problem -> {});
            } catch (UsageException notPermitted) {
                warnings.accept(String.valueOf(notPermitted.getMessage()));
            }
            provisioned = true;
        }
        policy.limitTo(backlogs.brokerCapacity());
        return backlogs.readTenants();
    }

    /** Without a group to ask, it assumes that its last decision was followed. */
    private FleetSize currentSize(Optional<WorkerGroup> group, Map<Lane, Backlog> lanes) {
        return group.map(WorkerGroup::size)
                .orElseGet(() -> FleetSize.unbounded(lastDecision != null ? lastDecision : workersInKafka(lanes)));
    }

    /** Counts workers by their slots, so that a restarted autoscaler does not take a running fleet for an empty one. */
    private int workersInKafka(Map<Lane, Backlog> lanes) {
        return lanes.entrySet().stream()
                .mapToInt(lane -> (int)
                        Math.ceil(lane.getValue().slots() / Math.max(1.0, ScalingPolicy.slots(workers, lane.getKey()))))
                .max()
                .orElse(0);
    }

    private static int resize(WorkerGroup group, FleetSize size, int wanted) {
        if (wanted < size.workers()) {
            group.whyItCannotDrain().ifPresent(reason -> {
                throw new UsageException(reason);
            });
        }
        if (wanted != size.workers()) {
            group.resize(wanted);
        }
        return wanted;
    }

    /** Returns nothing, and notes the problem, if the call fails. */
    private <T> Optional<T> tryCall(Source source, Map<Source, String> problems, Supplier<T> call) {
        try {
            return Optional.of(call.get());
        } catch (KafkaException e) {
            problems.put(source, "Kafka at %s: %s".formatted(kafka.bootstrapServers(), kafka.redact(e.toString())));
        } catch (SdkException e) {
            problems.put(source, "Auto Scaling: " + e.getMessage());
        } catch (UsageException e) {
            problems.put(source, String.valueOf(e.getMessage()));
        }
        return Optional.empty();
    }
}
