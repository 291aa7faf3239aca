package io.stemfleet.worker.roles.local.console;

import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Clock;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.batches.BatchTracker;
import io.stemfleet.worker.shared.batches.Grouping;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.LimitsConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import jakarta.enterprise.inject.Produces;
import jakarta.inject.Singleton;
import java.util.Optional;

/** Produces the beans that only the console uses. */
@Singleton
public class ConsoleBeans {

    @Produces
    @Singleton
    BatchTracker batches(
            KafkaClientConfig kafka, QueueConfig queue, LimitsConfig limits, ScratchSpace scratch, Clock clock) {
        return new BatchTracker(
                Optional.of(Tenant.NONE),
                Grouping.EACH_BATCH,
                kafka,
                queue.topics(),
                limits.messageReader(),
                scratch,
                32 << 20,
                clock);
    }
}
