package io.stemfleet.worker.shared.config;

import static java.util.Objects.requireNonNull;

import io.stemfleet.common.Checks;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.S3Location;
import java.net.URI;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Parses the values of settings and flags. Each method throws an {@link IllegalArgumentException} that says what it
 * expected.
 */
public final class ValueParsers {
    private static final Pattern QUANTITY = Pattern.compile("(\\d{1,15}(?:\\.\\d{1,9})?)\\h*([a-z]*)");
    private static final Map<String, Long> MILLISECONDS =
            Map.of("ms", 1L, "", 1000L, "s", 1000L, "m", 60_000L, "min", 60_000L, "h", 3_600_000L, "d", 86_400_000L);
    private static final Pattern BYTE_UNIT = Pattern.compile("(?:([kmgt])(i?))?(b?)");

    private static final String TAG_CHARACTER = "[\\p{L}\\p{N} +=._:/@-]";

    private ValueParsers() {}

    /** A bare number is seconds. */
    public static Duration duration(String text) {
        Matcher parts = QUANTITY.matcher(text.toLowerCase(Locale.ROOT));
        Long unit = parts.matches() ? MILLISECONDS.get(parts.group(2)) : null;
        if (text.matches("(?i)PT(\\d{1,9}H)?(\\d{1,9}M)?(\\d{1,9}S)?") && text.length() > 2) {
            return Duration.parse(text);
        }
        Checks.require(unit != null, "expected a time such as 500ms, 30s, 10m, 6h or 180d");
        return Duration.ofMillis((long) Math.min(1e12, Double.parseDouble(parts.group(1)) * requireNonNull(unit)));
    }

    /** KB, MB and so on are powers of 1000. KiB is a power of 1024, and so is a bare K, as in Quarkus and Java. */
    static long bytes(String text) {
        Matcher parts = QUANTITY.matcher(text.toLowerCase(Locale.ROOT));
        Matcher unit = BYTE_UNIT.matcher(parts.matches() ? parts.group(2) : "?");
        Checks.require(unit.matches(), "expected a size such as 65536, 64KiB or 2GiB");
        int power = unit.group(1) == null ? 0 : "kmgt".indexOf(unit.group(1)) + 1;
        int base = "".equals(unit.group(2)) && !unit.group(3).isEmpty() ? 1000 : 1024;
        return (long) (Double.parseDouble(parts.group(1)) * Math.pow(base, power));
    }

    /** Returns -1 for any other text, which no setting's range includes. */
    static int count(String text) {
        return text.matches("\\+?\\d{1,10}(\\.0+)?") ? (int) Double.parseDouble(text) : -1;
    }

    static boolean flag(String text) {
        Checks.require(text.matches("(?i)true|yes|on|1|false|no|off|0"), "expected true or false");
        return text.matches("(?i)true|yes|on|1");
    }

    static <T> T oneOf(String text, List<T> choices) {
        return choices.stream()
                .filter(choice -> choice.toString().equalsIgnoreCase(text))
                .findFirst()
                .orElseThrow(() -> new IllegalArgumentException("expected one of " + choices));
    }

    static String folder(String text) {
        Checks.require(
                text.matches("[\\w-][\\w.-]*(/[\\w-][\\w.-]*)*/?") && text.length() <= 200,
                "expected a folder such as stemfleet-state/, of at most 200 characters");
        return text.endsWith("/") ? text : text + "/";
    }

    static String httpUrl(String text) {
        Checks.require(
                text.matches("(?i)https?://[^/\\s]+\\S*") && URI.create(text).getHost() != null,
                "expected an http or https URL");
        return text;
    }

    static String topic(String text) {
        Checks.require(text.matches("[A-Za-z0-9._-]{1,249}"), "expected the name of a Kafka topic");
        return text;
    }

    static List<String> words(String text) {
        return Pattern.compile(",")
                .splitAsStream(text)
                .map(Text::trim)
                .filter(each -> !each.isEmpty())
                .toList();
    }

    /** Buckets or {@code s3://bucket/prefix/}, with commas between them. */
    static List<S3Location> prefixes(String text) {
        return words(text).stream().map(ValueParsers::prefix).toList();
    }

    /** A bucket, or {@code s3://bucket/prefix/}. */
    public static S3Location prefix(String text) {
        return S3Location.parse(text.contains("://") ? text : "s3://" + text).asPrefix();
    }

    /** Pairs of {@code key=value} with commas between them, within S3's rules for an object's tags. */
    static List<Map.Entry<String, String>> tags(String text) {
        Map<String, String> tags = new LinkedHashMap<>();
        for (String pair : words(text)) {
            String[] parts = pair.split("=", 2);
            Checks.require(parts.length == 2, "expected tags such as team=audio,tier=hot");
            String key = Text.trim(parts[0]);
            String value = Text.trim(parts[1]);
            Checks.require(
                    key.matches(TAG_CHARACTER + "{1,128}")
                            && value.matches(TAG_CHARACTER + "{0,256}")
                            && !key.startsWith("aws:"),
                    "expected keys of 1 to 128 and values of up to 256 letters, digits, spaces and + - = . _ : / @, and no key that starts with aws:");
            Checks.require(tags.put(key, value) == null, "the tag %s is given twice", Text.quote(key));
        }
        Checks.require(tags.size() <= 10, "expected at most 10 tags");
        return List.copyOf(tags.entrySet());
    }
}
