package io.stemfleet.protocol.internal;

import java.util.regex.Pattern;

/** The ids under which requests are rejected. */
public final class RejectionIds {
    private static final Pattern FORM = Pattern.compile(
            "rejected-[\\w.-]+\\.(requests|tenants\\." + Tenant.NAME_FORM + ")(\\.bulk)?(\\.\\d+)?-\\d+-\\d+");

    private RejectionIds() {}

    /** Takes a request's {@code <topic>-<partition>-<offset>}. */
    public static String of(String position) {
        return "rejected-" + position;
    }

    /** A job's own id may start with the same word, so the whole form counts. */
    public static boolean matches(String id) {
        return FORM.matcher(id).matches();
    }
}
