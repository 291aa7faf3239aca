package io.stemfleet.models.network.hybrid;

import io.stemfleet.models.checkpoint.Checkpoint;
import io.stemfleet.models.checkpoint.ConstructorArguments;
import io.stemfleet.models.graph.Tensor;
import io.stemfleet.models.network.ChunkingRule;
import io.stemfleet.models.network.Network;
import io.stemfleet.models.network.layers.CompressedBranch;
import io.stemfleet.models.network.layers.Spectrogram;
import java.util.List;
import java.util.Optional;

/**
 * Hybrid Demucs (Défossez, arXiv 2111.03600): the two U-Nets merge, and share their innermost levels. Those have an LSTM
 * and local attention in their compressed branches, and nothing lies below them.
 */
public record HybridDemucs(Signature signature, HybridUNet uNet) implements Network {
    public static HybridDemucs from(Checkpoint checkpoint) {
        ConstructorArguments arguments = new ConstructorArguments(checkpoint, HybridSettings.POSITIONAL);
        Signature signature = Signature.read(arguments, 40);
        Spectrogram.Edges edges = readEdges(arguments);
        arguments.accept("hybrid_old");
        HybridSettings.Family family = new HybridSettings.Family(
                6, 2, edges, level -> CompressedBranch.readWithLstmAndAttention(arguments, level));
        HybridDemucs network = new HybridDemucs(signature, HybridSettings.read(arguments, signature, family));
        arguments.requireAllRead();
        return network;
    }

    /** A single sample has no standard deviation, so a mono chunk of one frame is extended to two. */
    @Override
    public ChunkingRule chunkingRule() {
        return new ChunkingRule.AnyLength(frames -> frames * signature.channels() == 1 ? 2 : frames);
    }

    @Override
    public Tensor forward(Tensor mix) {
        return forward(mix, signature.allSources());
    }

    @Override
    public boolean selectsSources() {
        return uNet.selectsSources();
    }

    @Override
    public Tensor forward(Tensor mix, List<Integer> sources) {
        return uNet.apply(mix, x -> x.selectGroups(signature.sources().size(), sources), encoded -> Optional.empty());
    }

    private static Spectrogram.Edges readEdges(ConstructorArguments arguments) {
        if (!arguments.flag("hybrid", true)) {
            return Spectrogram.Edges.CENTRED;
        }
        return arguments.flag("hybrid_old", false) ? Spectrogram.Edges.DELAYED : Spectrogram.Edges.ALIGNED;
    }
}
