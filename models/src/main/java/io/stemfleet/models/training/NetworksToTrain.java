package io.stemfleet.models.training;

import io.stemfleet.models.checkpoint.Checkpoint;
import io.stemfleet.models.checkpoint.ConstructorArguments;
import io.stemfleet.models.checkpoint.Fraction;
import io.stemfleet.models.checkpoint.ModelFileErrors;
import io.stemfleet.models.checkpoint.StateDict;
import io.stemfleet.models.network.ChunkingRule;
import io.stemfleet.models.network.Network;
import io.stemfleet.models.network.NetworkFactory;
import io.stemfleet.models.network.TrainedNetwork;
import io.stemfleet.models.network.mdxnet.MdxNetLayout;
import io.stemfleet.models.network.mdxnet.Mixer;
import io.stemfleet.models.network.msst.MsstNetwork;
import io.stemfleet.models.separation.Model;
import io.stemfleet.models.separation.SeparationOptions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.IntStream;

/** Works out which networks a run trains, one after another. In each method, {@code changes} replace settings of the network's class. */
public final class NetworksToTrain {
    /** A longer transform covers a narrower band with the same bins. These are KUIELab's; any other source gets that of the drums. */
    private static final Map<String, Long> FFT_SIZES = Map.of("bass", 16_384L, "other", 8192L, "vocals", 6144L);

    private static final long WHOLE_BAND_FFT_SIZE = 4096;

    private NetworksToTrain() {}

    /** Returns one untrained network or, for MDX-Net, one for each source and then their Mixer. */
    public static List<NetworkInTraining> fromScratch(
            TrainingPreset preset, List<String> sources, Map<String, ?> changes, TrainingConfig config) {
        if (sources.size() < 2) {
            throw SeparationOptions.invalid(
                    "training needs at least two stems, but the songs have only " + String.join(", ", sources));
        }
        return ModelFileErrors.withContext("the network", () -> {
            Checkpoint template = preset.checkpoint(sources);
            if (preset.family() == TrainableFamily.MDX_NET) {
                return mdxNets(template.with(changes), sources.stream().sorted().toList(), config);
            }
            return List.of(network(
                    "all",
                    createFactory(template, changes, config),
                    Optional.empty(),
                    Collections.nCopies(sources.size(), 1.0),
                    config));
        });
    }

    /** Returns the networks that fine-tune a model: one for each member or, with {@code perSource}, one for each source that a member produces. */
    public static List<NetworkInTraining> from(
            Model model, boolean perSource, Map<String, ?> changes, TrainingConfig config) {
        requireTunable(model);
        List<NetworkInTraining> networks = new ArrayList<>();
        for (int index = 0; index < model.members().size(); index++) {
            Model.Member member = model.members().get(index);
            NetworkFactory factory = ModelFileErrors.withContext(
                    model.name(), () -> createFactory(checkpointWithBagSegment(member), changes, config));
            double[] gains = new double[model.sources().size()];
            member.routes().forEach(route -> gains[route.to() / model.channels()] = route.gain());
            List<Integer> produced = IntStream.range(0, gains.length)
                    .filter(source -> gains[source] != 0)
                    .boxed()
                    .toList();
            // A network for one target and its rest is specialized already.
            boolean splits = perSource && model.sources().stream().noneMatch(factory.network()::isRest);
            for (List<Integer> sources :
                    splits ? produced.stream().map(List::of).toList() : List.of(produced)) {
                String label = (splits ? model.sources().get(sources.get(0)) : "all")
                        + (model.members().size() > 1 ? ", member " + (index + 1) : "");
                List<Double> weights = IntStream.range(0, gains.length)
                        .mapToObj(source -> sources.contains(source) ? gains[source] : 0)
                        .toList();
                if (!sources.isEmpty()) {
                    networks.add(network(label, factory, Optional.of(member.network()), weights, config));
                }
            }
        }
        if (networks.stream().map(NetworkInTraining::songSources).distinct().count() > 1
                || !networks.get(0).signature().sources().equals(model.sources())) {
            throw SeparationOptions.invalid(
                    "the members of '%s' name or order their sources differently; fine-tune them one by one"
                            .formatted(model.name()));
        }
        return networks;
    }

    private static void requireTunable(Model model) {
        if (model.chain().isPresent()) {
            throw SeparationOptions.invalid(
                    "'%s' is a chain; fine-tune its steps' models one by one".formatted(model.name()));
        }
        for (Model.Member member : model.members()) {
            if (TrainableFamily.of(member.network().factory().checkpoint()) == TrainableFamily.MDX_NET) {
                throw SeparationOptions.invalid(
                        "'%s' has an MDX-Net, which cannot be fine-tuned; train one with --preset mdxnet"
                                .formatted(model.name()));
            }
        }
    }

