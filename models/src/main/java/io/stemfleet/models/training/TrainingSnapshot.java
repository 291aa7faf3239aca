package io.stemfleet.models.training;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.stemfleet.models.separation.SeparationOptions;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.stream.Stream;
import java.util.zip.CRC32;
import java.util.zip.CheckedInputStream;
import java.util.zip.Deflater;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import java.util.zip.ZipOutputStream;

/** A file from which training resumes: a zip of {@code run.json}, and of vectors as little-endian floats. */
record TrainingSnapshot(Path file) {
    private static final int FORMAT = 1;
    private static final String INDEX = "run.json";
    private static final String SUFFIX = ".f32";
    private static final String LOSSES = "losses";
    private static final String SECONDS = "seconds";
    private static final int BLOCK_FLOATS = 1 << 16;
    private static final ObjectMapper JSON = new ObjectMapper();

    /** The content of {@code run.json}. The components' names are part of the stored format. */
    record Index(int format, Map<String, String> identity, List<TrainingHistory.ValidationResult> verdicts) {}

    void save(
            Map<String, String> identity,
            TrainingHistory history,
            List<String> names,
            Function<String, float[]> vectors) {
        AtomicFileWriter.write(file, out -> {
            ZipOutputStream zip = new ZipOutputStream(new BufferedOutputStream(out, 1 << 20));
            zip.setLevel(Deflater.NO_COMPRESSION);
            zip.putNextEntry(new ZipEntry(INDEX));
            zip.write(JSON.writeValueAsBytes(new Index(FORMAT, new TreeMap<>(identity), history.validations())));
            write(zip, LOSSES, history.losses());
            write(zip, SECONDS, history.seconds());
            for (String name : names) {
                write(zip, name, vectors.apply(name));
            }
            zip.finish();
            zip.flush();
        });
    }

    /**
     * Passes each stored vector to the consumer and returns the history, which is empty if there is no file. It throws
     * if the snapshot was saved with other settings.
     */
    TrainingHistory restore(Map<String, String> identity, BiConsumer<String, float[]> vectors) {
        if (!Files.exists(file)) {
            return TrainingHistory.empty();
        }
        try (ZipFile zip = new ZipFile(file.toFile())) {
            JsonNode json = JSON.readTree(read(zip, INDEX));
            if (json.path("format").asInt() != FORMAT) {
                throw SeparationOptions.invalid(
                        "%s has the format %s, and needs a later stemfleet".formatted(file, json.path("format")));
            }
            Index index = JSON.treeToValue(json, Index.class);
            requireSame(index.identity(), identity);
            for (ZipEntry entry : Collections.list(zip.entries())) {
                String name = entry.getName().replace(SUFFIX, "");
                if (!List.of(INDEX, LOSSES, SECONDS).contains(name)) {
                    vectors.accept(name, floats(zip, name));
                }
            }
            return new TrainingHistory(floats(zip, LOSSES), floats(zip, SECONDS), index.verdicts());
        } catch (IOException e) {
            throw SeparationOptions.invalid(
                    "%s is damaged (%s); delete it to train this network afresh".formatted(file, e.getMessage()));
        }
    }

    private void requireSame(Map<String, String> stored, Map<String, String> wanted) {
        Stream.concat(stored.keySet().stream(), wanted.keySet().stream())
                .filter(what -> !Objects.equals(stored.get(what), wanted.get(what)))
                .findFirst()
                .ifPresent(what -> {
                    throw SeparationOptions.invalid(
                            "this run cannot resume: %s was %s, and is now %s. Restore that, or choose another --name"
                                    .formatted(
                                            what,
                                            stored.getOrDefault(what, "unset"),
                                            wanted.getOrDefault(what, "unset")));
                });
    }

    private static void write(ZipOutputStream zip, String name, float[] values) throws IOException {
        zip.putNextEntry(new ZipEntry(name + SUFFIX));
        ByteBuffer block = ByteBuffer.allocate(BLOCK_FLOATS * Float.BYTES).order(ByteOrder.LITTLE_ENDIAN);
        for (int from = 0; from < values.length; from += BLOCK_FLOATS) {
            int count = Math.min(BLOCK_FLOATS, values.length - from);
            block.asFloatBuffer().put(values, from, count);
            zip.write(block.array(), 0, count * Float.BYTES);
        }
    }

    private static float[] floats(ZipFile zip, String name) throws IOException {
        FloatBuffer stored = ByteBuffer.wrap(read(zip, name + SUFFIX))
                .order(ByteOrder.LITTLE_ENDIAN)
                .asFloatBuffer();
        float[] values = new float[stored.remaining()];
        stored.get(values);
        return values;
    }

    private static byte[] read(ZipFile zip, String name) throws IOException {
        ZipEntry entry = zip.getEntry(name);
        if (entry == null || entry.getSize() > NetworkInTraining.MAX_WEIGHTS * Float.BYTES) {
            throw new IOException("it has no usable " + name);
        }
        byte[] content = new byte[(int) entry.getSize()];
        try (CheckedInputStream in = new CheckedInputStream(zip.getInputStream(entry), new CRC32())) {
            in.readNBytes(content, 0, content.length);
            if (in.getChecksum().getValue() != entry.getCrc()) {
                throw new IOException("the checksum of " + name + " differs");
            }
        }
        return content;
    }
}
