package io.stemfleet.worker.cli.support;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.TenantQueue;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.StateStore;
import io.stemfleet.worker.shared.tenants.TenantList;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flag {@code --tenant}. A mistyped name is an error, because it would otherwise match no job and look like a success. */
public final class TenantFlag {
    @Option(names = "--tenant", paramLabel = "NAME", description = "The tenant that this is for.")
    @Nullable
    Tenant tenant;

    /** The tenant, if one was named. */
    public Optional<Tenant> named() {
        return Optional.ofNullable(tenant);
    }

    public Tenant get() {
        return named().orElse(Tenant.NONE);
    }

    /** For a command that needs only Kafka. A removed tenant keeps its topics. */
    public void requireInKafka(Settings settings) {
        if (tenant != null) {
            try (KafkaCluster kafka = new KafkaCluster(settings.kafka(), settings.queue())) {
                if (!TenantQueue.tenantsAmong(kafka.topics(), settings.queue().topics())
                        .contains(tenant)) {
                    throw new UsageException(
                            "there is no tenant %s, or we may not see its topics; see 'stemfleet tenants list'"
                                    .formatted(tenant.name()));
                }
            }
        }
    }

    /** A removed tenant's topics still take requests, which would all be rejected. A producer may have no access to the state, so that is no error. */
    public void refuseIfRemoved(Settings settings) {
        if (tenant == null) {
            return;
        }
        TenantList list;
        try (ObjectStore store = FleetConnections.store(settings)) {
            list = TenantList.STORED.read(
                    FleetState.inS3(store, settings.storage()).store(StopSignal.NONE));
        } catch (JobFailure | UsageException noAccess) {
            return;
        }
        if (list.hasEverHadATenant() && list.find(tenant).isEmpty()) {
            throw unknown(tenant);
        }
    }

    /** What to add to a message that says that nothing was found. */
    public String hint() {
        return tenant == null ? ". If it is a tenant's, add --tenant" : "";
    }

    /** For a command that gives the tenant something new. */
    public Tenant requireCurrent(StateStore state) {
        if (tenant != null && TenantList.STORED.read(state).find(tenant).isEmpty()) {
            throw unknown(tenant);
        }
        return get();
    }

    /** For a command that must work while Kafka is down. A removed tenant still has its jobs. */
    public void requireInState(ObjectStore store, Settings settings) {
        if (tenant != null) {
            TenantList list = TenantList.STORED.read(
                    FleetState.inS3(store, settings.storage()).store(StopSignal.NONE));
            if (list.find(tenant).isEmpty() && !list.removed().contains(tenant.name())) {
                throw unknown(tenant);
            }
        }
    }

    private static UsageException unknown(Tenant tenant) {
        return new UsageException("there is no tenant %s; see 'stemfleet tenants list'".formatted(tenant.name()));
    }
}
