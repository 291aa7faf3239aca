package io.stemfleet.worker.roles.ingest.lists;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.internal.MessageReader;
import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.Reader;
import java.io.Writer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.Optional;
import java.util.zip.GZIPInputStream;

/**
 * Reads a list of any length, and tells its format from its content: JSON Lines, CSV with a header, or one input on each line.
 * It may be compressed with gzip.
 */
public final class InputList {
    private static final int MAX_INPUT_LENGTH = 4096;
    private static final int START_BYTES = 5;
    private static final Charset WINDOWS_1252 = Charset.forName("windows-1252");

    private InputList() {}

    /** Reads a pipe. A plain list of objects is passed on as it arrives. Anything else has to be read twice, and so is copied first. */
    public static void read(InputStream pipe, String name, ListReceiver receiver) throws IOException {
        BufferedInputStream in = new BufferedInputStream(pipe);
        if (new String(peek(in), UTF_8).equals("s3://")) {
            readPlain(new Lines(in, UTF_8, /* isValid= */ false), receiver);
            return;
        }
        Path copy = temporaryFile();
        try (OutputStream out = Files.newOutputStream(copy)) {
            in.transferTo(out);
        }
        read(copy, name, receiver);
    }

    /** The name serves only to tell that a file without a header was meant as CSV. */
    public static void read(Path file, String name, ListReceiver receiver) throws IOException {
        byte[] start;
        try (BufferedInputStream in = open(file)) {
            start = peek(in);
        }
        Checks.require(
                !HexFormat.of().formatHex(start).matches("(504b0304|d0cf11e0|50415231).*"),
                "the list is a workbook, an archive or a Parquet file; save it as CSV");
        Charset unicode = Text.encodingOf(start);
        boolean isValid = isValid(file, unicode);
        // After a byte-order mark, a wrong byte spoils only its own line.
        boolean isLegacy = !isValid && unicode.equals(UTF_8) && !new String(start, UTF_8).startsWith("\uFEFF");
        try (InputStream in = open(file)) {
            Lines lines = new Lines(in, isLegacy ? WINDOWS_1252 : unicode, isValid || isLegacy);
            Optional<CsvList> csv = CsvList.open(lines, name.matches("(?is).*\\.[ct]sv(\\.gz)?"), receiver);
            if (csv.isPresent()) {
                if (isLegacy) {
                    receiver.warning(
                            "the list is not Unicode, so it is read as Windows-1252. If its letters come out wrong, save it as UTF-8");
                }
                csv.get().readRows();
                return;
            }
        }
        try (InputStream in = open(file)) {
            Lines lines = new Lines(in, unicode, isValid);
            if (name.matches("(?is).*\\.(jsonl|ndjson)(\\.gz)?") || startsWithJson(lines)) {
                readJsonLines(lines, receiver);
            } else {
                readPlain(lines, receiver);
            }
        }
    }

    /** Returns an empty file that is deleted when the process ends. */
    public static Path temporaryFile() throws IOException {
        Path file = Files.createTempFile("stemfleet-list", "");
        file.toFile().deleteOnExit();
        return file;
    }

    /** Skips empty lines and those that start with {@code #}, and strips the spaces and quotes around each input. */
    private static void readPlain(Lines lines, ListReceiver receiver) {
        lines.forEach(line -> {
            String text = Text.trim(line.text());
            String input = text.matches("(?s)\".*\"")
                    ? text.substring(1, text.length() - 1).replace("\"\"", "\"")
                    : text;
            if (!input.isEmpty() && !input.startsWith("#")) {
                lines.problemOf(line.number(), line.text(), MAX_INPUT_LENGTH)
                        .ifPresentOrElse(receiver::problem, () -> receiver.input(input));
            }
        });
    }

    private static void readJsonLines(Lines lines, ListReceiver receiver) {
        lines.forEach(line -> {
            if (!isBlankOrComment(line)) {
                lines.problemOf(line.number(), line.text(), Lines.MAX_LENGTH)
                        .ifPresentOrElse(receiver::problem, () -> readJson(line, receiver));
            }
        });
    }

    private static void readJson(Lines.Line line, ListReceiver receiver) {
        ObjectNode fields;
        try {
            fields = MessageReader.DEFAULT.readUnwrapped(Text.trim(line.text()).getBytes(UTF_8));
        } catch (IllegalArgumentException e) {
            receiver.problem(line.number(), String.valueOf(e.getMessage()).replace(" at line 1, ", " at "));
            return;
        }
        receiver.row(line.number(), fields);
    }

    private static boolean startsWithJson(Lines lines) {
        Optional<Lines.Line> first = lines.next();
        while (first.filter(InputList::isBlankOrComment).isPresent()) {
            first = lines.next();
        }
        lines.putBack(first.stream().toList());
        return first.filter(line -> Text.trim(line.text()).matches("(?s)\\{\\s*\".*"))
                .isPresent();
    }

    private static boolean isBlankOrComment(Lines.Line line) {
        String text = Text.trim(line.text());
        return text.isEmpty() || text.startsWith("#");
    }

    private static boolean isValid(Path file, Charset encoding) throws IOException {
        try (Reader text = new InputStreamReader(open(file), encoding.newDecoder())) {
            text.transferTo(Writer.nullWriter());
            return true;
        } catch (CharacterCodingException other) {
            return false;
        }
    }

    private static BufferedInputStream open(Path file) throws IOException {
        BufferedInputStream in = new BufferedInputStream(Files.newInputStream(file));
        return HexFormat.of().formatHex(peek(in)).startsWith("1f8b")
                ? new BufferedInputStream(new GZIPInputStream(in))
                : in;
    }

    private static byte[] peek(BufferedInputStream in) throws IOException {
        in.mark(START_BYTES);
        byte[] start = in.readNBytes(START_BYTES);
        in.reset();
        return start;
    }
}