    private static NetworkInTraining network(
            String label,
            NetworkFactory factory,
            Optional<TrainedNetwork> origin,
            List<Double> weights,
            TrainingConfig config) {
        List<String> songSources = factory.network() instanceof MsstNetwork msst
                ? msst.instruments()
                : factory.network().signature().sources();
        return new NetworkInTraining(
                label, factory, origin, weights, songSources, config.diffq() > 0, Optional.empty());
    }

    /** The sources are in alphabetical order, which for the usual four is that of KUIELab's Mixer. */
    private static List<NetworkInTraining> mdxNets(Checkpoint template, List<String> sources, TrainingConfig config) {
        if (config.excerpt().isPresent()) {
            throw SeparationOptions.invalid(
                    "an MDX-Net takes no --excerpt; choose its examples' length in hops, as in --set frames=128");
        }
        MdxNetLayout layout = MdxNetLayout.read(new ConstructorArguments(template, List.of()));
        byte[] untrained =
                layout.toOnnx((name, shape) -> new float[Arrays.stream(shape).reduce(1, Math::multiplyExact)]);
        List<NetworkInTraining> networks = new ArrayList<>();
        for (String source : sources) {
            Map<String, Object> description = new TreeMap<>();
            // With fewer bins, each network keeps the band that it has in the paper.
            description.put("n_fft", FFT_SIZES.getOrDefault(source, WHOLE_BAND_FFT_SIZE) * layout.bins() / 2048);
            template.kwargs().forEach((name, value) -> description.put(String.valueOf(name), value));
            description.keySet().removeAll(MdxNetLayout.SETTINGS);
            description.put("source", source);
            NetworkFactory factory = new NetworkFactory(Checkpoint.ofOnnx(untrained, description));
            if (!(factory.network().chunkingRule() instanceof ChunkingRule.Tiled)) {
                throw SeparationOptions.invalid("an MDX-Net can be trained only for KUIELab's procedure");
            }
            networks.add(new NetworkInTraining(
                    source,
                    factory,
                    Optional.empty(),
                    List.of(1.0, 0.0),
                    sources,
                    config.diffq() > 0,
                    Optional.of(layout)));
        }
        networks.add(mixer(networks));
        return networks;
    }

    /** Its examples are no longer than any network's segment, so that each network estimates one in a single run. */
    private static NetworkInTraining mixer(List<NetworkInTraining> networks) {
        Network.Signature songs = networks.get(0).songSignature();
        int frames = networks.stream()
                .mapToInt(network -> network.signature().segmentFrames())
                .min()
                .orElseThrow();
        NetworkFactory factory = new NetworkFactory(
                new Checkpoint(TrainableFamily.MIXER.className(), List.of(), Map.of(), new StateDict.Named(Map.of())),
                new Mixer(new Network.Signature(songs.sources(), songs.sampleRate(), songs.channels(), frames)));
        return new NetworkInTraining(
                "Mixer",
                factory,
                Optional.empty(),
                Collections.nCopies(networks.size(), 1.0),
                songs.sources(),
                false,
                Optional.empty());
    }

    private static Checkpoint checkpointWithBagSegment(Model.Member member) {
        Checkpoint own = member.network().factory().checkpoint();
        Network.Signature signature = member.network().signature();
        long frames = member.segmentFrames();
        if (frames == signature.segmentFrames()) {
            return own;
        }
        return own.with(
                switch (TrainableFamily.of(own)) {
                    case DEMUCS_V2, TASNET -> Map.of("segment_length", frames);
                    case SCNET -> Map.of("audio.chunk_size", frames, "inference.chunk_size", frames);
                    default -> Map.of("segment", new Fraction(frames, signature.sampleRate()));
                });
    }

    private static NetworkFactory createFactory(Checkpoint checkpoint, Map<String, ?> changes, TrainingConfig config) {
        Map<String, Object> all = new TreeMap<>(changes);
        // The reference insists that these two agree.
        Optional.ofNullable(all.get("wiener_iters")).ifPresent(iterations -> all.put("end_iters", iterations));
        if (TrainableFamily.of(checkpoint) == TrainableFamily.HT_DEMUCS) {
            config.excerpt().ifPresent(seconds -> all.put("segment", seconds));
        }
        return new NetworkFactory(checkpoint.with(all));
    }
}
