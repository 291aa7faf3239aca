package io.stemfleet.models.training;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.stemfleet.models.checkpoint.ConstructorArguments;
import io.stemfleet.models.network.NetworkFactory;
import io.stemfleet.models.network.NetworkFactory.Parameter;
import io.stemfleet.models.network.hybrid.HybridSettings;
import java.util.Map;
import java.util.Random;
import java.util.function.DoubleSupplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * Draws a network's initial weights as its reference does: by PyTorch's defaults, with each family's exceptions.
 */
final class WeightInitializer {
    private static final double TRANSFORMER_SCALE = 1e-4;
    private static final double POSITION_DEVIATION = 0.2 / 3;

    private final TrainableFamily family;
    private final ConstructorArguments settings;
    private final SeededRandom randomSource;
    private final float[] weights;
    private final Map<String, Parameter> byName;

    private WeightInitializer(NetworkFactory factory, SeededRandom randomSource) {
        this.family = TrainableFamily.of(factory.checkpoint());
        this.settings = new ConstructorArguments(factory.checkpoint(), HybridSettings.POSITIONAL);
        this.randomSource = randomSource;
        this.weights = new float[(int) factory.size()];
        this.byName = factory.parameters().stream().collect(Collectors.toMap(Parameter::name, each -> each));
    }

    static float[] of(NetworkFactory factory, SeededRandom randomSource) {
        WeightInitializer initializer = new WeightInitializer(factory, randomSource);
        factory.parameters().forEach(initializer::draw);
        factory.parameters().forEach(initializer::rescale);
        return initializer.weights;
    }

    private void draw(Parameter parameter) {
        String name = parameter.name();
        Random random = randomSource.of("weights", name);
        Parameter kernel = requireNonNullElse(byName.get(name.replaceFirst("\\.bias$", ".weight")), parameter);
        int[] shape = parameter.shape();
        if (family == TrainableFamily.MIXER) {
            // It starts by passing each estimate on unchanged.
            IntStream.range(0, shape[0]).forEach(row -> weights[row * shape[1] + row] = 1);
        } else if (family == TrainableFamily.TASNET) {
            drawForTasNet(parameter, random);
        } else if (name.matches(".*\\.running_(mean|var)")) {
            fill(parameter, () -> name.endsWith("var") ? 1 : 0);
        } else if (name.endsWith(".layer.matrix")) {
            fillUniform(parameter, Math.sqrt(1.0 / shape[0]), random); // ONNX has the inputs first
        } else if (name.endsWith(".scale")) {
            double branch = settings.number("dconv_init", family.branchScale(), -1e3, 1e3);
            fill(parameter, () -> name.startsWith("crosstransformer.") ? TRANSFORMER_SCALE : branch);
        } else if (name.startsWith("freq_emb.")) {
            drawFrequencyEmbedding(parameter, random);
        } else if (name.endsWith(".embedding.weight")) {
            fill(parameter, () -> POSITION_DEVIATION * random.nextGaussian());
        } else if (name.matches(".*\\.(weight|bias)_(ih|hh)_l.*")) {
            fillUniform(parameter, Math.sqrt(4.0 / parameter.shape()[0]), random);
        } else if (name.endsWith(".in_proj_weight")) {
            fillUniform(
                    parameter, Math.sqrt(6.0 / (parameter.shape()[0] + parameter.shape()[1])), random);
        } else if (name.endsWith(".query_decay.bias")) {
            fill(parameter, () -> -2); // local attention starts with its widest view
        } else if (kernel.shape().length == 1 || name.endsWith(".out_proj.bias")) {
            fill(parameter, () -> name.endsWith(".weight") ? 1 : 0); // a norm, or one of attention's biases
        } else {
            double bound = Math.sqrt((double) kernel.shape()[0] / kernel.size());
            fillUniform(parameter, name.endsWith(".query_decay.weight") ? bound / 100 : bound, random);
        }
    }

    /** Whatever has several axes is drawn by Xavier's rule, even the norms. The rest are the slopes of PReLU. */
    private void drawForTasNet(Parameter parameter, Random random) {
        int[] shape = parameter.shape();
        if (shape.length == 1) {
            fill(parameter, () -> 0.25);
            return;
        }
        double fans = (double) parameter.size() / shape[0] + (double) parameter.size() / shape[1];
        fill(parameter, () -> Math.sqrt(2 / fans) * random.nextGaussian());
    }

    /** A smooth embedding is a random walk along the frequencies, scaled so that its deviation stays constant. */
    private void drawFrequencyEmbedding(Parameter table, Random random) {
        boolean smooth = settings.flag("emb_smooth", true);
        double scale = settings.number("emb_scale", 10, -1e6, 1e6);
        double[] walk = new double[table.shape()[1]];
        for (int i = 0; i < table.size(); i++) {
            int steps = smooth ? i / walk.length + 1 : 1;
            walk[i % walk.length] = random.nextGaussian() + (smooth ? walk[i % walk.length] : 0);
            weights[(int) table.offset() + i] = (float) (walk[i % walk.length] / Math.sqrt(steps) / scale);
        }
    }

    /** Brings a convolution's deviation to its geometric mean with a reference (arXiv 1911.13254, 4.3). */
    private void rescale(Parameter kernel) {
        double reference = settings.number("rescale", 0.1, 0, 1e3);
        // HT Demucs makes the projections around its transformer after it has rescaled the rest.
        if (reference == 0
                || !family.isDemucsPackage()
                || family == TrainableFamily.TASNET
                || kernel.shape().length < 3
                || kernel.size() < 2
                || kernel.name().startsWith("channel_")) {
            return;
        }
        double mean = indices(kernel).mapToDouble(at -> weights[at]).average().orElseThrow();
        double squares = indices(kernel)
                .mapToDouble(at -> (weights[at] - mean) * (weights[at] - mean))
                .sum();
        float factor = (float) Math.sqrt(reference / Math.sqrt(squares / (kernel.size() - 1)));
        Parameter bias = requireNonNull(byName.get(kernel.name().replaceFirst("weight$", "bias")));
        IntStream.concat(indices(kernel), indices(bias)).forEach(at -> weights[at] *= factor);
    }

    private void fillUniform(Parameter parameter, double bound, Random random) {
        fill(parameter, () -> bound * (2 * random.nextFloat() - 1));
    }

    private void fill(Parameter parameter, DoubleSupplier value) {
        indices(parameter).forEach(at -> weights[at] = (float) value.getAsDouble());
    }

    private static IntStream indices(Parameter parameter) {
        return IntStream.range((int) parameter.offset(), (int) (parameter.offset() + parameter.size()));
    }
}
