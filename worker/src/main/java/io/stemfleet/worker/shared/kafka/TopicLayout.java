package io.stemfleet.worker.shared.kafka;

import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.RequiredSetting;
import io.stemfleet.protocol.internal.Shards;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.NotificationsConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.TopicDescription;

/** The topics and group settings that a fleet needs. */
public record TopicLayout(List<Shard> shards, List<NewTopic> topics, Map<String, Map<String, String>> groups) {
    /** These can be set for a group only from Kafka 4.3 on. A fleet works without them, with a narrower margin. */
    public static final List<String> NEWER_GROUP_SETTINGS = List.of(
            RequiredSetting.DELIVERY_LIMIT.key(), RequiredSetting.WINDOW.key(), RequiredSetting.LEASE_RENEWAL.key());

    /** The kinds of client that connect to the brokers. Each has its own ACLs. */
    public enum Client {
        WORKER,
        PRODUCER,
        SCALER,
        /** A tenant's own producer, which may only send that tenant's requests. */
        TENANT
    }

    /** One ACL, in the terms of {@code kafka-acls.sh}. The name is empty for the cluster resource. */
    public record Grant(Client role, String operation, String resourceType, String name) {}

    /**
     * A share group assigns each partition to only some members. With a single partition, no worker is idle while jobs
     * wait.
     */
    private static final int SHARE_PARTITIONS = 1;

    /** A consumer group runs at most one job for each partition. */
    private static final int CONSUMER_PARTITIONS = 16;

    private static final int EVENT_PARTITIONS = 1;
    private static final int DISPATCH_BYTES = 256 << 20;
    private static final Duration PROGRESS_RETENTION = Duration.ofDays(1);

    /**
     * Returns a layout with the configured number of shards, or with all existing shards if there are more of those.
     */
    public static TopicLayout of(QueueConfig queue, IntakeMode mode, Set<String> existingTopics) {
        Topics names = queue.topics();
        List<Shard> shards = new ArrayList<>();
        for (Lane lane : Lane.values()) {
            // A consumer group needs no shards: adding partitions lifts its only limit.
            int configuredShards = mode == IntakeMode.SHARE ? queue.shardsOf(lane) : 1;
            shards.addAll(Shard.first(
                    Math.max(configuredShards, Shards.count(existingTopics, number -> names.requests(lane, number))),
                    names,
                    mode,
                    lane));
        }
        Duration retention = queue.retention();
        int partitions = queue.partitions().orElse(mode == IntakeMode.SHARE ? SHARE_PARTITIONS : CONSUMER_PARTITIONS);
        List<NewTopic> topics = new ArrayList<>();
        shards.forEach(shard -> topics.add(topic(shard.topic(), partitions, retention)));
        topics.add(topic(names.events(), EVENT_PARTITIONS, retention));
        topics.add(topic(names.progress(), EVENT_PARTITIONS, PROGRESS_RETENTION));
        topics.add(topic(names.cancellations(), 1, retention));
        topics.add(topic(names.deadLetters(), 1, retention));
        topics.add(topic(receiptsTopic(names), 1, retention));
        topics.add(topic(names.deletions(), 1, retention));
        topics.addAll(ofTenants(queue, TenantQueue.tenantsAmong(existingTopics, names))
                .topics());
        Map<String, String> shareGroupSettings = new LinkedHashMap<>();
        RequiredSetting.of(RequiredSetting.Scope.SHARE_GROUP)
                .forEach(setting -> shareGroupSettings.put(setting.key(), setting.value()));
        shareGroupSettings.put(
                RequiredSetting.LEASE.key(), String.valueOf(queue.lease().toMillis()));
        Map<String, Map<String, String>> groups = new TreeMap<>();
        shards.forEach(shard -> groups.put(shard.group(), mode == IntakeMode.SHARE ? shareGroupSettings : Map.of()));
        return new TopicLayout(shards, topics, groups);
    }

    /**
     * The notifications topic has a layout of its own, because it may belong to another team, and we must not change
     * its settings.
     */
    public static TopicLayout ofNotifications(QueueConfig queue, String topic) {
        return new TopicLayout(List.of(), List.of(topic(topic, 1, queue.retention())), Map.of());
    }

