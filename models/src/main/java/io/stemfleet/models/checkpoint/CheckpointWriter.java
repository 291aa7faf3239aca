package io.stemfleet.models.checkpoint;

import io.stemfleet.models.checkpoint.Pickler.Global;
import io.stemfleet.models.checkpoint.Pickler.Tuple;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.zip.DeflaterOutputStream;

/** Writes weights in the forms that the reference implementations read. They are one vector, with the tensors in the order of {@code shapes}. */
public final class CheckpointWriter {
    private CheckpointWriter() {}

    /** Writes only the tensors by name, as MSST and KUIELab store them. */
    public static byte[] stateDict(Map<String, int[]> shapes, float[] weights) {
        TorchArchiveWriter archive = new TorchArchiveWriter();
        return archive.toFile(archive.addFloats(shapes, weights));
    }

    /** Writes a Demucs package, with the class and the settings of the template. */
    public static byte[] demucsPackage(Checkpoint template, Map<String, int[]> shapes, float[] weights) {
        TorchArchiveWriter archive = new TorchArchiveWriter();
        return archive.toFile(contents(template, archive.addFloats(shapes, weights), false));
    }

    /**
     * Writes a Demucs package whose large tensors are quantized.
     *
     * @param bits the width of each group of those tensors' weights, in their order
     */
    public static byte[] quantizedPackage(
            Checkpoint template, Map<String, int[]> shapes, float[] weights, byte[] bits) {
        TorchArchiveWriter archive = new TorchArchiveWriter();
        Map<String, Object> state = DiffqWriter.state(archive, shapes, weights, bits);
        if (!isOfDemucsV2(template)) {
            return archive.toFile(contents(template, state, true));
        }
        Map<String, Object> compressed = Map.of("compressed", deflate(archive.toFile(state)));
        return new TorchArchiveWriter().toFile(contents(template, compressed, true));
    }

    private static Map<String, Object> contents(Checkpoint template, Map<String, Object> state, boolean quantized) {
        Map<String, Object> contents = new LinkedHashMap<>();
        contents.put("klass", new Global(template.className(), null));
        contents.put("args", new Tuple(template.args()));
        contents.put("kwargs", template.kwargs());
        contents.put("state", state);
        if (isOfDemucsV2(template)) {
            // demucs 2 learns from its trainer's flags whether the state is quantized.
            Map<String, Object> flags =
                    Map.of("diffq", quantized, "qat", false, "q_min_size", DiffqWriter.MIN_MEGABYTES);
            contents.put("training_args", new Pickler.Instance("argparse.Namespace", new TreeMap<>(flags)));
        }
        return contents;
    }

    private static boolean isOfDemucsV2(Checkpoint template) {
        return Set.of("demucs.model.Demucs", "demucs.tasnet.ConvTasNet").contains(template.className());
    }

    private static byte[] deflate(byte[] bytes) {
        ByteArrayOutputStream compressed = new ByteArrayOutputStream();
        try (OutputStream out = new DeflaterOutputStream(compressed)) {
            out.write(bytes);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return compressed.toByteArray();
    }
}
