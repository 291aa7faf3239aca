package io.stemfleet.worker.shared.tenants;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import io.stemfleet.common.Checks;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.state.StateStore;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * All of a fleet's tenants at one time. Each change stores the whole list as {@code tenants/<revision>.json}, unless that exists. So
 * of two changes at once neither is lost, and a reader finds out with one call that it is up to date.
 *
 * @param removed the names of former tenants, whose jobs can still be looked up and purged
 */
public record TenantList(int formatVersion, int revision, List<TenantSettings> tenants, List<String> removed) {
    public static final int MAX_TENANTS = 256;

    static final TenantList EMPTY = new TenantList(StateStore.FORMAT_VERSION, 0, List.of(), List.of());

    private static final Pattern NAME = Pattern.compile("(\\d{1,9})\\.json");

    public static TenantList read(StateStore store) {
        int latest = store.list(Tenant.FOLDER).keySet().stream()
                .map(NAME::matcher)
                .filter(Matcher::matches)
                .mapToInt(name -> Integer.parseInt(name.group(1)))
                .max()
                .orElse(0);
        return latest == 0
                ? EMPTY
                : store.find(nameOf(latest), TenantList.class).orElse(EMPTY);
    }

    /** Stores a change. If someone else has stored one first, the change is made to theirs. */
    @CanIgnoreReturnValue
    public static TenantList update(StateStore store, UnaryOperator<TenantList> change) {
        TenantList current = read(store);
        while (true) {
            TenantList wanted = change.apply(current);
            if (wanted.tenants.equals(current.tenants)) {
                return current;
            }
            current = store.createOrGet(nameOf(wanted.revision), wanted, TenantList.class);
        }
    }

    /** Returns the latest list, which is this one unless it has been changed since. */
    TenantList refresh(StateStore store) {
        return revision == 0 || store.read(nameOf(revision + 1)).isPresent() ? read(store) : this;
    }

    public Optional<TenantSettings> find(Tenant tenant) {
        return tenants.stream()
                .filter(each -> each.name().equals(tenant.name()))
                .findAny();
    }

    public TenantList with(TenantSettings settings) {
        TenantList others = without(settings.tenant());
        Checks.require(
                others.tenants.size() < MAX_TENANTS,
                "the fleet has reached its limit of %d tenants; remove one first",
                MAX_TENANTS);
        return new TenantList(
                formatVersion,
                revision + 1,
                Stream.concat(others.tenants.stream(), Stream.of(settings))
                        .sorted(Comparator.comparing(TenantSettings::name))
                        .toList(),
                removed.stream().filter(name -> !name.equals(settings.name())).toList());
    }

    public TenantList without(Tenant tenant) {
        return new TenantList(
                formatVersion,
                revision + 1,
                tenants.stream()
                        .filter(each -> !each.name().equals(tenant.name()))
                        .toList(),
                Stream.concat(removed.stream(), Stream.of(tenant.name()))
                        .distinct()
                        .toList());
    }

    private static String nameOf(int revision) {
        return Tenant.FOLDER + revision + ".json";
    }
}
