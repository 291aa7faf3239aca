package io.stemfleet.models.network;

import static java.util.Objects.requireNonNull;

import io.stemfleet.models.checkpoint.Checkpoint;
import io.stemfleet.models.checkpoint.ConstructorArguments;
import io.stemfleet.models.checkpoint.ModelFileErrors;
import io.stemfleet.models.checkpoint.MsstConfig;
import io.stemfleet.models.graph.Graph;
import io.stemfleet.models.graph.Lowering;
import io.stemfleet.models.graph.Precision;
import io.stemfleet.models.graph.ShapeException;
import io.stemfleet.models.graph.Tensor;
import io.stemfleet.models.network.demucs.Demucs;
import io.stemfleet.models.network.htdemucs.HtDemucs;
import io.stemfleet.models.network.hybrid.HybridDemucs;
import io.stemfleet.models.network.mdx23c.Mdx23c;
import io.stemfleet.models.network.mdxnet.MdxNet;
import io.stemfleet.models.network.msst.MsstNetwork;
import io.stemfleet.models.network.msst.SourceEstimator;
import io.stemfleet.models.network.roformer.RoFormer;
import io.stemfleet.models.network.scnet.ScNet;
import io.stemfleet.models.network.tasnet.ConvTasNet;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeSet;
import java.util.function.Function;

/** Builds the network that a checkpoint's class and settings define, and lists the weights that it needs. */
public final class NetworkFactory {
    private static final Map<String, Function<Checkpoint, Network>> FAMILIES = Map.ofEntries(
            Map.entry("demucs.htdemucs.HTDemucs", HtDemucs::from),
            Map.entry("demucs.hdemucs.HDemucs", HybridDemucs::from),
            Map.entry("demucs.wdemucs.WDemucs", HybridDemucs::from),
            Map.entry("demucs.demucs.Demucs", Demucs::v3),
            Map.entry("demucs.model.Demucs", Demucs::v2),
            Map.entry("demucs.tasnet.ConvTasNet", ConvTasNet::from),
            Map.entry(Checkpoint.ONNX, MdxNet::from),
            Map.entry(MsstConfig.SCNET, msst(settings -> new ScNet(settings, ScNet.Variant.PLAIN))),
            Map.entry(MsstConfig.SCNET_MASKED, msst(settings -> new ScNet(settings, ScNet.Variant.MASKED))),
            Map.entry(MsstConfig.SCNET_TRAN, msst(settings -> new ScNet(settings, ScNet.Variant.TRANSFORMER))),
            Map.entry(MsstConfig.BS_ROFORMER, msst(RoFormer::bandSplit)),
            Map.entry(MsstConfig.MEL_BAND_ROFORMER, msst(RoFormer::melBand)),
            Map.entry(MsstConfig.MDX23C, msst(Mdx23c::new)));

    /**
     * A tensor of weights.
     *
     * @param offset its place in a vector of all weights
     * @param transposed whether its first axis is that of the input channels
     */
    public record Parameter(String name, int[] shape, long offset, boolean transposed) {
        public long size() {
            return Arrays.stream(shape).asLongStream().reduce(1, (a, b) -> a * b);
        }
    }

    private final Checkpoint checkpoint;
    private final Network network;
    private final List<Parameter> parameters = new ArrayList<>();
    private final boolean seeded;

    /** Reads only the checkpoint's class and settings, not its weights. */
    public NetworkFactory(Checkpoint checkpoint) {
        this(checkpoint, build(checkpoint));
    }

    /** Takes a network that no checkpoint's class stands for. */
    public NetworkFactory(Checkpoint checkpoint, Network network) {
        this.checkpoint = checkpoint;
        this.network = network;
        int frames = network.chunkingRule().inputFrames(network.signature().segmentFrames());
        Graph graph = trace(Lowering.plain(Precision.FP32), frames, 0).graph();
        List<String> names = new ArrayList<>(graph.parameters().keySet());
        if (checkpoint.className().startsWith("demucs.")) {
            names.sort(RegistrationOrder.OF_NAMES);
        }
        names.forEach(name -> parameters.add(new Parameter(
                name, requireNonNull(graph.parameters().get(name)).shape(), size(), graph.isTransposed(name))));
        this.seeded = graph.isSeeded();
    }

    public Checkpoint checkpoint() {
        return checkpoint;
    }

    public Network network() {
        return network;
    }

    /** Returns the parameters. Those of the Demucs classes are in the order in which PyTorch registers them, and the others in the order of their use. */
    public List<Parameter> parameters() {
        return Collections.unmodifiableList(parameters);
    }

    public Map<String, int[]> shapes() {
        Map<String, int[]> shapes = new LinkedHashMap<>();
        parameters.forEach(each -> shapes.put(each.name(), each.shape()));
        return shapes;
    }

    /** Returns the total number of weights. */
    public long size() {
        if (parameters.isEmpty()) {
            return 0;
        }
        Parameter last = parameters.get(parameters.size() - 1);
        return last.offset() + last.size();
    }

    /** Tells whether the network's output depends on the request's seed. */
    public boolean isSeeded() {
        return seeded;
    }

    /** Records the forward pass for inputs of the given length, and returns its result. */
    public Tensor trace(Lowering lowering, int frames, long seed) {
        return trace(lowering, frames, seed, network.signature().allSources());
    }

    Tensor trace(Lowering lowering, int frames, long seed, List<Integer> sources) {
        try {
            return network.forward(new Graph(lowering, seed).input(1, network.inputChannels(), frames), sources);
        } catch (ShapeException e) {
            throw ModelFileErrors.of(
                    "its settings do not make a network for %d frames: %s".formatted(frames, e.getMessage()));
        }
    }

    private static Network build(Checkpoint checkpoint) {
        Function<Checkpoint, Network> family = FAMILIES.get(checkpoint.className());
        if (family == null) {
            throw ModelFileErrors.of("its class %s is not supported; supported: %s"
                    .formatted(
                            ModelFileErrors.quote(checkpoint.className()),
                            String.join(", ", new TreeSet<>(FAMILIES.keySet()))));
        }
        return family.apply(checkpoint);
    }

    private static Function<Checkpoint, Network> msst(Function<ConstructorArguments, SourceEstimator> architecture) {
        return checkpoint -> MsstNetwork.from(checkpoint, architecture);
    }
}
