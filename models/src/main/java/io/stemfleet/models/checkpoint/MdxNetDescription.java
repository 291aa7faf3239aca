package io.stemfleet.models.checkpoint;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** The YAML file beside an MDX-Net's ONNX file, with what it takes to compute that network's spectrogram. */
public final class MdxNetDescription {
    private static final List<String> KEYS =
            List.of("source", "n_fft", "hop", "bins", "frames", "compensate", "samplerate", "procedure");

    private MdxNetDescription() {}

    public static String yaml(Checkpoint checkpoint) {
        return YamlFile.write(checkpoint.kwargs());
    }

    public static Map<String, Object> read(byte[] file) {
        Map<String, Object> settings = new TreeMap<>();
        YamlFile.fields(file, KEYS, "a description")
                .forEach((key, node) -> settings.put(
                        key,
                        key.matches("source|procedure")
                                ? YamlFile.text(node, key)
                                : (Object) YamlFile.number(node, key)));
        if (!settings.keySet().containsAll(KEYS.subList(0, 2))) {
            throw ModelFileErrors.of("a description needs 'source' and 'n_fft', such as vocals and 6144");
        }
        return settings;
    }
}
