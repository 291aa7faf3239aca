package io.stemfleet.worker.shared.kafka;

import static io.stemfleet.worker.shared.kafka.KafkaFutures.join;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import io.stemfleet.common.Clock;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.internal.RequiredSetting;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.Config;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.Node;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.ApiException;
import org.apache.kafka.common.errors.AuthenticationException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.GroupNotEmptyException;
import org.apache.kafka.common.errors.InvalidPartitionsException;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.errors.TopicExistsException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.jboss.logging.Logger;

/**
 * Creates a fleet's topics and group settings as far as it has permission. It never overrides an operator's setting.
 */
@Singleton
public final class TopicProvisioner {

    /** With three replicas, of which two must confirm a write, a broker can fail without losing a record or stopping writes. */
    public static final int REPLICAS = 3;

    private static final Logger LOG = Logger.getLogger(TopicProvisioner.class);

    private static final String HINT = "; 'stemfleet provision' prints what an administrator has to set up";

    private final KafkaCluster cluster;
    private final Admin admin;

    public TopicProvisioner(KafkaCluster cluster) {
        this.cluster = cluster;
        this.admin = cluster.admin();
    }

    /** Returns the topics that it had to create. */
    @CanIgnoreReturnValue
    public List<String> createTopics(TopicLayout layout) {
        Set<String> existingTopics = cluster.topics();
        List<NewTopic> missing = layout.topics().stream()
                .filter(topic -> !existingTopics.contains(topic.name()))
                .toList();
        if (missing.isEmpty()) {
            return List.of();
        }
        Optional<Short> replicas = replicationFactorForNewTopics();
        List<String> created = new ArrayList<>();
        List<String> refused = new ArrayList<>();
        admin.createTopics(missing.stream()
                        .map(topic -> new NewTopic(topic.name(), Optional.of(topic.numPartitions()), replicas)
                                .configs(topic.configs()))
                        .toList())
                .values()
                .forEach((name, creation) -> {
                    try {
                        join(creation);
                        created.add(name);
                    } catch (TopicExistsException byAnotherWorker) {
                        created.add(name);
                    } catch (AuthorizationException | PolicyViolationException e) {
                        if (!TopicLayout.isOptional(name, cluster.queue().topics())) {
                            refused.add(name);
                        }
                    }
                });
        created.forEach(this::awaitVisible);
        if (!refused.isEmpty()) {
            throw new UsageException((refused.size() == 1
                                    ? "the topic %s does not exist, and we may not create it"
                                    : "the topics %s do not exist, and we may not create them")
                            .formatted(String.join(", ", new TreeSet<>(refused)))
                    + HINT);
        }
        return created;
    }

    /** Empty for the brokers' own default, which is used if the cluster is too small for ours. */
    public Optional<Short> replicationFactorForNewTopics() {
        Collection<Node> brokers = join(admin.describeCluster().nodes());
        if (brokers.size() < REPLICAS) {
            return Optional.empty();
        }
        Config broker = GroupLimits.describeIfPermitted(
                admin,
                new ConfigResource(
                        ConfigResource.Type.BROKER, brokers.iterator().next().idString()));
        return Optional.of((short) Math.max(
                REPLICAS,
                GroupLimits.intSetting(broker, "default.replication.factor").orElse(0)));
    }

    /** Logs what it could not set. */
    public void apply(TopicLayout layout) {
        apply(layout, LOG::warn);
    }

    /** It does all that it may. It throws if what remains keeps a fleet from running, and passes the rest to {@code problems}. */
    public void apply(TopicLayout layout, Consumer<String> problems) {
        List<Shard> mightSkipRequests = configure(layout, problems);
        OffsetRestorer restorer = new OffsetRestorer(cluster, new ReceiptReader(cluster), Clock.SYSTEM);
        mightSkipRequests.forEach(restorer::restoreIfMissing);
        mightSkipRequests.forEach(this::startAtTheFirstRequest);
    }

