package io.stemfleet.models.engine;

import ai.djl.ndarray.NDList;
import ai.djl.ndarray.types.Shape;
import ai.djl.pytorch.engine.PtNDArray;
import ai.djl.pytorch.engine.PtNDManager;
import io.stemfleet.models.graph.TrainingModule;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A network on one of the devices that share a training step. */
final class TrainingReplica implements AutoCloseable {
    private final PtNDManager manager;
    private final CompiledScript network;
    private final NDList tables = new NDList();
    private @Nullable PtNDArray ownWeights;

    /** {@code shares} is each source's part in the loss of one example. */
    TrainingReplica(ai.djl.Device device, TrainingModule module, float[] shares) {
        this.manager = TorchRuntime.newManager(device);
        this.network = new CompiledScript(device, module.source());
        module.tables().forEach(table -> addTable(table.tabulate(), table.shape()));
        addTable(shares, new int[] {shares.length});
    }

    ai.djl.Device device() {
        return manager.getDevice();
    }

    /** Returns the array for this device's copy of the weights. The first device needs none. */
    PtNDArray ownWeights(Shape shape) {
        if (ownWeights == null) {
            ownWeights = (PtNDArray) manager.zeros(shape);
        }
        return ownWeights;
    }

    /** Returns the loss, and then each weight's gradient. They belong to the given manager. */
    NDList differentiate(PtNDManager owner, List<float[]> examples, int[] shape, PtNDArray weights) {
        NDList arguments = new NDList(TorchRuntime.upload(owner, examples, shape), weights);
        return network.runWithGradients(arguments.addAll(tables));
    }

    @Override
    public void close() {
        network.close();
        manager.close();
    }

    /** DJL passes all arrays whose name ends in {@code []} to a script as one list. */
    private void addTable(float[] values, int[] shape) {
        PtNDArray array = TorchRuntime.upload(manager, List.of(values), shape);
        array.setName("tables[]");
        tables.add(array);
    }
}
