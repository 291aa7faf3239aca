package io.stemfleet.protocol.internal;

import io.stemfleet.common.Checks;
import io.stemfleet.common.Text;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The customer to whom a job belongs. */
public record Tenant(String name) {
    /** Stands for the requests that have no tenant. */
    public static final Tenant NONE = new Tenant("");
    /** The folder that holds each tenant's own, in the fleet's bucket and in each part of the state. */
    public static final String FOLDER = "tenants/";

    public static final String NAME_FORM = "[a-z0-9-]{1,32}";

    private static final Pattern NAME = Pattern.compile(NAME_FORM);

    public Tenant {
        Checks.require(
                name.isEmpty() || isName(name),
                "a tenant's name has 1 to 32 of a-z, 0-9 and -, not %s",
                Text.quote(name));
    }

    /** Refuses an empty name too, so that an unset variable cannot select the jobs without a tenant. */
    public static Tenant named(String name) {
        Checks.require(!Text.trim(name).isEmpty(), "a tenant's name is empty");
        return new Tenant(Text.trim(name));
    }

    /** Reads a field that we have written ourselves. Anything but a name means that there is no tenant. */
    public static Tenant orNone(@Nullable String name) {
        return name != null && isName(name) ? new Tenant(name) : NONE;
    }

    public static boolean isName(String text) {
        return NAME.matcher(text).matches();
    }

    public boolean isNone() {
        return name.isEmpty();
    }

    public @Nullable String nameOrNull() {
        return isNone() ? null : name;
    }

    /** Its name in metrics and internal topics. No tenant's own name has an underscore. */
    public String label() {
        return isNone() ? "_none" : name;
    }

    /** What a key gains for being this tenant's. */
    public String folder() {
        return isNone() ? "" : FOLDER + name + "/";
    }

    /** Makes one of the tenant's ids unique in the fleet. No id can contain a line break. */
    public String qualify(String id) {
        return isNone() ? id : name + "\n" + id;
    }
}