    /** Returns the shards whose groups are not known to begin at the first request. */
    @CanIgnoreReturnValue
    public List<Shard> configure(TopicLayout layout, Consumer<String> problems) {
        try {
            createTopics(layout);
        } catch (UsageException someAreMissing) {
            configureExisting(layout, problems);
            throw someAreMissing;
        }
        return configureExisting(layout, problems);
    }

    /**
     * By default a new share group skips the requests that are already waiting. Setting its offsets prevents that, and
     * needs only the Read permission.
     */
    private void startAtTheFirstRequest(Shard shard) {
        try {
            Map<TopicPartition, Long> firstOffsets = new GroupReader(admin, Clock.SYSTEM).unstarted(shard);
            if (!firstOffsets.isEmpty()) {
                join(admin.alterShareGroupOffsets(shard.group(), firstOffsets).all());
            }
        } catch (GroupNotEmptyException byAnotherWorker) {
            LOG.debugf("%s has started meanwhile", shard.group());
        } catch (AuthorizationException e) {
            throw new UsageException(
                    "the group %s would skip the requests that are waiting: we may set neither %s nor its offsets%s"
                            .formatted(shard.group(), RequiredSetting.GROUP_OFFSET_RESET.key(), HINT),
                    e);
        }
    }

    /** If a producer came first, the broker created its topic with the brokers' defaults and one partition. */
    @CanIgnoreReturnValue
    private List<Shard> configureExisting(TopicLayout layout, Consumer<String> problems) {
        Map<String, TopicDescription> existing = cluster.describeExisting(layout);
        layout.missingPartitions(existing).forEach((topic, partitions) -> addPartitions(topic, partitions, problems));
        SettingsReview review = SettingsReview.of(admin, layout, existing);
        Set<ConfigResource> mightSkipRequests =
                new HashSet<>(review.unreadable().keySet());
        review.unreadable()
                .forEach((resource, reason) -> problems.accept(
                        "Could not read the settings of %s: %s%s".formatted(resource.name(), reason, HINT)));
        for (WrongSetting wrong : review.wrong()) {
            if (!correct(wrong, problems)
                    && wrong.setting() == RequiredSetting.GROUP_OFFSET_RESET
                    && wrong.found().equals("latest")) {
                mightSkipRequests.add(wrong.resource());
            }
        }
        return layout.shards().stream()
                .filter(shard ->
                        mightSkipRequests.contains(new ConfigResource(ConfigResource.Type.GROUP, shard.group())))
                .toList();
    }

    /** Returns whether the setting is right now. */
    private boolean correct(WrongSetting wrong, Consumer<String> problems) {
        if (wrong.isExplicit()) {
            if (wrong.setting().isEssential()) {
                problems.accept(
                        wrong.describe() + ". Someone set that value, so we leave it; change it with kafka-configs.sh");
            }
            return false;
        }
        Optional<String> refusal = wrong.correct(admin, /* onlyTry= */ false);
        refusal.ifPresent(
                reason -> problems.accept("%s. Could not set it: %s%s".formatted(wrong.describe(), reason, HINT)));
        return refusal.isEmpty();
    }

    private void addPartitions(String topic, NewPartitions partitions, Consumer<String> problems) {
        try {
            join(admin.createPartitions(Map.of(topic, partitions)).all());
            LOG.infof("The topic %s had too few partitions, and now has %d", topic, partitions.totalCount());
        } catch (InvalidPartitionsException addedByAnotherWorker) {
            LOG.debugf("%s has grown meanwhile", topic);
        } catch (RetriableException | AuthenticationException e) {
            throw e;
        } catch (ApiException e) {
            problems.accept("Could not give %s the %d partitions that it needs: %s%s"
                    .formatted(topic, partitions.totalCount(), e.getMessage(), HINT));
        }
    }

    /** A broker learns of a new topic a moment after the controller has made it. */
    private void awaitVisible(String topic) {
        for (int polls = 1; ; polls++) {
            try {
                join(admin.describeTopics(List.of(topic)).allTopicNames());
                return;
            } catch (UnknownTopicOrPartitionException e) {
                if (polls == 100) {
                    throw e;
                }
                Clock.SYSTEM.sleep(Duration.ofMillis(50));
            }
        }
    }
}
