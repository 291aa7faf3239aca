package io.stemfleet.worker.shared.state;

import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.config.StorageConfig;
import io.stemfleet.worker.shared.s3.ObjectStore;

/** The way into the fleet's state. Each view takes a stop signal, which ends its calls if they are waiting out an outage. */
@FunctionalInterface
public interface FleetState {
    StateStore store(StopSignal stop);

    static FleetState inS3(ObjectStore objects, StorageConfig storage) {
        return stop -> new S3StateStore(objects, storage.stateLocation(), stop);
    }

    default TenantState of(Tenant tenant) {
        return new TenantState(this, tenant);
    }
}
