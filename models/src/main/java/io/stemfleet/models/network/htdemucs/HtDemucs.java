package io.stemfleet.models.network.htdemucs;

import io.stemfleet.models.checkpoint.Checkpoint;
import io.stemfleet.models.checkpoint.ConstructorArguments;
import io.stemfleet.models.graph.Tensor;
import io.stemfleet.models.network.ChunkingRule;
import io.stemfleet.models.network.Network;
import io.stemfleet.models.network.hybrid.HybridSettings;
import io.stemfleet.models.network.hybrid.HybridUNet;
import io.stemfleet.models.network.layers.CompressedBranch;
import io.stemfleet.models.network.layers.PeakLimit;
import io.stemfleet.models.network.layers.Spectrogram;
import io.stemfleet.models.network.layers.WeightScope;
import java.util.List;
import java.util.Optional;

/**
 * Hybrid Transformer Demucs (Rouard, Massa and Défossez, arXiv 2211.08553): the two U-Nets of Hybrid Demucs, whose
 * innermost levels are replaced by a transformer that attends within each and across both.
 */
public record HtDemucs(
        Signature signature,
        ChunkingRule chunkingRule,
        HybridUNet uNet,
        CrossTransformer transformer,
        PeakLimit peakLimit)
        implements Network {
    public static HtDemucs from(Checkpoint checkpoint) {
        ConstructorArguments arguments = new ConstructorArguments(checkpoint, HybridSettings.POSITIONAL);
        Signature signature = Signature.read(arguments, 10);
        HybridSettings.Family family = new HybridSettings.Family(
                4, 3, Spectrogram.Edges.ALIGNED, level -> CompressedBranch.read(arguments, 8, false, false));
        HybridUNet uNet = HybridSettings.read(arguments, signature, family);
        HtDemucs network = new HtDemucs(
                signature,
                new ChunkingRule.TrainedLength(arguments.flag("use_train_segment", true)),
                uNet,
                TransformerSettings.read(arguments, uNet.innermostChannels()),
                new PeakLimit(arguments.number("peak_limit", 0, 0, 1000)));
        arguments.requireAllRead();
        return network;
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
        Tensor estimates = uNet.apply(
                mix,
                x -> x.selectGroups(signature.sources().size(), sources),
                encoded -> Optional.of(transformer.apply(encoded, WeightScope.root(mix.graph()))));
        return peakLimit.apply(estimates, mix);
    }
}
