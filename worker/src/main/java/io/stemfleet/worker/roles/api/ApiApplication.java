package io.stemfleet.worker.roles.api;

import io.quarkus.arc.Unremovable;
import io.quarkus.runtime.Quarkus;
import io.quarkus.runtime.QuarkusApplication;
import io.stemfleet.worker.roles.api.jobs.JobWatcher;
import io.stemfleet.worker.roles.api.webhooks.WebhookLoop;
import io.stemfleet.worker.shared.config.ApiConfig;
import io.stemfleet.worker.shared.quarkus.QuarkusLauncher;
import io.stemfleet.worker.shared.terminal.Terminal;
import jakarta.inject.Singleton;
import java.util.List;
import java.util.stream.Collectors;

/** The Quarkus application of {@code stemfleet api}. */
@Singleton
@Unremovable
public class ApiApplication implements QuarkusApplication {
    /** A request that waits for its job has no thread, so this many serve any number of those. */
    private static final int THREADS = 64;

    private final JobWatcher watcher;
    private final WebhookLoop webhooks;

    ApiApplication(JobWatcher watcher, WebhookLoop webhooks) {
        this.watcher = watcher;
        this.webhooks = webhooks;
    }

    public static int launch(QuarkusLauncher quarkus, ApiConfig config) {
        return configure(quarkus, config.corsOrigins().values())
                .setDefault("quarkus.log.console.json.enabled", !Terminal.isInteractive())
                .set("quarkus.http.limits.max-body-size", ApiRole.MAX_BODY_BYTES)
                // Behind a load balancer that ends TLS, the console's own origin is known only from these headers.
                .setDefault("quarkus.http.proxy.proxy-address-forwarding", true)
                .setDefault("quarkus.http.proxy.allow-x-forwarded", true)
                .run(ApiRole.NAME, ApiApplication.class);
    }

    /** Sets what every process that serves the API needs. */
    public static QuarkusLauncher configure(QuarkusLauncher quarkus, List<String> origins) {
        quarkus.setDefault("quarkus.thread-pool.max-threads", THREADS);
        return origins.isEmpty()
                ? quarkus
                : quarkus.set("quarkus.http.cors.enabled", true)
                        .set(
                                "quarkus.http.cors.origins",
                                origins.stream()
                                        .map(origin -> origin.replaceFirst("^(https?://.*)/$", "$1"))
                                        .collect(Collectors.joining(",")))
                        .set("quarkus.http.cors.access-control-allow-credentials", false)
                        .set("quarkus.http.cors.exposed-headers", "Location,Retry-After");
    }

    /** Starts the work that goes on between requests. */
    public void start() {
        watcher.start();
        webhooks.start();
    }

    @Override
    public int run(String... arguments) {
        start();
        Quarkus.waitForExit();
        return 0;
    }
}
