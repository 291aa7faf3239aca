package io.stemfleet.worker.roles.ingest.lists;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Json;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.internal.RequestField;
import java.text.Normalizer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Pattern;

/** Says what each column of a CSV list holds: a request's field, or else an entry of its metadata. */
final class CsvHeader {
    private static final int MAX_COLUMNS = 1000;
    private static final Pattern KEY_SUFFIX = Pattern.compile("(id|key|uri|url|path|file|name)");

    private record Column(String name, Optional<RequestField<?>> field) {}

    private final List<String> cells;
    private final List<Column> columns = new ArrayList<>();
    private final ListReceiver receiver;
    private boolean hasWarnedOfUnnamed;

    CsvHeader(List<String> cells, ListReceiver receiver) {
        Checks.require(
                cells.size() <= MAX_COLUMNS,
                "the list has %d columns, over the limit of %d",
                cells.size(),
                MAX_COLUMNS);
        this.cells = cells;
        this.receiver = receiver;
        cells.forEach(cell -> columns.add(columnOf(Text.trim(cell))));
    }

    static boolean isHeader(List<String> cells) {
        return cells.stream()
                .anyMatch(cell -> cell.indexOf('/') < 0 && plain(cell).equals(RequestField.INPUT.name()));
    }

    /** Returns nothing for an empty row, or for the header of a file that was joined to this one. */
    Optional<ObjectNode> fieldsOf(List<String> row) {
        if (row.equals(cells) || row.stream().allMatch(cell -> Text.trim(cell).isEmpty())) {
            return Optional.empty();
        }
        ObjectNode fields = Json.MAPPER.createObjectNode();
        ObjectNode metadata = Json.MAPPER.createObjectNode();
        for (int index = 0; index < row.size(); index++) {
            String text = CsvCells.textOf(row.get(index));
            if (text.isEmpty()) {
                continue;
            }
            Checks.require(
                    index < columns.size(),
                    "it has %d cells, and the header only %d. Put a cell that holds the separator in quotes",
                    row.size(),
                    columns.size());
            Column column = columns.get(index);
            if (column.field().isPresent()) {
                CsvCells.valueOf(column.field().get(), text)
                        .ifPresent(value -> fields.set(column.field().get().name(), value));
            } else if (!column.name().isEmpty()) {
                metadata.put(column.name(), text);
            } else if (!hasWarnedOfUnnamed) {
                hasWarnedOfUnnamed = true;
                receiver.warning("column %d of the list has no name, so it is left out".formatted(index + 1));
            }
        }
        if (!metadata.isEmpty()) {
            fields.withObjectProperty(RequestField.METADATA.name()).setAll(metadata);
        }
        return Optional.of(fields);
    }

    private Column columnOf(String name) {
        Optional<RequestField<?>> field = RequestField.all().stream()
                .filter(known -> plain(known.name()).equals(plain(name)))
                .findAny();
        if (field.isPresent()) {
            Checks.require(
                    columns.stream().noneMatch(column -> column.field().equals(field)),
                    "the list has two columns for the field '%s'; rename or remove one",
                    field.get().name());
            return new Column(name, field);
        }
        RequestField.names().stream()
                .filter(known -> isNearly(plain(name), plain(known)))
                .findFirst()
                .ifPresent(known ->
                        receiver.warning("the column %s goes into metadata. If you meant the field '%s', rename it"
                                .formatted(Text.quote(name), known)));
        // A database's join can give two columns the same name.
        String unique = name;
        for (int number = 2; !name.isEmpty() && columns.contains(new Column(unique, field)); number++) {
            unique = name + "_" + number;
        }
        return new Column(unique, field);
    }

    /** A slip of one letter, letters in another order, or a name such as "asset id" or "input URL". */
    private static boolean isNearly(String name, String field) {
        return field.length() > 2
                && (Text.distance(name, field) <= (field.length() < 8 ? 1 : 2)
                        || Arrays.equals(
                                name.chars().sorted().toArray(),
                                field.chars().sorted().toArray())
                        || (name.startsWith(field)
                                && KEY_SUFFIX
                                        .matcher(name.substring(field.length()))
                                        .matches()));
    }

    /** "Bit Depth", "bit_depth" and "BITDEPTH" are all the same. */
    private static String plain(String name) {
        return Normalizer.normalize(name, Normalizer.Form.NFKC)
                .toLowerCase(Locale.ROOT)
                .replaceAll("[^\\p{L}\\p{N}]", "");
    }
}
