package io.stemfleet.models.network.htdemucs;

import io.stemfleet.models.checkpoint.ConstructorArguments;
import io.stemfleet.models.checkpoint.ModelFileErrors;
import io.stemfleet.models.graph.Activation;
import io.stemfleet.models.network.Network;
import java.util.List;
import java.util.Optional;

/** Builds the transformer from a checkpoint's settings. The defaults are those of the reference's class. */
final class TransformerSettings {
    private TransformerSettings() {}

    static CrossTransformer read(ConstructorArguments arguments, int channels) {
        arguments.accept("t_weight_decay", "t_lr"); // the optimizer reads these
        arguments.accept("t_mask_type", "t_mask_random_seed", "t_sparse_attn_window", "t_global_window"); // fixed masks
        int layers = arguments.integer("t_layers", 5, 0, 64);
        int bottom = arguments.integer("bottom_channels", 0, 0, Network.MAX_WIDTH);
        int heads = arguments.integer("t_heads", 8, 1, 1024);
        double dropout = arguments.number("t_dropout", 0, 0, 1);
        int width = bottom > 0 ? bottom : channels;
        if (layers > 0 && (width % heads != 0 || width % 4 != 0)) {
            throw ModelFileErrors.of("its transformer's width of %d must be a multiple of 4 and of t_heads = %d"
                    .formatted(width, heads));
        }
        return new CrossTransformer(
                layers,
                bottom,
                attention(arguments, "t_sparse_self_attn", heads, dropout),
                attention(arguments, "t_sparse_cross_attn", heads, dropout),
                arguments.number("t_hidden_scale", 4, 0.001, 64),
                dropout,
                arguments.flag("t_gelu", true) ? Activation.GELU : Activation.RELU,
                arguments.flag("t_cross_first", false),
                arguments.flag("t_norm_in", true),
                arguments.integer("t_norm_in_group", 0, 0, Network.MAX_WIDTH),
                arguments.integer("t_group_norm", 0, 0, Network.MAX_WIDTH),
                arguments.flag("t_norm_first", true),
                arguments.flag("t_norm_out", true),
                arguments.flag("t_layer_scale", true),
                positions(arguments));
    }

    private static Attention attention(ConstructorArguments arguments, String sparse, int heads, double dropout) {
        boolean hashed = arguments.flag("t_auto_sparsity", false);
        double sparsity = arguments.number("t_sparsity", 0.95, 0, 1);
        if (!arguments.flag(sparse, false)) {
            return new Attention(heads, 0, dropout);
        }
        if (!hashed || sparsity == 0) {
            throw arguments.unsupported(
                    sparse, "fixed masks are not implemented, only hashing, which needs t_auto_sparsity=True");
        }
        return new Attention(heads, sparsity, dropout);
    }

    private static PositionalEncodings positions(ConstructorArguments arguments) {
        String kind = arguments.choice("t_emb", "sin", List.of("sin", "cape", "scaled"));
        if (arguments.flag("t_sin_random_shift", false) && kind.equals("sin")) {
            throw arguments.unsupported(
                    "t_sin_random_shift", "it makes the output random, so stems could not be repeated");
        }
        boolean centred = arguments.flag("t_cape_mean_normalize", true);
        int learned = arguments.integer("t_max_positions", 10_000, 1, 10_000_000);
        return new PositionalEncodings(
                arguments.number("t_weight_pos_embed", 1, -1e6, 1e6),
                arguments.number("t_max_period", 10_000, 1e-3, 1e12),
                centred && kind.equals("cape"),
                kind.equals("scaled") ? learned : 0,
                jitter(arguments, kind));
    }

    private static Optional<PositionalEncodings.Jitter> jitter(ConstructorArguments arguments, String kind) {
        arguments.accept("t_cape_augment", "t_cape_glob_loc_scale");
        if (!kind.equals("cape") || !arguments.flag("t_cape_augment", true)) {
            return Optional.empty();
        }
        List<Double> limits = arguments.numbers("t_cape_glob_loc_scale", List.of(5000, 1, 1.4), 3, 3, 0, 1e9);
        return Optional.of(new PositionalEncodings.Jitter(limits.get(0), limits.get(1), limits.get(2)));
    }
}
