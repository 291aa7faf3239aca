package io.stemfleet.worker.roles.ingest.lists;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.databind.node.TextNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Json;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.Mixes;
import io.stemfleet.protocol.internal.RequestField;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Turns the text of a cell into the JSON of a request's field. The request's own rules check it afterwards. */
final class CsvCells {
    /** How databases export a missing value. */
    private static final Set<String> NULLS = Set.of("NULL", "null", "\\N");
    /** How exporters make a spreadsheet keep a key's leading zeros. */
    private static final Pattern TEXT_FORMULA = Pattern.compile("=\"([^\"]*)\"");
    /** What a spreadsheet leaves of a long number, such as a barcode. */
    private static final Pattern ROUNDED_KEY = Pattern.compile("\\d([.,]\\d+)?E\\+\\d+");

    private static final Pattern THOUSANDS = Pattern.compile("[1-9]\\d{0,2}([,'\\h]\\d{3})+");
    private static final Pattern DECIMAL_COMMA = Pattern.compile("-?\\d+,\\d+");
    private static final Map<String, String> BOOLEANS =
            Map.of("t", "true", "y", "true", "yes", "true", "f", "false", "n", "false", "no", "false");

    private CsvCells() {}

    static String textOf(String cell) {
        String text = Text.trim(cell);
        return text.startsWith("=\"") && TEXT_FORMULA.matcher(text).matches()
                ? text.substring(2, text.length() - 1)
                : text;
    }

    /** Returns nothing if the cell stands for no value. */
    static Optional<JsonNode> valueOf(RequestField<?> field, String text) {
        return NULLS.contains(text) ? Optional.empty() : Optional.of(convert(field, text));
    }

    private static JsonNode convert(RequestField<?> field, String text) {
        Class<?> type = field.type().flagType();
        if (field.equals(RequestField.MIXES)) {
            return text.startsWith("{") ? json(field, text) : Mixes.parse(items(text, "[;|]"));
        }
        if (type == ObjectNode.class) {
            JsonNode object = json(field, text);
            Checks.require(object.isObject(), "%s must be a JSON object", field.name());
            return object;
        }
        if (type.isArray()) {
            // PostgreSQL writes an array as {a,b}.
            return text.matches("(?s)\\[.*|\\{.*:.*")
                    ? json(field, text)
                    : Json.MAPPER.valueToTree(items(text.replaceAll("^\\{|}$|\"", ""), "[,;|]"));
        }
        if (type == Boolean.class) {
            return TextNode.valueOf(BOOLEANS.getOrDefault(text.toLowerCase(Locale.ROOT), text));
        }
        if (type != String.class) {
            return TextNode.valueOf(number(text, type == Double.class));
        }
        Checks.require(
                !ROUNDED_KEY.matcher(text).matches(),
                "%s is %s, so a spreadsheet has rounded its digits away. Format the column as text, and enter it again",
                field.name(),
                Text.quote(text));
        return TextNode.valueOf(text);
    }

    /** For a field with decimals, "1,500" could be either of two numbers. It is left as it is, and so is refused. */
    private static String number(String text, boolean hasDecimals) {
        if (THOUSANDS.matcher(text).matches()) {
            return hasDecimals ? text : text.replaceAll("\\D", "");
        }
        return DECIMAL_COMMA.matcher(text).matches() ? text.replace(',', '.') : text;
    }

    private static List<String> items(String text, String separator) {
        return Stream.of(text.split(separator, -1))
                .map(Text::trim)
                .filter(item -> !item.isEmpty())
                .toList();
    }

    private static JsonNode json(RequestField<?> field, String text) {
        try {
            return MessageReader.DEFAULT
                    .readObject(("{\"cell\":" + text + "}").getBytes(UTF_8))
                    .path("cell");
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(
                    "%s must be valid JSON, not %s".formatted(field.name(), Text.quote(text)), e);
        }
    }
}
