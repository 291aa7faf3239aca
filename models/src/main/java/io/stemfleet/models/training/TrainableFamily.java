package io.stemfleet.models.training;

import io.stemfleet.models.checkpoint.Checkpoint;
import io.stemfleet.models.checkpoint.MsstConfig;
import io.stemfleet.models.engine.Optimizer;
import io.stemfleet.models.separation.SeparationOptions;
import java.util.stream.Stream;

/** The families that can be trained, and what their papers say of that. */
enum TrainableFamily {
    HT_DEMUCS("demucs.htdemucs.HTDemucs"),
    HYBRID_DEMUCS("demucs.hdemucs.HDemucs"),
    DEMUCS_V3("demucs.demucs.Demucs"),
    DEMUCS_V2("demucs.model.Demucs"),
    TASNET("demucs.tasnet.ConvTasNet"),
    SCNET(MsstConfig.SCNET),
    MDX_NET(Checkpoint.ONNX),
    MIXER("mixer");

    private final String className;

    TrainableFamily(String className) {
        this.className = className;
    }

    static TrainableFamily of(Checkpoint checkpoint) {
        String className = checkpoint
                .className()
                .replace("wdemucs.W", "hdemucs.H")
                .replace(MsstConfig.SCNET_MASKED, MsstConfig.SCNET);
        return Stream.of(values())
                .filter(family -> family.className.equals(className))
                .findFirst()
                .orElseThrow(() -> SeparationOptions.invalid(
                        "a network of the class %s cannot be trained; every Demucs, Conv-TasNet, MDX-Net and SCNet with LSTMs can"
                                .formatted(checkpoint.className())));
    }

    String className() {
        return className;
    }

    /** Tells whether it is saved as a package of the program {@code demucs}. */
    boolean isDemucsPackage() {
        return className.startsWith("demucs.");
    }

    Optimizer optimizer() {
        return this == MDX_NET || this == MIXER ? Optimizer.RMS_PROP : Optimizer.ADAM;
    }

    /** The strength of the singular-value penalty. */
    double penalty() {
        return this == HYBRID_DEMUCS || this == DEMUCS_V3 ? 1e-5 : 0;
    }

    /** The default of {@code dconv_init}. */
    double branchScale() {
        return this == HT_DEMUCS ? 1e-3 : 1e-4;
    }

    /** The length of an example, unless the network's segment is shorter. */
    int exampleSeconds() {
        return switch (this) {
            case TASNET -> 2;
            case SCNET -> 11;
            default -> 10;
        };
    }
}
