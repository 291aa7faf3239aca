package io.stemfleet.worker.roles.ingest.lists;

import io.stemfleet.common.UncheckedIo;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.nio.charset.Charset;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.regex.Pattern;

/** Reads text line by line, in a fixed amount of memory. Lines can be put back. */
final class Lines {
    /** The limit for a row of CSV, and for a line of JSON Lines. */
    static final int MAX_LENGTH = 64 << 10;

    private static final Pattern MARKS = Pattern.compile("^\\uFEFF+|\\x1A$");

    /** The text has no line break, and is cut off just after {@link #MAX_LENGTH}. */
    record Line(long number, String text) {}

    private final Reader reader;
    private final Charset encoding;
    private final boolean isValid;
    private final char[] buffer = new char[1 << 13];
    private final Deque<Line> returned = new ArrayDeque<>();
    private int position;
    private int end;
    private long count;
    private boolean followsCarriageReturn;

    /** If the bytes are known to be valid, a replacement character in them is text like any other. */
    Lines(InputStream bytes, Charset encoding, boolean isValid) {
        this.isValid = isValid;
        this.reader = new InputStreamReader(bytes, encoding);
        this.encoding = encoding;
    }

    Optional<Line> next() {
        return returned.isEmpty() ? UncheckedIo.get(this::read) : Optional.of(returned.removeFirst());
    }

    void forEach(Consumer<Line> action) {
        for (Optional<Line> line = next(); line.isPresent(); line = next()) {
            action.accept(line.get());
        }
    }

    /** Makes these the next lines. */
    void putBack(List<Line> lines) {
        for (int index = lines.size() - 1; index >= 0; index--) {
            returned.addFirst(lines.get(index));
        }
    }

    /** Returns why a text that was read here cannot be used, if it cannot. */
    Optional<String> problemOf(long line, String text, int maxLength) {
        if (text.length() > maxLength) {
            return Optional.of("line %d of the list is over the limit of %d characters".formatted(line, maxLength));
        }
        return isValid || text.indexOf(0xFFFD) < 0
                ? Optional.empty()
                : Optional.of("line %d of the list is not valid %s; save it as UTF-8".formatted(line, encoding));
    }

    private Optional<Line> read() throws IOException {
        StringBuilder text = new StringBuilder();
        while (hasMore()) {
            char next = buffer[position++];
            boolean endsEarlierLine = next == '\n' && followsCarriageReturn;
            followsCarriageReturn = next == '\r';
            if (next != '\r' && next != '\n') {
                if (text.length() <= MAX_LENGTH) {
                    text.append(next);
                }
            } else if (!endsEarlierLine) {
                return Optional.of(lineOf(text.toString()));
            }
        }
        return text.isEmpty() ? Optional.empty() : Optional.of(lineOf(text.toString()));
    }

    private boolean hasMore() throws IOException {
        if (position == end) {
            position = 0;
            end = Math.max(0, reader.read(buffer));
        }
        return position < end;
    }

    /** Files that were joined have their marks in the middle too. */
    private Line lineOf(String text) {
        boolean hasMarks = text.startsWith("\uFEFF") || text.endsWith("\032");
        return new Line(++count, hasMarks ? MARKS.matcher(text).replaceAll("") : text);
    }
}
