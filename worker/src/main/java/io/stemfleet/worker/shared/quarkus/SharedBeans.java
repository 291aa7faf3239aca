package io.stemfleet.worker.shared.quarkus;

import io.stemfleet.audio.ffmpeg.Ffmpeg;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Clock;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.worker.shared.config.HostConfig;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.LimitsConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.config.StorageConfig;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.state.FleetState;
import jakarta.enterprise.inject.Disposes;
import jakarta.enterprise.inject.Produces;
import jakarta.inject.Singleton;
import java.util.Map;
import org.eclipse.microprofile.config.Config;

/** Produces the beans that more than one role uses. */
@Singleton
public class SharedBeans {
    @Produces
    @Singleton
    Clock clock() {
        return Clock.SYSTEM;
    }

    @Produces
    @Singleton
    KafkaClientConfig kafka(Config config) {
        return new KafkaClientConfig(config);
    }

    @Produces
    @Singleton
    FleetState fleetState(ObjectStore store, StorageConfig storage) {
        return FleetState.inS3(store, storage);
    }

    @Produces
    @Singleton
    FleetClient fleetClient(KafkaClientConfig kafka, QueueConfig queue) {
        // Someone is waiting for the answer, so an outage must show in seconds.
        return new FleetClient(
                kafka.withDefaults(
                        Map.of("max.block.ms", 10_000, "request.timeout.ms", 10_000, "delivery.timeout.ms", 15_000)),
                queue.topics());
    }

    @Produces
    @Singleton
    ScratchSpace scratchSpace(HostConfig host) {
        return host.openScratchSpace();
    }

    @Produces
    @Singleton
    Ffmpeg ffmpeg(HostConfig host, LimitsConfig limits) {
        return host.locateFfmpeg(limits);
    }

    void close(@Disposes ScratchSpace scratch) {
        scratch.close();
    }
}
