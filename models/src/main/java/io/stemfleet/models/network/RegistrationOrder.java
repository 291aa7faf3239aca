package io.stemfleet.models.network;

import java.util.Arrays;
import java.util.Comparator;
import java.util.List;

/**
 * The order in which the reference's classes register their parameters. A DiffQ file stores no names, so only this
 * order identifies its tensors.
 */
final class RegistrationOrder {
    private static final List<String> MODULES = words("""
        encoder separator decoder tencoder tdecoder freq_emb
        channel_upsampler channel_downsampler channel_upsampler_t channel_downsampler_t crosstransformer
        position_embeddings norm_in norm_in_t layers layers_t self_attn cross_attn linear1 linear2
        conv norm1 rewrite norm2 dconv norm3 norm_out gamma_1 gamma_2
        out_proj q k v content query key query_decay proj lstm linear""");

    private static final List<String> IN_DECODER = words("conv_tr norm2 rewrite norm1 dconv");

    /**
     * A module's own tensors come before those of its children. They compare as equal, so they stay in the order in
     * which the network asked for them.
     */
    static final Comparator<String> OF_NAMES = Comparator.comparing(RegistrationOrder::sortKey, Arrays::compare);

    private RegistrationOrder() {}

    private static int[] sortKey(String name) {
        boolean decoder = name.startsWith("decoder.") || name.startsWith("tdecoder.");
        return Arrays.stream(name.split("\\.", -1))
                .mapToInt(step -> step.matches("\\d{1,9}")
                        ? Integer.parseInt(step)
                        : (decoder && IN_DECODER.contains(step) ? IN_DECODER : MODULES).indexOf(step))
                .toArray();
    }

    private static List<String> words(String text) {
        return List.of(text.split("\\s+", -1));
    }
}
