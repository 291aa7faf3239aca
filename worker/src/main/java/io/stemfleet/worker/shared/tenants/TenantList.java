package io.stemfleet.worker.shared.tenants;

import io.stemfleet.common.Checks;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.state.RevisedObject;
import io.stemfleet.worker.shared.state.StateStore;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * All of a fleet's tenants.
 *
 * @param removed the names of former tenants, whose jobs can still be looked up and purged
 */
public record TenantList(int formatVersion, List<TenantSettings> tenants, List<String> removed) {
    public static final int MAX_TENANTS = 256;

    public static final RevisedObject<TenantList> STORED = new RevisedObject<>(
            Tenant.FOLDER, TenantList.class, new TenantList(StateStore.FORMAT_VERSION, List.of(), List.of()));

    public boolean hasEverHadATenant() {
        return !tenants.isEmpty() || !removed.isEmpty();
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
                Stream.concat(others.tenants.stream(), Stream.of(settings))
                        .sorted(Comparator.comparing(TenantSettings::name))
                        .toList(),
                removed.stream().filter(name -> !name.equals(settings.name())).toList());
    }

    public TenantList without(Tenant tenant) {
        return new TenantList(
                formatVersion,
                tenants.stream()
                        .filter(each -> !each.name().equals(tenant.name()))
                        .toList(),
                Stream.concat(removed.stream(), Stream.of(tenant.name()))
                        .distinct()
                        .toList());
    }
}
