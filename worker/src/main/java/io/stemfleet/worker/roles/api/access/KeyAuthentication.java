package io.stemfleet.worker.roles.api.access;

import static java.util.Objects.requireNonNullElse;

import io.quarkus.arc.All;
import io.quarkus.security.identity.IdentityProviderManager;
import io.quarkus.security.identity.SecurityIdentity;
import io.quarkus.security.runtime.QuarkusPrincipal;
import io.quarkus.security.runtime.QuarkusSecurityIdentity;
import io.quarkus.security.spi.runtime.BlockingSecurityExecutor;
import io.quarkus.vertx.http.runtime.security.ChallengeData;
import io.quarkus.vertx.http.runtime.security.HttpAuthenticationMechanism;
import io.smallrye.mutiny.Uni;
import io.stemfleet.worker.shared.keys.ApiKey;
import io.stemfleet.worker.shared.quarkus.Role;
import io.vertx.ext.web.RoutingContext;
import jakarta.inject.Provider;
import jakarta.inject.Singleton;
import java.net.HttpURLConnection;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Signs a request in by its bearer key. A missing, wrong or revoked key all leave it anonymous, so they get the same answer. */
@Singleton
public class KeyAuthentication implements HttpAuthenticationMechanism {
    /** The identity's attribute with its {@link ApiKey}. The local stack's callers have none. */
    static final String KEY = "key";

    private static final Pattern BEARER = Pattern.compile("(?i)\\s*bearer\\s+(\\S{1,200})\\s*");

    private final Role role;
    private final Provider<KeyChecker> keys;
    private final BlockingSecurityExecutor blocking;

    /** Every role has this bean, so the keys are read only if a route asks for one. */
    KeyAuthentication(@All List<Role> chosen, Provider<KeyChecker> keys, BlockingSecurityExecutor blocking) {
        this.role = chosen.get(0);
        this.keys = keys;
        this.blocking = blocking;
    }

    @Override
    public Uni<SecurityIdentity> authenticate(RoutingContext context, IdentityProviderManager providers) {
        if (role.trustsEveryCaller()) {
            return Uni.createFrom()
                    .item(QuarkusSecurityIdentity.builder()
                            .setPrincipal(new QuarkusPrincipal("local"))
                            .build());
        }
        Matcher bearer = BEARER.matcher(requireNonNullElse(context.request().getHeader("Authorization"), ""));
        return bearer.matches()
                ? blocking.executeBlocking(
                        () -> keys.get().find(bearer.group(1)).map(this::signIn).orElse(null))
                : Uni.createFrom().nullItem();
    }

    @Override
    public Uni<ChallengeData> getChallenge(RoutingContext context) {
        return Uni.createFrom()
                .item(new ChallengeData(HttpURLConnection.HTTP_UNAUTHORIZED, "WWW-Authenticate", "Bearer"));
    }

    private SecurityIdentity signIn(ApiKey key) {
        keys.get().countRequest(key);
        return QuarkusSecurityIdentity.builder()
                .setPrincipal(new QuarkusPrincipal(key.id()))
                .addAttribute(KEY, key)
                .build();
    }
}
