package io.stemfleet.worker.shared.tenants;

import io.stemfleet.common.Checks;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import java.util.List;

/**
 * What an operator has set for a tenant. The component names are stored, and are what {@code tenants list --json} prints.
 *
 * @param weight its share of the devices' time, relative to the other tenants that have jobs waiting
 */
public record TenantSettings(String name, int weight, List<S3Location> allowedInputs, List<S3Location> allowedOutputs) {
    public static final int DEFAULT_WEIGHT = 1;
    public static final int MAX_WEIGHT = 1000;
    public static final int MAX_PLACES = 32;

    public TenantSettings {
        Checks.require(
                weight >= 1 && weight <= MAX_WEIGHT, "a weight must be from 1 to %d, not %d", MAX_WEIGHT, weight);
        Checks.require(
                allowedInputs.size() <= MAX_PLACES && allowedOutputs.size() <= MAX_PLACES,
                "a tenant may be allowed at most %d places for inputs, and as many for outputs",
                MAX_PLACES);
    }

    public static TenantSettings withDefaults(Tenant tenant) {
        return new TenantSettings(tenant.name(), DEFAULT_WEIGHT, List.of(), List.of());
    }

    public Tenant tenant() {
        return new Tenant(name);
    }
}
