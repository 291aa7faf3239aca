package io.stemfleet.models.training;

import io.stemfleet.models.checkpoint.Checkpoint;
import io.stemfleet.models.checkpoint.Fraction;
import io.stemfleet.models.checkpoint.StateDict;
import io.stemfleet.models.separation.Model;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;

/** A network to train from scratch, with the batch size and the number of steps that go with it. The small ones learn something in minutes on a CPU. */
@SuppressWarnings("ImmutableEnumChecker") // the settings are unmodifiable
public enum TrainingPreset {
    /** The size of the starter's mask network. */
    SMALL(
            TrainableFamily.HT_DEMUCS,
            4,
            10_000,
            Map.of(
                    "segment",
                    2L,
                    "channels",
                    16L,
                    "t_layers",
                    2L,
                    "t_heads",
                    4L,
                    "dconv_comp",
                    4L,
                    "dconv_init",
                    0.1,
                    "cac",
                    false,
                    "wiener_iters",
                    -1L,
                    "end_iters",
                    -1L)),
    HTDEMUCS(
            TrainableFamily.HT_DEMUCS,
            32,
            960_000,
            Map.of("segment", new Fraction(39, 5), "dconv_mode", 3L, "bottom_channels", 512L, "t_dropout", 0.02)),
    HDEMUCS(TrainableFamily.HYBRID_DEMUCS, 32, 960_000, Map.of("dconv_init", 1e-3)),
    DEMUCS(TrainableFamily.DEMUCS_V3, 64, 960_000, Map.of()),
    DEMUCS_V2(TrainableFamily.DEMUCS_V2, 64, 105_000, Map.of()),
    DEMUCS_V2_SMALL(
            TrainableFamily.DEMUCS_V2, 4, 10_000, Map.of("channels", 16L, "depth", 5L, "segment_length", 88_200L)),
    TASNET(TrainableFamily.TASNET, 64, 105_000, Map.of("X", 10L)),
    TASNET_SMALL(
            TrainableFamily.TASNET,
            4,
            10_000,
            Map.of("N", 64L, "L", 40L, "B", 32L, "H", 64L, "X", 8L, "R", 2L, "segment_length", 88_200L)),
    MDXNET(TrainableFamily.MDX_NET, 16, 200_000, Map.of("bins", 2048L, "frames", 256L)),
    MDXNET_SMALL(
            TrainableFamily.MDX_NET,
            4,
            10_000,
            Map.of("bins", 1024L, "frames", 64L, "width", 8L, "levels", 3L, "convolutions", 2L)),
    SCNET(TrainableFamily.SCNET, 4, 700_000, scNet(485_100, List.of(4L, 32L, 64L, 128L), 6)),
    SCNET_SMALL(TrainableFamily.SCNET, 4, 10_000, scNet(88_200, List.of(4L, 16L, 32L, 48L), 2));

    private final TrainableFamily family;
    private final int batchSize;
    private final int steps;
    private final Map<String, Object> settings;

    TrainingPreset(TrainableFamily family, int batchSize, int steps, Map<String, Object> settings) {
        this.family = family;
        this.batchSize = batchSize;
        this.steps = steps;
        this.settings = Map.copyOf(settings);
    }

    /** Returns the preset whose training defaults suit the fine-tuning of a model. */
    public static TrainingPreset forFineTuning(Model model) {
        Checkpoint first = model.members().get(0).network().factory().checkpoint();
        return model.chain().isEmpty() && TrainableFamily.of(first) == TrainableFamily.SCNET ? SCNET_SMALL : SMALL;
    }

    public int batchSize() {
        return batchSize;
    }

    public int steps() {
        return steps;
    }

    TrainableFamily family() {
        return family;
    }

    /** Returns a checkpoint that has the preset's class and settings, and no weights. */
    public Checkpoint checkpoint(List<String> sources) {
        Map<String, Object> all = new TreeMap<>(settings);
        if (family != TrainableFamily.MDX_NET) {
            all.put("sources", sources);
        }
        if (family == TrainableFamily.SCNET) {
            all.put("training.instruments", sources);
        }
        return new Checkpoint(family.className(), List.of(), all, new StateDict.Named(Map.of()));
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }

    private static Map<String, Object> scNet(long chunk, List<Long> widths, long layers) {
        return Map.of(
                "dims",
                widths,
                "num_dplayer",
                layers,
                "audio.chunk_size",
                chunk,
                "audio.sample_rate",
                44_100L,
                "audio.num_channels",
                2L,
                "inference.num_overlap",
                4L,
                "inference.normalize",
                true);
    }
}
