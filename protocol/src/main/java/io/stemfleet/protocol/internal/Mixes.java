package io.stemfleet.protocol.internal;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.databind.node.TextNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Json;
import io.stemfleet.common.Text;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;

/** Reads a request's {@code mixes}. In their written form, a source's name is in lower case, and its gain is a number or "off". */
public final class Mixes {
    public static final String OFF = "off";

    private static final int MAX_MIXES = 8;
    private static final int MAX_SOURCES = 64;
    private static final int MAX_NAME_LENGTH = 64;
    private static final int MIN_DB = -60;
    private static final int MAX_DB = 12;

    private Mixes() {}

    /** Reads mixes that are each written as {@code NAME:SOURCE=DB[,SOURCE=DB]}, and returns the request's field. */
    public static ObjectNode parse(List<String> texts) {
        ObjectNode mixes = Json.MAPPER.createObjectNode();
        for (String text : texts) {
            Checks.require(
                    text.matches("[^:]*:[^=,]+=[^=,]+(,[^=,]+=[^=,]+)*+"),
                    "a mix is written NAME:SOURCE=DB[,SOURCE=DB], such as guide:vocals=-12, not %s",
                    Text.quote(text));
            String name = text.substring(0, text.indexOf(':'));
            Checks.require(!mixes.has(name), "mixes has %s twice", Text.quote(name));
            ObjectNode gains = mixes.putObject(name);
            for (String change : text.substring(name.length() + 1).split(",", -1)) {
                String source = change.substring(0, change.indexOf('='));
                Checks.require(!gains.has(source), "the mix %s has %s twice", Text.quote(name), Text.quote(source));
                gains.put(source, change.substring(source.length() + 1));
            }
        }
        return Json.MAPPER.valueToTree(read(mixes));
    }

    /** Returns each source's change in dB, for each mix. "off" is negative infinity. */
    public static Map<String, Map<String, Double>> decibels(JsonNode request) {
        Map<String, Map<String, Double>> mixes = new LinkedHashMap<>();
        RequestField.MIXES.get(request).forEach((name, gains) -> {
            Map<String, Double> changes = new TreeMap<>();
            gains.forEach((source, gain) ->
                    changes.put(source, gain instanceof Double number ? number : Double.NEGATIVE_INFINITY));
            mixes.put(name, changes);
        });
        return mixes;
    }

    static Map<String, Map<String, Object>> read(ObjectNode field) {
        Checks.require(field.size() <= MAX_MIXES, "mixes may have at most %d entries, not %d", MAX_MIXES, field.size());
        Map<String, Map<String, Object>> mixes = new LinkedHashMap<>();
        field.forEachEntry((given, gains) -> {
            String name = Text.trim(given);
            Checks.requireText("the name of a mix", name, MAX_NAME_LENGTH);
            // A full stop could make its file's name that of a rendition.
            Checks.require(
                    name.chars().noneMatch(character -> "./\\".indexOf(character) >= 0),
                    "the name of a mix becomes a file's, so it may have no full stop or slash, as %s has",
                    Text.quote(name));
            Checks.require(
                    mixes.keySet().stream().noneMatch(name::equalsIgnoreCase), "mixes has %s twice", Text.quote(name));
            mixes.put(name, readGains(Text.quote(name), gains));
        });
        return mixes;
    }

    private static Map<String, Object> readGains(String mix, JsonNode given) {
        Checks.require(
                given.isObject() && !given.isEmpty() && given.size() <= MAX_SOURCES,
                "the mix %s must give the change of 1 to %d sources, as in {\"vocals\": -12}",
                mix,
                MAX_SOURCES);
        Map<String, Object> gains = new TreeMap<>();
        given.forEachEntry((name, gain) -> {
            String source = Text.trim(name).toLowerCase(Locale.ROOT);
            Checks.requireText("a source in the mix " + mix, source, MAX_NAME_LENGTH);
            Checks.require(!gains.containsKey(source), "the mix %s has %s twice", mix, Text.quote(source));
            gains.put(source, readGain("%s in the mix %s".formatted(Text.quote(source), mix), gain));
        });
        return gains;
    }

    private static Object readGain(String subject, JsonNode gain) {
        String text = Text.trim(gain.asText()).toLowerCase(Locale.ROOT).replace('\u2212', '-');
        if (text.equals(OFF)) {
            return OFF;
        }
        double decibels = FieldType.DECIMAL
                .reader()
                .apply(subject, gain.isTextual() ? TextNode.valueOf(text.replaceFirst("db$", "")) : gain);
        Checks.require(
                decibels >= MIN_DB && decibels <= MAX_DB,
                "%s must be from %d to %d dB, or \"off\", not %s",
                subject,
                MIN_DB,
                MAX_DB,
                decibels);
        return decibels;
    }
}
