package io.stemfleet.worker.shared.state;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A small value in the state that commands change. Each change stores the whole value as {@code <folder><revision>.json}, unless that
 * exists. So of two changes at once neither is lost, and a reader finds out with one call that it is up to date.
 *
 * @param empty the value before the first change
 */
public record RevisedObject<T>(String folder, Class<T> type, T empty) {
    private static final Pattern NAME = Pattern.compile("(\\d{1,9})\\.json");

    record Revision<T>(int number, T value) {}

    public T read(StateStore store) {
        return latest(store).value();
    }

    /** Stores a change. If someone else has stored one first, the change is made to theirs, so it must be safe to make twice. */
    @CanIgnoreReturnValue
    public T update(StateStore store, UnaryOperator<T> change) {
        Revision<T> current = latest(store);
        while (true) {
            T wanted = change.apply(current.value());
            if (wanted.equals(current.value())) {
                return wanted;
            }
            int next = current.number() + 1;
            current = new Revision<>(next, store.createOrGet(nameOf(next), wanted, type));
            if (current.value().equals(wanted)) {
                return wanted;
            }
        }
    }

    Revision<T> refresh(StateStore store, @Nullable Revision<T> known) {
        return known == null || store.read(nameOf(known.number() + 1)).isPresent() ? latest(store) : known;
    }

    private Revision<T> latest(StateStore store) {
        int number = store.list(folder).keySet().stream()
                .map(NAME::matcher)
                .filter(Matcher::matches)
                .mapToInt(name -> Integer.parseInt(name.group(1)))
                .max()
                .orElse(0);
        return new Revision<>(
                number, number == 0 ? empty : store.find(nameOf(number), type).orElseThrow());
    }

    private String nameOf(int revision) {
        return folder + revision + ".json";
    }
}
