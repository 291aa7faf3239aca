package io.stemfleet.audio.stems;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Text;
import io.stemfleet.models.separation.Model;
import io.stemfleet.models.separation.Stem;
import io.stemfleet.protocol.ErrorCode;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/** What a track's files hold: stems, and mixes, which are delivered like stems. */
public record StemSelection(List<Stem> stems, List<Stem> mixes) {
    public StemSelection {
        for (Stem mix : mixes) {
            if (stems.stream().anyMatch(stem -> stem.name().equalsIgnoreCase(mix.name()))) {
                throw new JobFailure(
                        ErrorCode.INVALID_REQUEST,
                        "the mix %s has the name of a stem; give it another".formatted(Text.quote(mix.name())));
            }
        }
    }

    /**
     * Looks up the names among a model's sources.
     *
     * @param stems absent for no stems, and an empty list for all
     * @param mixes for each mix, the change of each source in dB
     */
    public static StemSelection of(
            Model model, Optional<List<String>> stems, Map<String, Map<String, Double>> mixes, boolean sumToMix) {
        return new StemSelection(
                stems.map(names -> Stem.select(model, names, sumToMix)).orElse(List.of()),
                mixes.entrySet().stream()
                        .map(mix -> Stem.mixOf(model, mix.getKey(), mix.getValue(), sumToMix))
                        .toList());
    }

    /** The stems come first. */
    public List<Stem> all() {
        return Stream.concat(stems.stream(), mixes.stream()).toList();
    }
}
