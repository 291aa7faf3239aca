package io.stemfleet.models.separation;

import io.stemfleet.models.engine.Device;
import io.stemfleet.models.engine.DeviceTime;
import io.stemfleet.models.graph.ProgramOptions;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;

/**
 * Where and how a separation's networks run. {@code FastPathCheck.execution} makes one.
 *
 * @param afterOverflow the options for a segment whose result was not finite, or empty if that is a failure
 * @param int8Layers the layers of a member that run in int8, if the options have that fast path
 */
public record Execution(
        Device device,
        Device.Priority priority,
        ProgramOptions options,
        Supplier<Optional<ProgramOptions>> afterOverflow,
        Function<Model.Member, Set<String>> int8Layers,
        DeviceTime time) {
    public Execution(
            Device device,
            Device.Priority priority,
            ProgramOptions options,
            Supplier<Optional<ProgramOptions>> afterOverflow,
            Function<Model.Member, Set<String>> int8Layers) {
        this(device, priority, options, afterOverflow, int8Layers, new DeviceTime());
    }
}
