package io.stemfleet.worker.roles.api.access;

import io.quarkus.security.identity.SecurityIdentity;
import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.roles.api.problems.Problem;
import io.stemfleet.worker.shared.keys.ApiKey;
import io.stemfleet.worker.shared.tenants.TenantDirectory;
import io.vertx.ext.web.RoutingContext;
import jakarta.enterprise.context.RequestScoped;
import jakarta.ws.rs.core.Response;
import java.util.Optional;

/** Whoever has made the current request. */
@RequestScoped
public class Caller {
    private final SecurityIdentity identity;
    private final RoutingContext context;
    private final TenantDirectory tenants;

    Caller(SecurityIdentity identity, RoutingContext context, TenantDirectory tenants) {
        this.identity = identity;
        this.context = context;
        this.tenants = tenants;
    }

    /** It is empty on the local stack. */
    public Optional<ApiKey> key() {
        return Optional.ofNullable(identity.getAttribute(KeyAuthentication.KEY));
    }

    /** The key's tenant, or the one that an operator has named. */
    public Tenant tenant() {
        Tenant own = Tenant.orNone(key().map(ApiKey::tenant).orElse(null));
        String named = context.request().getParam("tenant");
        if (named == null || (!own.isNone() && named.equals(own.name()))) {
            return own;
        }
        if (!own.isNone()) {
            throw new Problem(Response.Status.FORBIDDEN, "FORBIDDEN", "only an operator's key may name a tenant");
        }
        Tenant tenant = Tenant.named(named);
        if (!tenants.isKnown(tenant, StopSignal.NONE)) {
            throw Problem.notFound("tenant");
        }
        return tenant;
    }
}