    /** The queues of some tenants and, unless there are none, the topics that a fleet with tenants needs besides. */
    public static TopicLayout ofTenants(QueueConfig queue, List<Tenant> tenants) {
        List<NewTopic> topics = new ArrayList<>();
        if (!tenants.isEmpty()) {
            // Without the last positions every queue would be sent again, so only their size may end them, and never
            // their age.
            NewTopic positions = topic(dispatchTopic(queue.topics()), 1, Duration.ofMillis(-1));
            positions.configs().put(RequiredSetting.RETENTION_SIZE.key(), String.valueOf(DISPATCH_BYTES));
            topics.add(positions);
            Stream.concat(Stream.of(Tenant.NONE), tenants.stream())
                    .flatMap(tenant -> TenantQueue.of(queue.topics(), tenant).stream())
                    .forEach(each -> topics.add(topic(each.topic(), 1, queue.retention())));
        }
        return new TopicLayout(List.of(), topics, Map.of());
    }

    /** Tells whether a topic is the fleet's, or may become so as the shard of a lane. */
    public static boolean isOwn(String topic, Topics names) {
        return topic.startsWith(names.requests(Lane.ORDINARY))
                || isOptional(topic, names)
                || nonRequestTopics(names).contains(topic);
    }

    /** A fleet that was set up before a topic existed must keep running without it. */
    public static boolean isOptional(String topic, Topics names) {
        return topic.equals(receiptsTopic(names))
                || topic.equals(names.deletions())
                || topic.equals(dispatchTopic(names))
                || topic.startsWith(TenantQueue.startOfName(names));
    }

    /** The topic of {@link DispatchPositions}. The group that elects the dispatcher has the same name. */
    public static String dispatchTopic(Topics names) {
        return names.prefix() + ".dispatch";
    }

    /** The topic of {@link Receipt}s. Only the fleet uses it, so its name is not part of the protocol. */
    public static String receiptsTopic(Topics names) {
        return names.prefix() + ".receipts";
    }

    public static String webhookGroup(Topics names) {
        return names.prefix() + ".webhooks";
    }

    public static String auditGroup(Topics names) {
        return names.prefix() + ".audit";
    }

    /** The request topics that have fewer partitions than this layout, each with the number that it should have. */
    public Map<String, NewPartitions> missingPartitions(Map<String, TopicDescription> existing) {
        Set<String> requestTopics = shards.stream().map(Shard::topic).collect(Collectors.toSet());
        Map<String, NewPartitions> missing = new TreeMap<>();
        for (NewTopic wanted : topics) {
            TopicDescription found = existing.get(wanted.name());
            if (requestTopics.contains(wanted.name())
                    && found != null
                    && found.partitions().size() < wanted.numPartitions()) {
                missing.put(wanted.name(), NewPartitions.increaseTo(wanted.numPartitions()));
            }
        }
        return missing;
    }

    public static String notificationGroup(Topics names) {
        return names.prefix() + ".notifications";
    }

    /**
     * Returns the fleet's ACLs, including those for relaying notifications if the settings name a notifications topic.
     */
    public List<Grant> grants(Topics names, NotificationsConfig notifications) {
        List<Grant> grants = new ArrayList<>(grants(names));
        notifications.topic().ifPresent(topic -> {
            for (Client role : List.of(Client.WORKER, Client.SCALER)) {
                grants.add(new Grant(role, "Read", "topic", topic));
                grants.add(new Grant(role, "Read", "group", notificationGroup(names)));
            }
            grants.add(new Grant(Client.SCALER, "Write", "topic", names.deadLetters()));
        });
        return grants;
    }

    boolean isProgress(String topic) {
        return shards.stream().anyMatch(shard -> shard.topics().progress().equals(topic));
    }

    public List<Shard> shards(Lane lane) {
        return shards.stream().filter(shard -> shard.lane() == lane).toList();
    }

