package io.stemfleet.models.training;

import io.stemfleet.models.checkpoint.ConstructorArguments;
import io.stemfleet.models.engine.DeviceTrainer;
import io.stemfleet.models.engine.Optimizer;
import io.stemfleet.models.graph.QuantizationNoise;
import io.stemfleet.models.network.NetworkFactory;
import java.util.List;

/** The second half of a training step: the penalties on the weights, and the optimizer's step. */
final class WeightUpdate {
    /** Matrices with fewer weights than this, which is 1 MB of them, get no singular-value penalty. */
    private static final long MIN_PENALIZED_WEIGHTS = 1 << 18;

    /** DiffQ's authors learn the bits at this rate, whatever that of the weights is. */
    private static final double RATE_OF_BITS = 1e-3;

    private static final double BITS_PER_MEGABYTE = 8 << 20;

    private final NetworkInTraining network;
    private final TrainingConfig config;
    private final double transformerRate;
    private final double transformerDecay;

    WeightUpdate(NetworkInTraining network, TrainingConfig config) {
        this.network = network;
        this.config = config;
        ConstructorArguments settings = network.settings();
        this.transformerRate = settings.has("t_lr") ? settings.number("t_lr", 0, 0, 1) : config.rate();
        this.transformerDecay = config.decay() > 0 ? config.decay() : settings.number("t_weight_decay", 0, 0, 1000);
    }

    /** Takes the step with the given number, counting from 1, and returns the gradient's norm. */
    double apply(DeviceTrainer trainer, int step) {
        NetworkFactory factory = network.factory();
        double penalty = config.penalty().orElse(network.family().penalty());
        factory.parameters().stream()
                .filter(each -> penalty > 0 && each.shape().length > 1 && each.size() >= MIN_PENALIZED_WEIGHTS)
                .forEach(each -> trainer.penalize(each, penalty));
        if (network.quantizes()) {
            int learnedBits = QuantizationNoise.GROUP * (QuantizationNoise.MAX_BITS - QuantizationNoise.MIN_BITS);
            trainer.penalizeSigmoids(factory.size(), config.diffq() * learnedBits / BITS_PER_MEGABYTE);
        }
        double schedule = config.scheduleAt(step);
        long transformer = transformerStart(factory);
        return trainer.update(
                network.family().optimizer(),
                step,
                config.clip(),
                List.of(
                        new Optimizer.Group(0, transformer, schedule * config.rate(), 0),
                        new Optimizer.Group(transformer, factory.size(), schedule * transformerRate, transformerDecay),
                        new Optimizer.Group(factory.size(), network.size(), schedule * RATE_OF_BITS, 0)));
    }

    /** Returns the index of the transformer's first weight. Its weights come last and, as in the reference, are the only ones that decay. */
    static long transformerStart(NetworkFactory factory) {
        return factory.parameters().stream()
                .filter(each -> each.name().startsWith("crosstransformer."))
                .mapToLong(NetworkFactory.Parameter::offset)
                .min()
                .orElse(factory.size());
    }
}
