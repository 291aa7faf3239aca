package io.stemfleet.worker.shared.tenants;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.s3.AllowList;
import io.stemfleet.worker.shared.state.FleetState;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A worker's view of the tenants. It may be a few seconds old, but it refuses nothing without looking at the state again. */
@Singleton
public final class TenantDirectory {
    private static final Duration MAX_AGE = Duration.ofSeconds(5);

    private record Reading(TenantList list, Stopwatch age) {}

    private final FleetState state;
    private final AllowList allowList;
    private final Clock clock;
    private volatile @Nullable Reading last;

    TenantDirectory(FleetState state, AllowList allowList, Clock clock) {
        this.state = state;
        this.allowList = allowList;
        this.clock = clock;
    }

    public TenantList recent(StopSignal stop) {
        Reading reading = last;
        return reading == null || reading.age().hasReached(MAX_AGE) ? latest(stop) : reading.list();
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

    private Optional<JobFailure> objection(TenantList list, Tenant tenant, S3Location input, S3Location output) {
        TenantSettings settings = list.find(tenant).orElseGet(() -> TenantSettings.withDefaults(tenant));
        return allowList
                .objection("input", input, tenant, settings.allowedInputs())
                .or(() -> allowList.objection("output", output, tenant, settings.allowedOutputs()));
    }

    private TenantList latest(StopSignal stop) {
        Reading before = last;
        Stopwatch age = clock.startStopwatch();
        TenantList list = (before == null ? TenantList.EMPTY : before.list()).refresh(state.store(stop));
        last = new Reading(list, age);
        return list;
    }
}
