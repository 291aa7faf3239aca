package io.stemfleet.models.network;

import java.util.function.IntUnaryOperator;

/** How a track is cut into chunks for a network, and what the network sees of each. */
public sealed interface ChunkingRule {
    /** Tells whether a track is standardized before the network sees it. */
    default boolean normalizes() {
        return !(this instanceof Tiled || this instanceof Uvr);
    }

    /** Returns how many frames the network takes as input for a whole segment. */
    default int inputFrames(int segment) {
        if (this instanceof Tiled tiled) {
            return segment + 2 * tiled.margin();
        }
        return this instanceof AnyLength free ? free.validLength().applyAsInt(segment) : segment;
    }

    /**
     * The network takes chunks of any length. A chunk is extended to a valid length with audio from both sides of it.
     */
    record AnyLength(IntUnaryOperator validLength) implements ChunkingRule {}

    /**
     * The rule of HT Demucs. A bag cannot lengthen the segment. If a request chooses a segment, shorter chunks are
     * extended to it with audio from the track.
     *
     * @param fixed whether the network always runs at the length of its own segment, which a request may then shorten
     *     but not lengthen
     */
    record TrainedLength(boolean fixed) implements ChunkingRule {}

    /**
     * Chunks have one length and meet without a cross-fade, and the track is not normalized.
     *
     * @param margin how many frames the network sees on each side of a chunk
     */
    record Tiled(int margin) implements ChunkingRule {}

    /**
     * The rule of MSST: chunks of one length, over a track that is mirrored at its ends.
     *
     * @param chunksPerFrame how many chunks cover each frame, unless a request chooses the overlap
     * @param normalizes whether the track is standardized first
     * @param usableLength maps a segment that a request chooses to one that the network can take
     */
    record Msst(int chunksPerFrame, boolean normalizes, IntUnaryOperator usableLength) implements ChunkingRule {}

    /**
     * The rule of Ultimate Vocal Remover: chunks of one length under a Hann window, over a track that is not normalized.
     *
     * @param margin the frames of silence before the track. Unless a request chooses otherwise, chunks overlap by twice this
     */
    record Uvr(int margin) implements ChunkingRule {}
}
