package io.stemfleet.models.separation;

import static java.util.Objects.requireNonNull;

import io.stemfleet.models.ModelException;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * A stem that a user gets, defined as a weighted sum of the mix and the model's sources.
 *
 * @param sourceGains the gain of each source, by its index. A source that is absent need not be computed
 */
public record Stem(String name, double mixGain, SortedMap<Integer, Double> sourceGains) {
    private static final String OTHERS_PREFIX = "no_";
    private static final String MINUS_PREFIX = "minus_";

    /**
     * Reads names such as {@code vocals}, {@code no_vocals} and {@code minus_vocals}, in any letter case.
     *
     * @param names the stems to select; an empty list selects every source
     * @param sumToMix whether the mix minus all sources is first divided equally among the sources, so that they sum to
     *     the mix
     */
    public static List<Stem> select(Model model, List<String> names, boolean sumToMix) {
        Map<String, Stem> availableStems = availableStems(model.sources());
        Map<String, Stem> chosen = new LinkedHashMap<>();
        for (String name : names.isEmpty() ? model.sources() : names) {
            Stem stem = availableStems.containsKey(name)
                    ? availableStems.get(name)
                    : availableStems.values().stream()
                            .filter(each -> each.name.equalsIgnoreCase(name.strip()))
                            .findFirst()
                            .orElseThrow(() -> unknownStem(model, name));
            chosen.put(stem.name, sumToMix ? stem.withResidual(model.sources().size()) : stem);
        }
        return List.copyOf(chosen.values());
    }

    /**
     * Returns the input with some of its sources changed. It needs only those sources, unless they are to sum to the mix.
     *
     * @param decibels the change of each source, by its name. Negative infinity removes a source
     */
    public static Stem mixOf(Model model, String name, Map<String, Double> decibels, boolean sumToMix) {
        SortedMap<Integer, Double> gains = new TreeMap<>();
        decibels.forEach((source, change) -> gains.put(
                IntStream.range(0, model.sources().size())
                        .filter(index -> model.sources().get(index).equalsIgnoreCase(source))
                        .findFirst()
                        .orElseThrow(() -> new ModelException(
                                ModelException.Reason.UNKNOWN_STEM,
                                "unknown source '%s' in the mix '%s': the model '%s' has %s"
                                        .formatted(source, name, model.name(), String.join(", ", model.sources())))),
                Math.pow(10, change / 20) - 1));
        gains.values().removeIf(gain -> gain == 0);
        Stem mix = new Stem(name, 1, gains);
        return sumToMix && !gains.isEmpty() ? mix.withResidual(model.sources().size()) : mix;
    }

    public static Set<Integer> sourcesOf(List<Stem> stems) {
        return stems.stream()
                .flatMap(stem -> stem.sourceGains.keySet().stream())
                .collect(Collectors.toSet());
    }

    /** Returns the index of the source if this stem is exactly one source. */
    public OptionalInt plainSource() {
        boolean plain = mixGain == 0 && List.copyOf(sourceGains.values()).equals(List.of(1.0));
        return plain ? OptionalInt.of(sourceGains.firstKey()) : OptionalInt.empty();
    }

    /** Returns this stem as a track, which adds up the mix and the sources as it is read. */
    Track over(Track mix, Map<Integer, ? extends Track> sources) {
        return new Track.Computed(mix.channels(), mix.frames(), (from, count, into) -> {
            Arrays.fill(into, 0, count * mix.channels(), 0);
            if (mixGain != 0) {
                mix.addTo(into, mixGain, from, count);
            }
            sourceGains.forEach(
                    (source, gain) -> requireNonNull(sources.get(source)).addTo(into, gain, from, count));
        });
    }

    private static Map<String, Stem> availableStems(List<String> sources) {
        Map<String, Stem> stems = new LinkedHashMap<>();
        for (int index = 0; index < sources.size(); index++) {
            stems.put(sources.get(index), new Stem(sources.get(index), 0, new TreeMap<>(Map.of(index, 1.0))));
        }
        for (int index = 0; index < sources.size(); index++) {
            SortedMap<Integer, Double> others = new TreeMap<>();
            IntStream.range(0, sources.size()).forEach(other -> others.put(other, 1.0));
            others.remove(index);
            String source = sources.get(index);
            stems.putIfAbsent(OTHERS_PREFIX + source, new Stem(OTHERS_PREFIX + source, 0, others));
            stems.putIfAbsent(
                    MINUS_PREFIX + source, new Stem(MINUS_PREFIX + source, 1, new TreeMap<>(Map.of(index, -1.0))));
        }
        return stems;
    }

    /** Puts {@code source + (mix - all sources) / count} in the place of each source. */
    private Stem withResidual(int count) {
        double share =
                sourceGains.values().stream().mapToDouble(Double::doubleValue).sum() / count;
        SortedMap<Integer, Double> gains = new TreeMap<>();
        IntStream.range(0, count).forEach(source -> gains.put(source, sourceGains.getOrDefault(source, 0.0) - share));
        return new Stem(name, mixGain + share, gains);
    }

    private static ModelException unknownStem(Model model, String name) {
        return new ModelException(
                ModelException.Reason.UNKNOWN_STEM,
                "unknown stem '%s': the model '%s' has %s, and no_<name> and minus_<name> for each"
                        .formatted(name, model.name(), String.join(", ", model.sources())));
    }
}
