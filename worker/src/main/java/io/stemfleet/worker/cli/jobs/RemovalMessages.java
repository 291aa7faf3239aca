package io.stemfleet.worker.cli.jobs;

import io.stemfleet.protocol.Cancellation;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.Deletion;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.cli.support.ErrorMessages;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.kafka.BulkProducer;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.shared.removal.Remover;
import io.stemfleet.worker.shared.terminal.Output;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.TopicAuthorizationException;
import org.jspecify.annotations.Nullable;

/** Sends the deletion events and cancellations of a purge or a deletion. A fault of Kafka never stops the files from being deleted. */
final class RemovalMessages implements Remover.Listener, AutoCloseable {
    private final Settings settings;
    private final Topics topics;
    private final Tenant tenant;
    private final Optional<Consumer<Deletion>> dryRun;
    private final List<Cancellation> cancellations = new ArrayList<>();
    private @Nullable BulkProducer producer;
    private boolean hasGivenUp;
    private boolean hasFailed;

    /** A dry run passes the deletions on instead of sending them. */
    RemovalMessages(Settings settings, Tenant tenant, Optional<Consumer<Deletion>> dryRun) {
        this.tenant = tenant;
        this.settings = settings;
        this.topics = settings.queue().topics();
        this.dryRun = dryRun;
    }

    @Override
    public synchronized void cancel(Cancellation cancellation) {
        cancellations.add(cancellation);
    }

    @Override
    public synchronized void removed(Deletion deletion) {
        if (dryRun.isPresent()) {
            dryRun.get().accept(deletion);
        } else if (!hasGivenUp) {
            sending(() -> producer().send(EventRecords.toRecord(topics, deletion)));
        }
    }

    @Override
    public void indexingIsDue() {
        Output.warn(
                "this fleet has jobs of an earlier release. Run 'stemfleet index' once, so that they can be found by content, and quickly by id");
    }

    /** Call this after {@link #close}. */
    synchronized boolean haveBeenSent() {
        return !hasFailed;
    }

    @Override
    public synchronized void close() {
        if (producer != null) {
            sending(producer::close);
        }
        // If Kafka is down, these would only fail too. A job that runs to its end deletes its own files.
        if (!cancellations.isEmpty() && !hasFailed) {
            try (FleetClient fleet = FleetConnections.client(settings, tenant)) {
                cancellations.stream().map(fleet::cancel).toList().forEach(KafkaFutures::join);
            }
        }
    }

    private BulkProducer producer() {
        if (producer == null) {
            try (KafkaCluster kafka = new KafkaCluster(settings.kafka(), settings.queue())) {
                if (!kafka.topics().contains(topics.deletions())) {
                    FleetConnections.createTopicsIfPermitted(kafka);
                }
                if (!kafka.topics().contains(topics.deletions())) {
                    throw new TopicAuthorizationException(Set.of(topics.deletions()));
                }
            }
            producer = new BulkProducer(FleetConnections.kafka(settings));
        }
        return producer;
    }

    /** A fleet that was set up before there were deletion events has no ACLs for them, and its purges must still succeed. */
    private void sending(Runnable step) {
        try {
            step.run();
        } catch (KafkaException e) {
            if (hasGivenUp) {
                return;
            }
            hasGivenUp = true;
            if (e instanceof AuthorizationException || e.getCause() instanceof AuthorizationException) {
                Output.warn(
                        "no deletion event was published, because the topic %s is missing or we may not write to it. 'stemfleet provision' prints what is needed"
                                .formatted(topics.deletions()));
            } else {
                hasFailed = true;
                Output.error(
                        "not every deletion event was published; run the command again. " + ErrorMessages.explain(e));
            }
        }
    }
}
