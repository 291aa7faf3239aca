package io.stemfleet.models.checkpoint;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.yaml.snakeyaml.nodes.Node;

/**
 * The YAML file of MDX-Nets that a Mixer joins.
 *
 * @param models the signatures of the networks, one for each source, in the order in which the Mixer takes them
 * @param mixer the signature of the Mixer's weights
 */
public record MixerFile(List<String> models, String mixer) {
    private static final String KIND = "a model with a Mixer";
    private static final int MAX_NETWORKS = 64;

    /** Returns nothing if the file has no key {@code mixer}. */
    public static Optional<MixerFile> read(byte[] file) {
        if (YamlFile.anyFields(file, KIND).keySet().stream().noneMatch("mixer"::equalsIgnoreCase)) {
            return Optional.empty();
        }
        Map<String, Node> fields = YamlFile.fields(file, List.of("models", "mixer"), KIND);
        Node models = fields.get("models");
        Node mixer = fields.get("mixer");
        List<String> networks =
                models == null ? List.of() : YamlFile.list(models, "models", node -> YamlFile.text(node, "models"));
        if (mixer == null || networks.isEmpty() || networks.size() > MAX_NETWORKS) {
            throw ModelFileErrors.of(
                    "%s needs 'mixer', and 1 to %d networks under 'models'".formatted(KIND, MAX_NETWORKS));
        }
        return Optional.of(new MixerFile(networks, YamlFile.text(mixer, "mixer")));
    }

    public String yaml() {
        return YamlFile.write(Map.of("models", models, "mixer", mixer));
    }
}
