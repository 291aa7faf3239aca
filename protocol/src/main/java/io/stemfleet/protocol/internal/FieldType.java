package io.stemfleet.protocol.internal;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Text;
import java.math.BigDecimal;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.regex.Pattern;

/**
 * The type of a message's field. Values are read leniently: {@code "2"} counts as 2, and one value as a list of one.
 *
 * @param flagType what a command line gives for it
 * @param reader takes the field's name and a value that is not null. It throws an {@link IllegalArgumentException} that names the field
 */
public record FieldType<T>(Class<?> flagType, BiFunction<String, JsonNode, T> reader) {
    /** Text as it was sent. A whole number is accepted too, since ids and versions are often written so. */
    static final FieldType<String> TEXT = new FieldType<>(String.class, FieldType::text);

    /** Text without the spaces around it. */
    static final FieldType<String> NAME = new FieldType<>(String.class, (name, value) -> Text.trim(text(name, value)));

    static final FieldType<List<String>> NAMES = new FieldType<>(String[].class, FieldType::names);
    static final FieldType<Integer> INTEGER = new FieldType<>(Integer.class, FieldType::integer);
    static final FieldType<List<Integer>> INTEGERS = new FieldType<>(int[].class, FieldType::integers);
    static final FieldType<Long> LONG =
            new FieldType<>(Long.class, (name, value) -> wholeNumber(name, value, BigDecimal::longValueExact, 64));
    static final FieldType<Double> DECIMAL =
            new FieldType<>(Double.class, (name, value) -> number(name, value).doubleValue());
    static final FieldType<Boolean> BOOLEAN = new FieldType<>(Boolean.class, FieldType::trueOrFalse);
    static final FieldType<ObjectNode> OBJECT = new FieldType<>(ObjectNode.class, FieldType::object);
    static final FieldType<List<JsonNode>> LIST = new FieldType<>(String[].class, (name, value) -> items(value));

    static final FieldType<Map<String, Map<String, Object>>> GAINS_BY_MIX =
            new FieldType<>(String[].class, (name, value) -> Mixes.read(object(name, value)));

    private static final Pattern NUMBER =
            Pattern.compile("[-+]?(\\d{1,40}(\\.\\d{0,60})?|\\.\\d{1,60})([eE][-+]?\\d{1,3})?");

    private static String text(String name, JsonNode value) {
        require(value.isTextual() || value.isIntegralNumber(), name, "text", value);
        return value.asText();
    }

    private static List<String> names(String name, JsonNode value) {
        List<JsonNode> items = items(value);
        require(items.stream().allMatch(JsonNode::isTextual), name, "a list of names", value);

        return items.stream().map(item -> Text.trim(item.asText())).toList();
    }

    private static int integer(String name, JsonNode value) {
        return wholeNumber(name, value, BigDecimal::intValueExact, 32);
    }

    private static List<Integer> integers(String name, JsonNode value) {
        Checks.require(!items(value).isEmpty(), "%s is empty; leave it out to get the default", name);
        return items(value).stream().map(item -> integer(name, item)).toList();
    }

    private static boolean trueOrFalse(String name, JsonNode value) {
        String text = Text.trim(value.asText()).toLowerCase(Locale.ROOT);
        require(List.of("true", "false", "1", "0").contains(text), name, "true or false", value);
        return text.equals("true") || text.equals("1");
    }

    private static ObjectNode object(String name, JsonNode value) {
        require(value.isObject(), name, "a JSON object", value);
        return (ObjectNode) value;
    }

    private static List<JsonNode> items(JsonNode value) {
        return value.isArray() ? value.valueStream().toList() : List.of(value);
    }

    private static <T> T wholeNumber(String name, JsonNode value, Function<BigDecimal, T> convert, int bits) {
        try {
            return convert.apply(number(name, value));
        } catch (ArithmeticException e) {
            throw mismatch(name, "a whole number of at most " + bits + " bits", value);
        }
    }

    private static BigDecimal number(String name, JsonNode value) {
        String text = Text.trim(value.asText());
        require(NUMBER.matcher(text).matches(), name, "a number such as 2 or 0.25", value);
        return new BigDecimal(text);
    }

    private static void require(boolean holds, String name, String expected, JsonNode value) {
        if (!holds) {
            throw mismatch(name, expected, value);
        }
    }

    private static IllegalArgumentException mismatch(String name, String expected, JsonNode value) {
        return new IllegalArgumentException(
                "%s must be %s, not %s".formatted(name, expected, Text.printable(value.toString(), 100)));
    }
}
