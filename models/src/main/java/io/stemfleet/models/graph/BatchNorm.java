package io.stemfleet.models.graph;

import java.util.function.Function;

/** The names and constants of a batch norm. Each of its four weights has one number for each channel. */
public record BatchNorm(String weight, String bias, String runningMean, String runningVariance, double epsilon) {
    /** Normalizes by the running statistics. In training it normalizes by those of the batch, and records them in the graph. */
    public Tensor apply(Tensor x) {
        Graph graph = x.graph();
        Function<String, Tensor> get = name -> graph.parameter(name, x.channels());
        Tensor scale = get.apply(weight);

        Tensor shift = get.apply(bias);
        Tensor mean = get.apply(runningMean);
        Tensor variance = get.apply(runningVariance);
        if (!graph.isTraining()) {
            Tensor gain = scale.mul(variance.add(epsilon).inverseSqrt());
            return x.affine(gain, shift.sub(mean.mul(gain)));
        }
        int[] twoRows = {2, x.channels()};
        Tensor measured = x.apply("torch.new_zeros", twoRows, (Object) twoRows);
        Tensor batchMean = measured.apply("torch.select", mean.shape(), 0, 0);
        Tensor batchVariance = measured.apply("torch.select", mean.shape(), 0, 1);
        graph.measure(runningMean, batchMean);
        graph.measure(runningVariance, batchVariance);
        Tensor planes = Lowering.channelsFirst(x);
        // With a momentum of 1, the operator overwrites the two rows with the batch's own statistics.
        return Lowering.channelsLast(planes.apply(
                "torch.batch_norm", planes.shape(), scale, shift, batchMean, batchVariance, true, 1.0, epsilon, true));
    }
}
