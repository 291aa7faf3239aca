package io.stemfleet.worker.roles.ingest.lists;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Text;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.apache.commons.csv.CSVFormat;
import org.apache.commons.csv.CSVParser;
import org.apache.commons.csv.CSVRecord;

/** Reads CSV. Each row is parsed by itself, so that a stray quote spoils one row and not the rest of the file. */
final class CsvList {
    /** Titles and notes may stand above the header. */
    private static final int MAX_LINES_TO_HEADER = 50;

    private static final List<Character> SEPARATORS = List.of(',', ';', '\t', '|');

    private final Lines lines;
    private final CSVFormat format;
    private final CsvHeader header;
    private final ListReceiver receiver;

    private CsvList(Lines lines, CSVFormat format, CsvHeader header, ListReceiver receiver) {
        this.lines = lines;
        this.format = format;
        this.header = header;
        this.receiver = receiver;
    }

    /**
     * Looks for the header, which is the first row with the cell "input", and which also shows the separator. It returns nothing if the
     * text is another kind of list.
     */
    static Optional<CsvList> open(Lines lines, boolean isNamedAsCsv, ListReceiver receiver) {
        List<String> widest = List.of();
        for (int count = 0; count < MAX_LINES_TO_HEADER; count++) {
            Lines.Line line = lines.next().orElse(null);
            if (line == null || line.text().matches("(?s)\\s*\\{\\s*\".*")) {
                break;
            }
            for (char separator : SEPARATORS) {
                CSVFormat format = CSVFormat.RFC4180
                        .builder()
                        .setDelimiter(separator)
                        .setIgnoreSurroundingSpaces(true)
                        .get();
                List<String> cells = parse(line.text(), format).orElse(List.of());
                if (CsvHeader.isHeader(cells)) {
                    return Optional.of(new CsvList(lines, format, new CsvHeader(cells, receiver), receiver));
                }
                // A line that is all one input may have commas in its key.
                boolean isInput = cells.stream()
                        .findFirst()
                        .filter(cell -> Text.isS3Uri(cell) || cell.startsWith("#"))
                        .isPresent();
                widest = !isInput && cells.size() > widest.size() ? cells : widest;
            }
        }
        Checks.require(
                !isNamedAsCsv || widest.size() < 2,
                "the list has no column named 'input' in its first %d lines. Give that name to the column with the audio's s3://bucket/key. The row that looks most like a header is: %s",
                MAX_LINES_TO_HEADER,
                Text.printable(String.join(", ", widest), 200));
        return Optional.empty();
    }

    void readRows() {
        lines.forEach(line -> {
            String text = withContinuation(line);
            lines.problemOf(line.number(), text, Lines.MAX_LENGTH)
                    .ifPresentOrElse(receiver::problem, () -> readRow(line.number(), text));
        });
    }

    private void readRow(long line, String text) {
        Optional<ObjectNode> fields;
        try {
            fields = header.fieldsOf(
                    parse(text, format)
                            .orElseThrow(
                                    () -> new IllegalArgumentException(
                                            "a quote is not closed, or text follows it. Inside a quoted cell, write each quote twice")));
        } catch (IllegalArgumentException e) {
            receiver.problem(line, String.valueOf(e.getMessage()));
            return;
        }
        fields.ifPresent(row -> receiver.row(line, row));
    }

    /** A quoted cell may go on in the next lines. If those do not complete the row, they are left to be rows of their own. */
    private String withContinuation(Lines.Line first) {
        if (first.text().indexOf('"') < 0 || parse(first.text(), format).isPresent()) {
            return first.text();
        }
        StringBuilder row = new StringBuilder(first.text());
        List<Lines.Line> taken = new ArrayList<>();
        for (long quotes = quotesIn(first); quotes % 2 == 1 && row.length() <= Lines.MAX_LENGTH; ) {
            Lines.Line next = lines.next().orElse(null);
            if (next == null) {
                break;
            }
            taken.add(next);
            row.append('\n').append(next.text());
            quotes += quotesIn(next);
        }
        if (parse(row.toString(), format).isPresent()) {
            return row.toString();
        }
        lines.putBack(taken);
        return first.text();
    }

    private static long quotesIn(Lines.Line line) {
        return line.text().chars().filter(character -> character == '"').count();
    }

    /** Returns nothing unless the text is exactly one row. */
    private static Optional<List<String>> parse(String text, CSVFormat format) {
        try (CSVParser parser = CSVParser.parse(text, format)) {
            List<CSVRecord> rows = parser.getRecords();
            return rows.size() > 1
                    ? Optional.empty()
                    : Optional.of(rows.isEmpty() ? List.of() : rows.get(0).toList());
        } catch (IOException | UncheckedIOException malformed) {
            return Optional.empty();
        }
    }
}
