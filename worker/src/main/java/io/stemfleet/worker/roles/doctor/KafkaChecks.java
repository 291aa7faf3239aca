package io.stemfleet.worker.roles.doctor;

import io.stemfleet.common.Checks;
import io.stemfleet.common.Clock;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.NotificationsConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.kafka.BacklogReader;
import io.stemfleet.worker.shared.kafka.Election;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.TenantQueue;
import io.stemfleet.worker.shared.kafka.TopicLayout;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Checks the brokers, the topics and a worker's permissions. It creates nothing in Kafka. */
public final class KafkaChecks {
    private static final String PROVISION_ADVICE = "'stemfleet provision' prints what an administrator has to set up";

    private KafkaChecks() {}

    public static List<Finding> run(KafkaClientConfig client, QueueConfig queue, NotificationsConfig notifications) {
        String address = client.bootstrapServers();
        List<Finding> findings = new ArrayList<>();
        Finding connection = Finding.of(
                "Kafka",
                "Check KAFKA_BOOTSTRAP_SERVERS (%s), and KAFKA_SECURITY_PROTOCOL with its credentials. 'stemfleet local' starts a broker"
                        .formatted(address),
                () -> {
                    try (KafkaCluster kafka = new KafkaCluster(client, queue);
                            BacklogReader backlogs = new BacklogReader(kafka, Clock.SYSTEM)) {
                        IntakeMode mode = backlogs.mode();
                        TopicLayout layout = kafka.layout(mode);
                        findings.add(checkShareGroups(mode, kafka.bestMode()));
                        findings.add(topics(kafka.missingTopics(layout)));
                        strayTopics(kafka, queue).ifPresent(findings::add);
                        TopicChecks topics = new TopicChecks(kafka, layout);
                        findings.add(topics.partitions());
                        findings.add(topics.replication());
                        KafkaSettingsChecks settings = new KafkaSettingsChecks(kafka);
                        findings.addAll(settings.topicsAndGroups(layout));
                        findings.add(settings.brokers(mode, sessions(client, queue, mode)));
                        findings.add(Finding.of("Kafka rights", PROVISION_ADVICE, () -> {
                            List<String> lacking = new KafkaPermissions(kafka)
                                    .lacking(layout.grants(queue.topics(), notifications).stream()
                                            // Jobs run without this topic, and the check of the topics warns if it is
                                            // hidden.
                                            .filter(grant -> !grant.name()
                                                    .equals(queue.topics().deletions()))
                                            .toList());
                            Checks.require(lacking.isEmpty(), "a worker may not %s", String.join(", ", lacking));
                            return "a worker may use the topics that exist, and see its groups";
                        }));
                        return "answers at " + address;
                    }
                });
        findings.add(0, connection);
        return findings;
    }

    /** The session timeouts of the audit's group and, in a consumer group, of the slots. */
    private static List<Duration> sessions(KafkaClientConfig client, QueueConfig queue, IntakeMode mode) {
        Object chosen = client.properties().get("session.timeout.ms");
        if (chosen != null) {
            return List.of(Duration.ofMillis(Long.parseLong(chosen.toString().strip())));
        }
        Duration ofAudit = Election.session(queue);
        return mode == IntakeMode.SHARE ? List.of(ofAudit) : List.of(ofAudit, queue.lease());
    }

    private static Finding checkShareGroups(IntakeMode mode, IntakeMode best) {
        if (best == IntakeMode.SHARE) {
            return Finding.ok("Share groups", "the brokers have them");
        }
        return new Finding(
                "Share groups",
                mode == IntakeMode.SHARE ? Finding.Status.FAILED : Finding.Status.WARNING,
                "the brokers have none",
                "Upgrade to Kafka 4.2.1 or later, or use STEMFLEET_INTAKE=consumer, which runs one job for each partition");
    }

    /** A broker may create a topic for any name that a producer has mistyped. */
    private static Optional<Finding> strayTopics(KafkaCluster kafka, QueueConfig queue) {
        List<String> stray = kafka.topics().stream()
                .filter(topic -> topic.startsWith(TenantQueue.startOfName(queue.topics()))
                        && TenantQueue.among(List.of(topic), queue.topics()).isEmpty())
                .sorted()
                .toList();
        return stray.isEmpty()
                ? Optional.empty()
                : Optional.of(Finding.warning(
                        "Topics",
                        "no tenant can have these, so nobody reads them: " + String.join(", ", stray),
                        "Send their requests to the right topics, and delete them"));
    }

    private static Finding topics(List<String> missing) {
        return missing.isEmpty()
                ? Finding.ok("Topics", "all exist")
                : Finding.warning(
                        "Topics",
                        "missing, or hidden from us: " + String.join(", ", missing),
                        "The first worker creates them if it may, as does 'stemfleet provision --apply'. Otherwise "
                                + PROVISION_ADVICE);
    }
}
