package io.stemfleet.worker.shared.reports;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.NullNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.databind.node.TextNode;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Json;
import io.stemfleet.common.UncheckedIo;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.apache.commons.csv.CSVFormat;
import org.apache.commons.csv.QuoteMode;

/** Writes rows as CSV. The header is known only after the last row, so they wait in a scratch file until then. */
public final class CsvReport implements AutoCloseable {
    /** Excel's limit. */
    private static final int MAX_COLUMNS = 16_384;

    private static final int BUFFER_BYTES = 1 << 16;
    /** Quotes also keep a spreadsheet that splits at semicolons from finding a formula in the middle of a text. */
    private static final CSVFormat FORMAT =
            CSVFormat.RFC4180.builder().setQuoteMode(QuoteMode.NON_NUMERIC).get();

    private static final Pattern FORMULA = Pattern.compile("[\\t\\r]|[\\h\\s]*+[-=+@\\uFF0B\\uFF0D\\uFF1D\\uFF20]");

    private final Map<String, Integer> columns = new LinkedHashMap<>();
    private final ScratchSpace.ScratchFolder scratch;
    private final Path file;
    private final DataOutputStream waiting;
    private long rows;
    private boolean isAscii = true;

    public CsvReport(List<String> firstColumns, ScratchSpace space) {
        firstColumns.forEach(this::indexOf);
        this.scratch = space.open();
        this.file = scratch.folder().resolve("rows");
        this.waiting = new DataOutputStream(
                new BufferedOutputStream(UncheckedIo.get(() -> Files.newOutputStream(file)), BUFFER_BYTES));
    }

    public void add(ObjectNode row) {
        row.fieldNames().forEachRemaining(this::indexOf);
        JsonNode[] cells = new JsonNode[columns.size()];
        Arrays.fill(cells, NullNode.instance);
        row.forEachEntry((name, value) -> cells[indexOf(name)] = value);
        byte[] line = line(List.of(cells));
        UncheckedIo.run(() -> {
            waiting.writeInt(cells.length);
            waiting.writeInt(line.length);
            waiting.write(line);
        });
        rows++;
    }

    public void writeTo(OutputStream destination) throws IOException {
        waiting.close();
        OutputStream out = new BufferedOutputStream(destination, BUFFER_BYTES);
        byte[] header =
                line(columns.keySet().stream().<JsonNode>map(TextNode::valueOf).toList());
        // Excel takes a file for UTF-8 only if it starts with a byte-order mark.
        out.write((isAscii ? "" : "\uFEFF").getBytes(UTF_8));
        out.write(header);
        out.write(FORMAT.getRecordSeparator().getBytes(UTF_8));
        try (DataInputStream in =
                new DataInputStream(new BufferedInputStream(Files.newInputStream(file), BUFFER_BYTES))) {
            for (long row = 0; row < rows; row++) {
                int laterColumns = columns.size() - in.readInt();
                out.write(in.readNBytes(in.readInt()));
                out.write((",".repeat(laterColumns) + FORMAT.getRecordSeparator()).getBytes(UTF_8));
            }
        }
        out.flush();
    }

    @Override
    public void close() {
        try (scratch) {
            UncheckedIo.run(waiting::close);
        }
    }

    private int indexOf(String column) {
        int index = columns.computeIfAbsent(column, added -> columns.size());
        Checks.require(
                index < MAX_COLUMNS,
                "the jobs have so many names of stems that a CSV file would be over the limit of %d columns; use --json",
                MAX_COLUMNS);
        return index;
    }

    private byte[] line(List<JsonNode> cells) {
        StringBuilder line = new StringBuilder();
        for (int index = 0; index < cells.size(); index++) {
            JsonNode cell = cells.get(index);
            line.append(index == 0 ? "" : ",");
            if (cell.isNumber() || cell.isBoolean()) {
                line.append(cell.asText());
            } else if (!cell.isNull()) {
                String text = cell.isTextual() ? cell.asText() : new String(Json.bytes(cell), UTF_8);
                UncheckedIo.run(() -> FORMAT.print(FORMULA.matcher(text).lookingAt() ? "'" + text : text, line, true));
            }
        }
        byte[] bytes = line.toString().getBytes(UTF_8);
        isAscii &= bytes.length == line.length();
        return bytes;
    }
}
