package io.stemfleet.models.training;

import io.stemfleet.models.separation.SeparationOptions;
import java.math.BigDecimal;
import java.util.Collections;
import java.util.Locale;
import java.util.Map;
import java.util.OptionalDouble;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.DoubleFunction;
import java.util.function.Function;

/**
 * How to train.
 *
 * @param epochSteps how many steps lie between two validations
 * @param rate the learning rate
 * @param cosine whether the rate warms up and then falls along half a cosine; otherwise it is constant
 * @param clip the maximum norm of the gradient, or 0 for no limit
 * @param decay the weight decay of a transformer
 * @param penalty the strength of the singular-value penalty; empty for that of the family's paper
 * @param diffq the penalty on each megabyte of the quantized model, or 0 for no quantization
 * @param excerpt an example's length in seconds; empty for one that suits the network
 */
public record TrainingConfig(
        int steps,
        int epochSteps,
        int batchSize,
        double rate,
        boolean cosine,
        Loss loss,
        double clip,
        double decay,
        OptionalDouble penalty,
        double diffq,
        Set<Augmentation> augmentations,
        OptionalDouble excerpt,
        long seed) {
    public static final int MAX_STEPS = 10_000_000;
    public static final int MAX_BATCH = 4096;
    public static final int MAX_EXCERPT_SECONDS = 60;

    private static final int EPOCH_STEPS = 800;
    private static final int WARM_UP_STEPS = 100;
    private static final int MAX_MIXER_STEPS = 2000;

    public TrainingConfig {
        require("steps", steps, 1, MAX_STEPS);
        require("epoch-steps", epochSteps, 1, MAX_STEPS);
        require("batch-size", batchSize, 1, MAX_BATCH);
        require("rate", rate, 1e-9, 1);
        require("clip", clip, 0, 1e6);
        require("weight-decay", decay, 0, 1);
        penalty.ifPresent(value -> require("svd-penalty", value, 0, 1));
        require("diffq", diffq, 0, 1000);
        excerpt.ifPresent(value -> require("excerpt", value, 0.01, MAX_EXCERPT_SECONDS));
        if (augmentations.contains(Augmentation.MATCHED_REMIX)
                && !Collections.disjoint(
                        augmentations, Set.of(Augmentation.SHIFT, Augmentation.REMIX, Augmentation.REPITCH))) {
            throw SeparationOptions.invalid(
                    "--augment matched-remix cannot go with shift, remix or repitch, which would undo the match");
        }
    }

    /** Returns the papers' training settings for a preset. */
    public static TrainingConfig of(TrainingPreset preset) {
        boolean scNet = preset.family() == TrainableFamily.SCNET;
        Set<Augmentation> augmentations = switch (preset.family()) {
            case MDX_NET -> Set.of(Augmentation.REMIX, Augmentation.REPITCH);
            case SCNET ->
                Set.of(
                        Augmentation.SHIFT,
                        Augmentation.SWAP,
                        Augmentation.SIGN,
                        Augmentation.SCALE,
                        Augmentation.REMIX);
            default -> Augmentation.USUAL;
        };
        return new TrainingConfig(
                preset.steps(),
                EPOCH_STEPS,
                preset.batchSize(),
                scNet ? 5e-4 : 3e-4,
                false,
                scNet ? Loss.SPECTRAL : Loss.L1,
                0,
                0,
                OptionalDouble.empty(),
                0,
                augmentations,
                OptionalDouble.empty(),
                0);
    }

    /** Returns the settings by which htdemucs_ft was made from htdemucs, with the loss of a preset. */
    public static TrainingConfig perSource(TrainingPreset preset) {
        return new TrainingConfig(
                50 * EPOCH_STEPS,
                EPOCH_STEPS,
                8,
                1e-4,
                false,
                of(preset).loss(),
                5,
                0.05,
                OptionalDouble.empty(),
                0,
                Set.of(Augmentation.SWAP, Augmentation.SIGN),
                OptionalDouble.empty(),
                0);
    }

    /** A Mixer has few weights, and KUIELab trains it at ten times the rate of the networks. */
    TrainingConfig forMixer() {
        return new TrainingConfig(
                Math.min(steps, MAX_MIXER_STEPS),
                epochSteps,
                batchSize,
                Math.min(1, 10 * rate),
                cosine,
                loss,
                clip,
                decay,
                penalty,
                diffq,
                augmentations,
                excerpt,
                seed);
    }

    /** Returns the factor on the learning rates at a step. Steps count from 1. */
    double scheduleAt(int step) {
        double warmUpFactor = Math.min(1, step / Math.min(WARM_UP_STEPS, steps / 10.0));
        return cosine ? warmUpFactor * (1 + Math.cos(Math.PI * (step - 1) / steps)) / 2 : 1;
    }

    /**
     * Returns everything that must stay the same when training resumes, under the names of its flags. The number of
     * steps may change.
     */
    Map<String, String> identity() {
        Function<OptionalDouble, String> describe =
                value -> value.isPresent() ? String.valueOf(value.getAsDouble()) : "usual";
        Map<String, String> identity = new TreeMap<>(Map.of(
                "--epoch-steps",
                String.valueOf(epochSteps),
                "--batch-size",
                String.valueOf(batchSize),
                "--rate",
                rate + (cosine ? " with --cosine" : ""),
                "--loss",
                loss.name().toLowerCase(Locale.ROOT),
                "--clip",
                String.valueOf(clip),
                "--weight-decay",
                String.valueOf(decay),
                "--svd-penalty",
                describe.apply(penalty),
                "--augment",
                new TreeSet<>(augmentations).toString(),
                "--excerpt",
                describe.apply(excerpt),
                "--seed",
                String.valueOf(seed)));
        // The first snapshots do not have this entry.
        if (diffq > 0) {
            identity.put("--diffq", String.valueOf(diffq));
        }
        return identity;
    }

    private static void require(String flag, double value, double min, double max) {
        if (!(value >= min && value <= max)) {
            DoubleFunction<String> plain = number -> Double.isFinite(number)
                    ? BigDecimal.valueOf(number).stripTrailingZeros().toPlainString()
                    : "" + number;
            throw SeparationOptions.invalid("--%s must be from %s to %s, not %s"
                    .formatted(flag, plain.apply(min), plain.apply(max), plain.apply(value)));
        }
    }
}
