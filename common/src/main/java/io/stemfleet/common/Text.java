package io.stemfleet.common;

import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.Locale;
import java.util.regex.Pattern;
import org.apache.commons.text.similarity.LevenshteinDistance;

/** Decodes and compares text that users wrote, and makes it safe to show in messages. */
public final class Text {
    private static final Pattern EDGE_SPACES = Pattern.compile("^[\\h\\s]+|(?<![\\h\\s])[\\h\\s]+$");
    private static final int MAX_QUOTE_LENGTH = 200;
    private static final char BYTE_ORDER_MARK = '\uFEFF';
    private static final char DOS_END_OF_FILE = '\032';

    private Text() {}

    /**
     * Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Text that starts with an ASCII character
     * reveals its encoding by its zero bytes. A legacy code page cannot be detected, so it is refused, in a message
     * that calls the text {@code subject}.
     */
    public static String decode(byte[] encoded, String subject) {
        Charset encoding = encodingOf(encoded);
        ByteBuffer bytes = ByteBuffer.wrap(encoded);
        try {
            String text = encoding.newDecoder().decode(bytes).toString();
            boolean isPlain = text.indexOf(BYTE_ORDER_MARK) != 0 && text.indexOf(DOS_END_OF_FILE) < 0;
            return isPlain ? text : text.replaceFirst("^\\uFEFF+", "").replaceFirst(DOS_END_OF_FILE + "$", "");
        } catch (CharacterCodingException e) {
            throw new IllegalArgumentException(
                    "%s is not valid %s at byte %d; save it as UTF-8".formatted(subject, encoding, bytes.position()),
                    e);
        }
    }

    /** Detects a text's encoding from its first four bytes. */
    public static Charset encodingOf(byte[] encoded) {
        if (encoded.length >= 2 && encoded[0] > 0 && encoded[1] > 0) {
            return StandardCharsets.UTF_8; // The usual case, decided early because commands read millions of messages.
        }
        String start = HexFormat.of().formatHex(encoded, 0, Math.min(4, encoded.length));
        if (start.matches("0000....|(fffe|..00)0000")) {
            return Charset.forName(start.startsWith("0000") ? "UTF-32BE" : "UTF-32LE");
        }
        if (start.matches("(feff|00..|fffe|..00).*")) {
            return Charset.forName(start.matches("(feff|00).*") ? "UTF-16BE" : "UTF-16LE");
        }
        return StandardCharsets.UTF_8;
    }

    /** Tells whether a user meant a name as a place in S3, valid or not. */
    public static boolean isS3Uri(String name) {
        return name.matches("(?is)\\s*s3://.*");
    }

    /** Strips white space, including no-break spaces, from both ends. */
    public static String trim(String text) {
        // The usual case is decided early, because commands read millions of names.
        boolean hasPlainEdges =
                text.isEmpty() || (isVisibleAscii(text.charAt(0)) && isVisibleAscii(text.charAt(text.length() - 1)));
        return hasPlainEdges ? text : EDGE_SPACES.matcher(text).replaceAll("");
    }

    /** Returns the known name that is closest to a mistyped one. */
    public static String nearest(String typed, Collection<String> known) {
        return Collections.min(known, Comparator.comparingInt(candidate -> distance(typed, candidate)));
    }

    /** Returns the edit distance between two names, ignoring case. */
    public static int distance(String typed, String known) {
        return LevenshteinDistance.getDefaultInstance()
                .apply(printable(typed, 64).toLowerCase(Locale.ROOT), known.toLowerCase(Locale.ROOT));
    }

    /** Quotes a user's text for a message, shortened and on one line. */
    public static String quote(String text) {
        return "'" + printable(text, MAX_QUOTE_LENGTH) + "'";
    }

    /** Shortens text, and escapes the characters that would start a new line or control a terminal. */
    public static String printable(String text, int maxCharacters) {
        StringBuilder shown = new StringBuilder();
        text.codePoints().limit(maxCharacters).forEach(codePoint -> {
            boolean unsafe = Character.isISOControl(codePoint)
                    || codePoint == 0x2028
                    || codePoint == 0x2029
                    || Character.getType(codePoint) == Character.SURROGATE;
            shown.append(unsafe ? "\\u%04x".formatted(codePoint) : Character.toString(codePoint));
        });
        return text.codePointCount(0, text.length()) > maxCharacters ? shown + "..." : shown.toString();
    }

    private static boolean isVisibleAscii(char character) {
        return character > ' ' && character <= '~';
    }
}