    /** Workers and the autoscaler write to the request topics too, when they send a request again. */
    public List<Grant> grants(Topics names) {
        List<Grant> grants = new ArrayList<>();
        for (Shard shard : shards) {
            List.of("Read", "DescribeConfigs")
                    .forEach(operation -> grants.add(new Grant(Client.WORKER, operation, "group", shard.group())));
            List.of("Read", "Write", "DescribeConfigs")
                    .forEach(operation -> grants.add(new Grant(Client.WORKER, operation, "topic", shard.topic())));
            grants.add(new Grant(Client.PRODUCER, "Write", "topic", shard.topic()));
            grants.add(new Grant(Client.PRODUCER, "Read", "topic", shard.topic())); // for the status of queued jobs
            grants.add(new Grant(Client.PRODUCER, "Describe", "group", shard.group()));
            grants.add(new Grant(Client.SCALER, "Read", "topic", shard.topic()));
            grants.add(new Grant(Client.SCALER, "Write", "topic", shard.topic()));
            grants.add(new Grant(Client.SCALER, "Describe", "group", shard.group()));
        }
        for (String topic : nonRequestTopics(names)) {
            boolean fromWorkers = !topic.equals(names.cancellations());
            grants.add(new Grant(fromWorkers ? Client.WORKER : Client.PRODUCER, "Write", "topic", topic));
            grants.add(new Grant(fromWorkers ? Client.PRODUCER : Client.WORKER, "Read", "topic", topic));
            grants.add(new Grant(Client.WORKER, "DescribeConfigs", "topic", topic));
        }
        for (Client auditor : List.of(Client.WORKER, Client.SCALER)) {
            grants.add(new Grant(auditor, "Read", "topic", receiptsTopic(names)));
            grants.add(new Grant(auditor, "Write", "topic", receiptsTopic(names)));
            grants.add(new Grant(auditor, "Read", "group", auditGroup(names)));
        }
        grants.add(new Grant(Client.WORKER, "DescribeConfigs", "topic", receiptsTopic(names)));
        grants.add(new Grant(Client.PRODUCER, "Read", "topic", names.cancellations()));
        List.of("Write", "DescribeConfigs")
                .forEach(operation -> grants.add(new Grant(Client.WORKER, operation, "topic", names.deletions())));
        List.of("Read", "Write")
                .forEach(operation -> grants.add(new Grant(Client.PRODUCER, operation, "topic", names.deletions())));
        grants.add(new Grant(Client.SCALER, "Read", "topic", names.events()));
        grants.add(new Grant(Client.SCALER, "DescribeConfigs", "cluster", ""));
        grants.add(new Grant(Client.WORKER, "DescribeConfigs", "cluster", "")); // for doctor
        grants.add(new Grant(Client.PRODUCER, "Read", "group", webhookGroup(names))); // the API signs in as a producer
        grants.addAll(tenantGrants(names));
        return grants;
    }

    private List<Grant> tenantGrants(Topics names) {
        List<TenantQueue> queues =
                TenantQueue.among(topics.stream().map(NewTopic::name).toList(), names);
        if (queues.isEmpty()) {
            return List.of();
        }
        List<Grant> grants = new ArrayList<>();
        grants.add(new Grant(Client.WORKER, "Read", "group", dispatchTopic(names)));
        grants.add(new Grant(Client.WORKER, "Write", "topic", dispatchTopic(names)));
        grants.add(new Grant(Client.PRODUCER, "Read", "topic", receiptsTopic(names))); // for removing a tenant
        Stream.concat(Stream.of(dispatchTopic(names)), queues.stream().map(TenantQueue::topic))
                .forEach(topic -> {
                    grants.add(new Grant(Client.WORKER, "DescribeConfigs", "topic", topic));
                    List.of(Client.WORKER, Client.SCALER, Client.PRODUCER)
                            .forEach(reader -> grants.add(new Grant(reader, "Read", "topic", topic)));
                });
        for (TenantQueue queue : queues) {
            // Workers and the autoscaler send a tenant's requests when they relay notifications.
            List<Client> writers = queue.tenant().isNone() ? List.of(Client.WORKER) : List.of(Client.values());
            writers.forEach(writer -> grants.add(new Grant(writer, "Write", "topic", queue.topic())));
        }
        return grants;
    }

    private static List<String> nonRequestTopics(Topics names) {
        return List.of(names.events(), names.progress(), names.deadLetters(), names.cancellations());
    }

    /** Hosted clusters refuse a topic that names the other required settings, so those are set only if they prove wrong. */
    private static NewTopic topic(String name, int partitions, Duration retention) {
        Map<String, String> configs = new TreeMap<>();
        List.of(RequiredSetting.CLEANUP_POLICY, RequiredSetting.RETENTION_SIZE, RequiredSetting.MESSAGE_SIZE)
                .forEach(setting -> configs.put(setting.key(), setting.value()));
        configs.put(RequiredSetting.RETENTION_TIME.key(), String.valueOf(retention.toMillis()));
        return new NewTopic(name, Optional.of(partitions), Optional.empty()).configs(configs);
    }
}
