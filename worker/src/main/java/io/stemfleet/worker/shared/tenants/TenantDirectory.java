package io.stemfleet.worker.shared.tenants;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.s3.AllowList;
import io.stemfleet.worker.shared.state.CachedObject;
import io.stemfleet.worker.shared.state.FleetState;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/** A process's view of the tenants. It may be a few seconds old, but it refuses nothing without looking at the state again. */
@Singleton
public final class TenantDirectory {
    private final CachedObject<TenantList> tenants;
    private final AllowList allowList;

    TenantDirectory(FleetState state, AllowList allowList, Clock clock) {
        this.tenants = new CachedObject<>(TenantList.STORED, state, clock);
        this.allowList = allowList;
    }

    public TenantList recent(StopSignal stop) {
        return tenants.recent(stop);
    }

    public boolean isKnown(Tenant tenant, StopSignal stop) {
        return tenant.isNone()
                || recent(stop).find(tenant).isPresent()
                || latest(stop).find(tenant).isPresent();
    }

    /** Returns the failure to report if the tenant may not use the input or the output. */
    public Optional<JobFailure> objection(Tenant tenant, S3Location input, S3Location output, StopSignal stop) {
        if (tenant.isNone()) {
            return allowList.objection(input, output);
        }
        return objection(recent(stop), tenant, input, output)
                .flatMap(outdated -> objection(latest(stop), tenant, input, output));
    }

    public boolean mayWrite(Tenant tenant, S3Location place, StopSignal stop) {
        return tenant.isNone()
                ? allowList.outputObjection(place).isEmpty()
                : allowList
                        .objection(
                                "output",
                                place,
                                tenant,
                                recent(stop)
                                        .find(tenant)
                                        .map(TenantSettings::allowedOutputs)
                                        .orElse(List.of()))
                        .isEmpty();
    }

    private Optional<JobFailure> objection(TenantList list, Tenant tenant, S3Location input, S3Location output) {
        TenantSettings settings = list.find(tenant).orElseGet(() -> TenantSettings.withDefaults(tenant));
        return allowList
                .objection("input", input, tenant, settings.allowedInputs())
                .or(() -> allowList.objection("output", output, tenant, settings.allowedOutputs()));
    }

    private TenantList latest(StopSignal stop) {
        return tenants.noOlderThan(Duration.ZERO, stop);
    }
}
