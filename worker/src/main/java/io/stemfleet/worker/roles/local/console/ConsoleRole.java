package io.stemfleet.worker.roles.local.console;

import static java.util.Objects.requireNonNullElse;

import io.quarkus.arc.lookup.LookupIfProperty;
import io.stemfleet.common.Json;
import io.stemfleet.worker.roles.api.routes.ConsolePages;
import io.stemfleet.worker.shared.config.ApiConfig;
import io.stemfleet.worker.shared.quarkus.Role;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import jakarta.inject.Singleton;
import java.net.HttpURLConnection;
import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.eclipse.microprofile.health.HealthCheckResponse;

/** The console has no login, so its filter keeps other web sites that the user has open from calling it. */
@Singleton
@LookupIfProperty(name = Role.PROPERTY, stringValue = ConsoleRole.NAME)
final class ConsoleRole implements Role {
    static final String NAME = "console";

    /** A page that a developer serves on this machine. */
    static final String LOCAL_ORIGIN = "https?://(localhost|127[.]0[.]0[.]1)(:[0-9]+)?";

    private final List<String> allowedOrigins;

    ConsoleRole(ApiConfig config) {
        this.allowedOrigins = config.corsOrigins().values();
    }

    @Override
    public boolean trustsEveryCaller() {
        return true;
    }

    @Override
    public HealthCheckResponse readiness() {
        return HealthCheckResponse.up(NAME);
    }

    @Override
    public HealthCheckResponse liveness() {
        return HealthCheckResponse.up(NAME);
    }

    @Override
    public void filter(RoutingContext context) {
        ConsolePages.SECURITY_HEADERS.forEach(context.response()::putHeader);
        if (isFromOurPage(context.request()) || isFromDevelopmentPage(context)) {
            context.next();
        } else {
            String error = "only the console's own page at http://127.0.0.1:%d/ may ask"
                    .formatted(context.request().localAddress().port());
            var unused = context.response()
                    .setStatusCode(HttpURLConnection.HTTP_FORBIDDEN)
                    .putHeader("Content-Type", "application/json")
                    .end(Buffer.buffer(Json.bytes(Map.of("error", error))));
        }
    }

    private boolean isFromDevelopmentPage(RoutingContext context) {
        String origin = requireNonNullElse(context.request().getHeader("Origin"), "");
        return context.normalizedPath().startsWith("/v1/")
                && (origin.matches(LOCAL_ORIGIN) || allowedOrigins.contains(origin));
    }

    /** The Host check stops a site whose name was pointed at loopback (DNS rebinding). The others stop cross-site requests. */
    private static boolean isFromOurPage(HttpServerRequest request) {
        UnaryOperator<String> header = name -> requireNonNullElse(request.getHeader(name), "");
        String host = requireNonNullElse(request.getHeader("Host"), String.valueOf(request.authority()));
        boolean followsALink = request.method().equals(HttpMethod.GET) && "/".equals(request.path());
        return host.matches("(?i)(127\\.0\\.0\\.1|localhost)(:\\d{1,5})?")
                && List.of("", "http://" + host).contains(header.apply("Origin"))
                && (followsALink || header.apply("Sec-Fetch-Site").matches("|none|same-origin"));
    }
}
