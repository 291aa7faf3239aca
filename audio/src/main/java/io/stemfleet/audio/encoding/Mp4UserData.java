package io.stemfleet.audio.encoding;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.protocol.ErrorCode;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.List;

/** Adds a box to the user data of an MP4 file, at {@code moov/udta}, which FFmpeg has no option for. */
final class Mp4UserData {

    private static final int HEADER_BYTES = 8;

    private Mp4UserData() {}

    /**
     * The file must end with its user data, as FFmpeg writes it unless it is asked for a fast start. Then nothing has to move, and
     * the offsets of the audio stay right.
     */
    static void append(Path path, String type, byte[] content) {
        try (RandomAccessFile file = new RandomAccessFile(path.toFile(), "rw")) {
            long movie = lastBox(file, 0, "moov");
            long userData = lastBox(file, movie + HEADER_BYTES, "udta");
            file.seek(file.length());
            file.writeInt(HEADER_BYTES + content.length);
            file.writeBytes(type);
            file.write(content);
            for (long box : List.of(movie, userData)) {
                file.seek(box);
                file.writeInt(Math.toIntExact(file.length() - box));
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Goes through the boxes that follow a position, and returns the position of the last one. */
    private static long lastBox(RandomAccessFile file, long from, String expectedType) throws IOException {
        byte[] type = new byte[4];
        for (long position = from; ; ) {
            file.seek(position);
            long size = Integer.toUnsignedLong(file.readInt());
            file.readFully(type);
            size = size == 1 ? file.readLong() : size;
            if (position + size == file.length() && new String(type, StandardCharsets.US_ASCII).equals(expectedType)) {
                return position;
            }
            if (size < HEADER_BYTES || position + size >= file.length()) {
                throw new JobFailure(
                        ErrorCode.CODEC_FAILED, "FFmpeg wrote an MP4 file that does not end in " + expectedType);
            }
            position += size;
        }
    }
}
