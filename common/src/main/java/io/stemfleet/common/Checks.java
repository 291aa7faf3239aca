package io.stemfleet.common;

import com.google.errorprone.annotations.FormatMethod;
import java.util.Locale;

/** Checks of arguments. A failed check throws an {@link IllegalArgumentException}. */
public final class Checks {
    private Checks() {}

    @FormatMethod
    public static void require(boolean condition, String message, Object... values) {
        if (!condition) {
            throw new IllegalArgumentException(String.format(Locale.ROOT, message, values));
        }
    }

    /** Refuses text that is blank or too long, or that holds control characters or broken Unicode. */
    public static void requireText(String name, String text, int maxCharacters) {
        int length = text.codePointCount(0, text.length());
        require(
                !text.isBlank() && length <= maxCharacters,
                "%s must have 1 to %d characters, and not only spaces",
                name,
                maxCharacters);
        for (int at = 0; at < text.length(); at = text.offsetByCodePoints(at, 1)) {
            int type = Character.getType(text.codePointAt(at));
            if (type == Character.CONTROL || type == Character.SURROGATE) {
                throw new IllegalArgumentException(name + " holds a control character or broken Unicode");
            }
        }
    }
}
