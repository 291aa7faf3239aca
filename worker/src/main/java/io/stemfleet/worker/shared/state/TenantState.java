package io.stemfleet.worker.shared.state;

import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.internal.Tenant;

/**
 * One tenant's part of the state. Each part of the state has a folder for each tenant, as in {@code jobs/tenants/NAME/}, so a
 * lifecycle rule for {@code jobs/} covers all tenants.
 */
public record TenantState(FleetState fleet, Tenant tenant) {
    public JobLedger ledger(String id, StopSignal stop) {
        return new JobLedger(fleet.store(stop), tenant, id);
    }

    public Submissions submissions(String id) {
        return new Submissions(fleet.store(StopSignal.NONE), tenant, id);
    }

    public JobIndex index(StopSignal stop) {
        return new JobIndex(fleet.store(stop), tenant);
    }

    public PurgeMarkers purgeMarkers(StopSignal stop) {
        return new PurgeMarkers(fleet.store(stop), tenant);
    }
}
