package io.stemfleet.lab.dataset;

import java.text.Normalizer;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;

/** Normalises, orders and interprets the names of stems and tracks. */
public final class StemNames {
    public static final String MIXTURE = "mixture";
    public static final String ACCOMPANIMENT = "accompaniment";
    public static final String OTHER = "other";

    /** MUSDB's stems, in the order of the papers' tables and of the streams after the mixture in a MUSDB18 file. */
    public static final List<String> MUSDB = List.of("drums", "bass", OTHER, "vocals");

    public static final Comparator<String> IN_TABLE_ORDER = Comparator.comparing(
                    (String name) -> complementOf(name).isPresent())
            .thenComparingInt(name -> MUSDB.contains(name) ? MUSDB.indexOf(name) : MUSDB.size())
            .thenComparing(Comparator.naturalOrder());

    private StemNames() {}

    /** Normalises a name, so that neither letter case nor the way that macOS stores accents affects a comparison. */
    public static String key(String name) {
        return Normalizer.normalize(name.strip(), Normalizer.Form.NFC).toLowerCase(Locale.ROOT);
    }

    /**
     * If the stem is a complement, which holds everything but one source (like {@code no_vocals}), returns that source.
     */
    public static Optional<String> complementOf(String stem) {
        return stem.equals(ACCOMPANIMENT)
                ? Optional.of("vocals")
                : Optional.of(stem.replaceFirst("^(no|minus)_", "")).filter(source -> !source.equals(stem));
    }

    /** Returns the stems that add up to the mix, which are all except the complements of other stems. A stem and its complement alone are both needed. */
    public static List<String> sources(Collection<String> stems) {
        return stems.stream()
                .filter(stem -> stems.size() == 2
                        || complementOf(stem).filter(stems::contains).isEmpty())
                .sorted(IN_TABLE_ORDER)
                .toList();
    }
}
