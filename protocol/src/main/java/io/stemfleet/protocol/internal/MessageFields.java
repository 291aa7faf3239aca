package io.stemfleet.protocol.internal;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.S3Location;
import java.math.BigDecimal;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Function;
import java.util.regex.Pattern;

/** Reads a message's fields leniently: {@code "2"} counts as 2, {@code "WAV"} as wav, and null as absent. */
final class MessageFields {
    private static final Pattern NUMBER =
            Pattern.compile("[-+]?(\\d{1,40}(\\.\\d{0,60})?|\\.\\d{1,60})([eE][-+]?\\d{1,3})?");

    private final ObjectNode object;

    MessageFields(ObjectNode object) {
        this.object = object;
    }

    /** Refuses unknown fields, so that a typo cannot silently change a result. */
    void requireOnly(List<String> known) {
        object.fieldNames().forEachRemaining(name -> {
            if (!known.contains(name)) {
                String nearest = Text.nearest(name, known);
                throw new IllegalArgumentException(
                        "unknown field %s; the nearest known one is '%s'".formatted(Text.quote(name), nearest));
            }
        });
    }

    /** Reads text without trimming it. A whole number is accepted too, since ids and versions are often written so. */
    Optional<String> text(String name) {
        return field(name).map(value -> {
            if (!value.isTextual() && !value.isIntegralNumber()) {
                throw new IllegalArgumentException("%s must be text, not %s".formatted(name, printable(value)));
            }
            return value.asText();
        });
    }

    Optional<String> trimmedText(String name) {
        return text(name).map(Text::trim);
    }

    Optional<S3Location> location(String name) {
        Optional<String> uri = text(name);
        try {
            return uri.map(S3Location::parse);
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(name + ": " + e.getMessage(), e);
        }
    }

    /** Reads a list of names, or one name. */
    Optional<List<String>> names(String name) {
        return field(name).map(value -> {
            List<JsonNode> items = items(value);
            Checks.require(
                    items.stream().allMatch(JsonNode::isTextual),
                    "%s must be a list of names, not %s",
                    name,
                    printable(value));
            Checks.require(!items.isEmpty(), "%s is empty; leave it out to get all", name);
            return items.stream().map(item -> Text.trim(item.asText())).toList();
        });
    }

    /** Reads a list of whole numbers, or one. */
    Optional<List<Integer>> integers(String name) {
        return field(name).map(value -> {
            List<JsonNode> items = items(value);
            Checks.require(!items.isEmpty(), "%s is empty; leave it out to get the default", name);
            return items.stream()
                    .map(item -> wholeNumber(name, item, BigDecimal::intValueExact, 32))
                    .toList();
        });
    }

    /** Reads a list, or one value that is not in a list. A missing field is an empty list. */
    List<JsonNode> list(String name) {
        return field(name).map(MessageFields::items).orElse(List.of());
    }

    Optional<Double> decimal(String name) {
        return field(name).map(value -> number(name, value).doubleValue());
    }

    Optional<Long> longInteger(String name) {
        return field(name).map(value -> wholeNumber(name, value, BigDecimal::longValueExact, 64));
    }

    Optional<Integer> integer(String name) {
        return field(name).map(value -> wholeNumber(name, value, BigDecimal::intValueExact, 32));
    }

    Optional<Boolean> flag(String name) {
        return field(name).map(value -> {
            String text = Text.trim(value.asText()).toLowerCase(Locale.ROOT);
            Checks.require(
                    List.of("true", "false", "1", "0").contains(text),
                    "%s must be true or false, not %s",
                    name,
                    printable(value));
            return text.equals("true") || text.equals("1");
        });
    }

    <E extends Enum<E>> Optional<E> choice(String name, E[] choices) {
        return trimmedText(name)
                .map(text -> Arrays.stream(choices)
                        .filter(choice -> choice.name().equalsIgnoreCase(text))
                        .findFirst()
                        .orElseThrow(() -> new IllegalArgumentException("%s must be one of %s, not %s"
                                .formatted(name, Arrays.toString(choices), Text.quote(text)))));
    }

    Optional<ObjectNode> object(String name) {
        return field(name).map(value -> {
            Checks.require(value.isObject(), "%s must be a JSON object, not %s", name, printable(value));
            return (ObjectNode) value;
        });
    }

    private static List<JsonNode> items(JsonNode value) {
        return value.isArray() ? value.valueStream().toList() : List.of(value);
    }

    private static <T> T wholeNumber(String name, JsonNode value, Function<BigDecimal, T> convert, int bits) {
        try {
            return convert.apply(number(name, value));
        } catch (ArithmeticException e) {
            throw new IllegalArgumentException(
                    "%s must be a whole number of at most %d bits, not %s".formatted(name, bits, printable(value)), e);
        }
    }

    private static BigDecimal number(String name, JsonNode value) {
        String text = Text.trim(value.asText());
        if (!NUMBER.matcher(text).matches()) {
            throw new IllegalArgumentException(
                    "%s must be a number such as 2 or 0.25, not %s".formatted(name, printable(value)));
        }
        return new BigDecimal(text);
    }

    private Optional<JsonNode> field(String name) {
        return Optional.ofNullable(object.get(name)).filter(value -> !value.isNull());
    }

    private static String printable(JsonNode value) {
        return Text.printable(value.toString(), 100);
    }
}
