package io.stemfleet.worker.shared.quarkus;

import io.vertx.ext.web.RoutingContext;
import java.net.HttpURLConnection;
import org.eclipse.microprofile.health.HealthCheckResponse;

/**
 * What a Quarkus process is there to do. Each role has one bean of this type, with a {@code @LookupIfProperty} on {@link #PROPERTY},
 * and nothing else asks which role is running. Other beans are created on first use, so a process has only those that its role needs.
 */
public interface Role {
    /** The launcher sets it. It is not one of the user's settings. */
    String PROPERTY = "app.role";

    HealthCheckResponse readiness();

    HealthCheckResponse liveness();

    /** Sees each HTTP request first. By default a role serves only health and metrics, so the routes of other roles stay hidden. */
    default void filter(RoutingContext request) {
        if (request.normalizedPath().matches("/q/(health|metrics)(/.*)?")) {
            request.next();
        } else {
            var unused = request.response()
                    .setStatusCode(HttpURLConnection.HTTP_NOT_FOUND)
                    .end();
        }
    }

    /** Whether every caller of the API counts as an operator, without a key. */
    default boolean trustsEveryCaller() {
        return false;
    }

    /** Whether a call to S3 waits for an outage to end, instead of failing. */
    default boolean waitsOutOutages() {
        return false;
    }
}
