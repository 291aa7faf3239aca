package io.stemfleet.worker.roles.api;

import static java.util.Objects.requireNonNullElse;

import io.micrometer.core.instrument.MeterRegistry;
import io.quarkus.arc.lookup.LookupIfProperty;
import io.stemfleet.worker.roles.api.jobs.JobWatcher;
import io.stemfleet.worker.roles.api.problems.Problem;
import io.stemfleet.worker.roles.api.routes.ConsolePages;
import io.stemfleet.worker.shared.quarkus.Role;
import io.vertx.ext.web.RoutingContext;
import jakarta.inject.Provider;
import jakarta.inject.Singleton;
import org.eclipse.microprofile.health.HealthCheckResponse;

/** The API's answers to its probes, and the routes that it serves: {@code /v1}, the console's files, health and metrics. */
@Singleton
@LookupIfProperty(name = Role.PROPERTY, stringValue = ApiRole.NAME)
final class ApiRole implements Role {
    static final String NAME = "api";

    /** No body is read past this. Each route has a lower limit of its own. */
    static final long MAX_BODY_BYTES = 1 << 20;

    private final Provider<JobWatcher> watcher;
    private final MeterRegistry meters;

    ApiRole(Provider<JobWatcher> watcher, MeterRegistry meters) {
        this.watcher = watcher;
        this.meters = meters;
    }

    @Override
    public HealthCheckResponse readiness() {
        return HealthCheckResponse.named("events")
                .status(watcher.get().isFollowing())
                .build();
    }

    @Override
    public HealthCheckResponse liveness() {
        return HealthCheckResponse.up(NAME);
    }

    @Override
    public void filter(RoutingContext context) {
        ConsolePages.SECURITY_HEADERS.forEach(context.response()::putHeader);
        String path = context.normalizedPath();
        if (!path.startsWith("/v1/") && !path.matches("/[^/]*")) {
            Role.super.filter(context);
            return;
        }
        var unused = context.addHeadersEndHandler(none -> meters.counter(
                        "stemfleet.api.requests",
                        "status",
                        String.valueOf(context.response().getStatusCode()))
                .increment());
        String length = requireNonNullElse(context.request().getHeader("Content-Length"), "0");
        if (!length.matches("\\d{1,18}") || Long.parseLong(length) > MAX_BODY_BYTES) {
            Problem.tooLarge("the body is over the limit of a request; upload audio with a link from /v1/uploads")
                    .end(context.response().putHeader("Connection", "close"));
        } else {
            context.next();
        }
    }
}
