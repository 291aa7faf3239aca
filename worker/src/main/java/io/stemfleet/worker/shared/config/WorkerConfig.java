package io.stemfleet.worker.shared.config;

import io.smallrye.config.ConfigMapping;
import io.smallrye.config.WithConverter;
import io.smallrye.config.WithDefault;
import io.stemfleet.protocol.Lane;
import java.time.Duration;
import java.util.Optional;

/** How many jobs a worker runs at once, and how long it waits for them. */
@ConfigMapping(prefix = "stemfleet")
public interface WorkerConfig {
    /** The default in each lane. While one job has the GPU, the next is fetched and the previous one is uploaded. */
    int SLOTS_PER_GPU = 3;

    Optional<@WithConverter(Converters.OneTo64.class) Integer> slots();

    Optional<@WithConverter(Converters.ZeroTo64.class) Integer> bulkSlots();

    /** The most slots that a lane adds while its jobs encode. */
    Optional<@WithConverter(Converters.ZeroTo64.class) Integer> encodingSlots();

    @WithDefault("100s")
    @WithConverter(Converters.Time.class)
    Duration grace();

    @WithDefault("10m")
    @WithConverter(Converters.Time.class)
    Duration stall();

    default Optional<Integer> slotsOf(Lane lane) {
        return lane == Lane.BULK ? bulkSlots() : slots();
    }

    /** An operator who has set a lane's slots means that as its limit, unless they also ask for encoding slots. */
    default boolean mayAddSlots(Lane lane) {
        return encodingSlots().map(count -> count > 0).orElse(slotsOf(lane).isEmpty());
    }
}
