package io.stemfleet.worker.roles.jobs;

import io.stemfleet.common.BackOff;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.worker.roles.jobs.dispatch.DispatchLoop;
import io.stemfleet.worker.roles.jobs.intake.CancellationListener;
import io.stemfleet.worker.roles.jobs.intake.IntakeModeSelector;
import io.stemfleet.worker.roles.jobs.intake.ShardDirectory;
import io.stemfleet.worker.shared.audit.AuditLoop;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.RetryConfig;
import jakarta.inject.Singleton;
import org.apache.kafka.common.errors.AuthenticationException;
import org.apache.kafka.common.errors.RetriableException;
import org.jboss.logging.Logger;

/** Prepares Kafka for a worker's slots: it settles the intake mode, creates the topics, reads the cancellations, and starts the audit and the dispatch. */
@Singleton
final class KafkaStartup {
    private static final Logger LOG = Logger.getLogger(KafkaStartup.class);

    private final KafkaClientConfig kafka;
    private final IntakeModeSelector modes;
    private final ShardDirectory shards;
    private final CancellationListener cancellations;
    private final AuditLoop audit;
    private final DispatchLoop dispatch;
    private final BackOff backOff;

    KafkaStartup(
            KafkaClientConfig kafka,
            IntakeModeSelector modes,
            ShardDirectory shards,
            CancellationListener cancellations,
            AuditLoop audit,
            DispatchLoop dispatch,
            RetryConfig retry,
            Clock clock) {
        this.dispatch = dispatch;
        this.audit = audit;
        this.kafka = kafka;
        this.modes = modes;
        this.shards = shards;
        this.cancellations = cancellations;
        this.backOff = new BackOff(retry.backOff().dividedBy(4), clock);
    }

    /** Waits for as long as the brokers do not answer. */
    IntakeMode connect(StopSignal stop) {
        for (int failures = 1; ; failures++) {
            try {
                IntakeMode mode = modes.select(stop);
                shards.provision(mode);
                cancellations.start();
                audit.start(() -> mode, LOG::warn);
                shards.watchForNewShards(mode);
                dispatch.start(mode);
                return mode;
            } catch (RetriableException | AuthenticationException e) {
                if (e instanceof AuthenticationException && !isThrottled(e)) {
                    throw e;
                }
                LOG.warnf("Waiting for Kafka at %s: %s", kafka.bootstrapServers(), e.getMessage());
                backOff.await(failures, stop);
            }
        }
    }

    /** MSK refuses IAM connections that come too fast with an authentication error, which only its text tells from a denial. */
    private static boolean isThrottled(RuntimeException error) {
        return String.valueOf(error.getMessage()).contains("Too many connects");
    }
}
