package io.stemfleet.worker.cli.fleet;

import static java.util.Objects.requireNonNullElse;

import io.stemfleet.common.Checks;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.ProvisioningScript;
import io.stemfleet.worker.shared.kafka.TenantQueue;
import io.stemfleet.worker.shared.kafka.TopicLayout;
import io.stemfleet.worker.shared.kafka.TopicProvisioner;
import io.stemfleet.worker.shared.terminal.Output;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Callable;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        name = "provision",
        description =
                "Prints the topics, group settings and ACLs that a fleet needs, as a script of Kafka's own tools, for clusters where workers may create nothing.")
public final class ProvisionCommand implements Callable<Integer> {

    @Option(names = "--apply", description = "Create the topics and group settings now instead. ACLs are left alone.")
    boolean apply;

    @Option(names = "--json", description = "Print them as one JSON object instead.")
    boolean json;

    @Option(names = "--worker", paramLabel = "PRINCIPAL", description = "Default: User:stemfleet-worker.")
    String workerPrincipal = "User:stemfleet-worker";

    @Option(
            names = "--producer",
            paramLabel = "PRINCIPAL",
            description = "Whoever sends jobs and reads events. Default: User:stemfleet-producer.")
    String producerPrincipal = "User:stemfleet-producer";

    @Option(names = "--scaler", paramLabel = "PRINCIPAL", description = "Default: User:stemfleet-scaler.")
    String autoscalerPrincipal = "User:stemfleet-scaler";

    @Option(names = "--tenant", paramLabel = "NAME", description = "Also the topics and ACLs of this tenant.")
    @Nullable
    Tenant tenant;

    @Option(
            names = "--tenant-producer",
            paramLabel = "PRINCIPAL",
            description = "Whoever may send only that tenant's jobs. Default: User:stemfleet-tenant-NAME.")
    @Nullable
    String tenantPrincipal;

    @Override
    public Integer call() {
        Settings settings = CommandSettings.load();
        Checks.require(tenant != null || tenantPrincipal == null, "--tenant-producer needs --tenant");
        if (apply) {
            return apply(settings);
        }
        print(settings);
        return 0;
    }

    private int apply(Settings settings) {
        List<String> problems = new ArrayList<>();
        try (KafkaCluster kafka = new KafkaCluster(settings.kafka(), settings.queue())) {
            Set<String> topics = new HashSet<>(kafka.topics());
            topics.addAll(topicsOfTenant(settings));
            new TopicProvisioner(kafka)
                    .apply(TopicLayout.of(settings.queue(), kafka.preferredMode(), topics), problems::add);
        } finally {
            problems.forEach(Output::error);
        }
        Output.note(
                problems.isEmpty()
                        ? "The topics and group settings are in place"
                        : "The other topics and group settings are in place");
        return problems.isEmpty() ? 0 : 1;
    }

    private void print(Settings settings) {
        Cluster cluster = askBrokers(settings);
        IntakeMode mode = settings.queue().intake().orElse(cluster.bestMode());
        TopicLayout layout = TopicLayout.of(settings.queue(), mode, topicsOfTenant(settings));
        List<TopicLayout.Grant> grants = layout.grants(settings.queue().topics(), settings.notifications());
        if (json) {
            Output.json(Map.of(
                    "topics",
                            layout.topics().stream()
                                    .map(topic -> Map.of(
                                            "name",
                                            topic.name(),
                                            "partitions",
                                            topic.numPartitions(),
                                            "configs",
                                            topic.configs()))
                                    .toList(),
                    "groups", layout.groups(),
                    "grants", grants));
            return;
        }
        Map<TopicLayout.Client, String> principals = Map.of(
                TopicLayout.Client.WORKER,
                workerPrincipal,
                TopicLayout.Client.PRODUCER,
                producerPrincipal,
                TopicLayout.Client.SCALER,
                autoscalerPrincipal,
                TopicLayout.Client.TENANT,
                requireNonNullElse(
                        tenantPrincipal,
                        "User:stemfleet-tenant-"
                                + requireNonNullElse(tenant, Tenant.NONE).name()));
        ProvisioningScript.lines(mode, cluster.replicas(), layout, grants, principals)
                .forEach(Output::result);
    }

    private Set<String> topicsOfTenant(Settings settings) {
        return tenant == null
                ? Set.of()
                : Set.of(new TenantQueue(settings.queue().topics(), tenant, Lane.ORDINARY).topic());
    }

    private record Cluster(IntakeMode bestMode, Optional<Short> replicas) {}

    /** The script is often made before this machine can reach the brokers, so we ask them only if the user has named them. */
    private static Cluster askBrokers(Settings settings) {
        if (settings.find("kafka.bootstrap.servers").isPresent()) {
            try (KafkaCluster kafka = new KafkaCluster(settings.kafka(), settings.queue())) {
                if (kafka.brokerAnswers()) {
                    return new Cluster(kafka.bestMode(), new TopicProvisioner(kafka).replicationFactorForNewTopics());
                }
            } catch (KafkaException unreachable) {
                // The note below says what we assume instead.
            }
        }
        if (settings.queue().intake().isEmpty()) {
            Output.note(
                    "No broker was reached, so this is for Kafka 4.2.1 or later. For an older one, set STEMFLEET_INTAKE=consumer");
        }
        return new Cluster(IntakeMode.SHARE, Optional.empty());
    }
}
