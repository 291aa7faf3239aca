package io.stemfleet.audio.stems;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.audio.encoding.EncodingRequest;
import io.stemfleet.audio.encoding.NiStemsWriter;
import io.stemfleet.audio.samples.Excerpt;
import io.stemfleet.common.Text;
import io.stemfleet.models.engine.Device;
import io.stemfleet.models.separation.SeparationPlan;
import io.stemfleet.models.separation.Stem;
import io.stemfleet.protocol.ErrorCode;
import java.util.List;
import java.util.stream.Collectors;

/**
 * Which stems to make of a track, and how to separate and encode them.
 *
 * @param rescale whether one common gain keeps all stems below full scale; otherwise integer formats clamp
 * @param tracks which of the input's audio tracks to take, or none for its default one
 */
public record StemSpec(
        SeparationPlan plan,
        StemSelection selection,
        OutputSpec output,
        boolean rescale,
        Device device,
        Device.Priority priority,
        List<Integer> tracks,
        Excerpt excerpt) {

    public StemSpec {
        List<Stem> stems = selection.stems();
        if (output.niStems() && stems.size() != NiStemsWriter.STEM_COUNT) {
            throw new JobFailure(
                    ErrorCode.INVALID_REQUEST,
                    "niStems needs exactly four stems, but there would be %d: %s"
                            .formatted(
                                    stems.size(),
                                    Text.printable(
                                            stems.stream().map(Stem::name).collect(Collectors.joining(", ")), 200)));
        }
    }

    /** Asks for one file for each stem of the whole track. */
    public StemSpec(
            SeparationPlan plan,
            List<Stem> stems,
            EncodingRequest encoding,
            boolean rescale,
            Device device,
            Device.Priority priority) {
        this(
                plan,
                new StemSelection(stems, List.of()),
                OutputSpec.of(encoding),
                rescale,
                device,
                priority,
                List.of(),
                Excerpt.WHOLE);
    }

    /** Returns the stems, and then the mixes. */
    public List<Stem> stems() {
        return selection.all();
    }
}
