package io.stemfleet.worker.cli.support;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.audio.stems.StemSelection;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Json;
import io.stemfleet.models.separation.Model;
import io.stemfleet.protocol.internal.Mixes;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import picocli.CommandLine.Option;

/** The flags that ask for mixes. */
public final class MixFlags {
    @Option(
            names = "--mix",
            paramLabel = "NAME:SOURCE=DB[,SOURCE=DB]",
            description =
                    "Also write the input with these sources changed by -60 to 12 dB, or off, such as guide:vocals=-12. Give it up to 8 times.")
    List<String> mixes = List.of();

    @Option(names = "--mixes-only", description = "Write the mixes, and no stems.")
    boolean mixesOnly;

    /** A flag that was not given leaves the request's own field as it is. */
    public void applyTo(ObjectNode request) {
        if (!mixes.isEmpty()) {
            request.set("mixes", Mixes.parse(mixes));
        }
        if (mixesOnly) {
            Checks.require(request.has("mixes"), "--mixes-only needs a --mix");
            Checks.require(request.path("stems").isEmpty(), "give --mixes-only or stems, not both");
            request.putArray("stems");
        }
    }

    /** Validates the flags by the rules for a request, so that a mistake shows before a model is loaded. */
    public Function<Model, StemSelection> select(List<String> stems, boolean sumToMix) {
        ObjectNode request = Json.MAPPER.createObjectNode().set("stems", Json.MAPPER.valueToTree(stems));
        applyTo(request);
        return model -> StemSelection.of(
                model, mixesOnly ? Optional.empty() : Optional.of(stems), Mixes.decibels(request), sumToMix);
    }
}
