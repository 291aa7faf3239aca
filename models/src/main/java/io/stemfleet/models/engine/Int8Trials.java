package io.stemfleet.models.engine;

import ai.djl.engine.EngineException;
import ai.djl.pytorch.engine.PtNDArray;
import ai.djl.pytorch.engine.PtNDManager;
import io.stemfleet.models.graph.Int8Switches;
import io.stemfleet.models.graph.Precision;
import io.stemfleet.models.graph.TorchScriptModule;
import io.stemfleet.models.network.TrainedNetwork;
import java.util.Collection;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Runs a network on one input again and again, each time with another choice of layers in int8. It runs on the caller's thread. */
public final class Int8Trials implements AutoCloseable {

    /**
     * What one run gave.
     *
     * @param sources {@code [source, channel, frame]}
     * @param layerErrors for each layer, how far its int8 result is from its float one, relative to the size of that
     */
    public record Result(float[] sources, double[] layerErrors) {}

    private final Int8Switches switches;
    private final TorchScriptModule script;
    private final PtNDManager manager;
    private final DeviceConstants store;
    private final int[] inputShape;
    private @Nullable CompiledScript program;
    private PtNDArray[] constants = {};

    Int8Trials(ai.djl.Device device, TrainedNetwork network, Precision otherLayers, int frames) {
        this.switches = Int8Switches.trace(otherLayers, lowering -> network.trace(lowering, frames, 0));
        this.script = TorchScriptModule.forInference(switches.outputs());
        this.inputShape = new int[] {1, network.signature().channels(), frames};
        this.manager = TorchRuntime.newManager(device);
        this.store = new DeviceConstants(device, network::values);
    }

    /** The layers that int8 would speed up. */
    public List<Int8Switches.Layer> layers() {
        return switches.layers();
    }

    String source() {
        return script.source();
    }

    /** Returns the length of the input. */
    public int frames() {
        return inputShape[2];
    }

    /** Takes {@code [channel, frame]}. */
    public Result run(float[] input, Collection<Int8Switches.Layer> inInt8) {
        try (PtNDManager scratch = TorchRuntime.newManager(manager.getDevice())) {
            if (program == null) {
                program = new CompiledScript(manager.getDevice(), script.source());
                constants = store.get(script.given(), manager);
            }
            PtNDArray[] given = constants.clone();
            PtNDArray on = TorchRuntime.upload(scratch, List.of(new float[] {1}), new int[] {1});
            inInt8.forEach(layer -> given[script.given().indexOf(layer.toInt8())] = on);
            PtNDArray[] results =
                    program.run(scratch, "forward", TorchRuntime.upload(scratch, List.of(input), inputShape), given);
            return new Result(
                    results[0].toFloatArray(),
                    Stream.of(results)
                            .skip(1)
                            .mapToDouble(error -> error.toFloatArray()[0])
                            .toArray());
        } catch (EngineException e) {
            throw TorchRuntime.failure("the network failed in int8", e);
        }
    }

    @Override
    public void close() {
        if (program != null) {
            program.close();
        }
        manager.close();
        store.close();
    }
}
