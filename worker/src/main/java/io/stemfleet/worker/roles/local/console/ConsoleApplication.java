package io.stemfleet.worker.roles.local.console;

import io.quarkus.arc.Unremovable;
import io.quarkus.runtime.Quarkus;
import io.quarkus.runtime.QuarkusApplication;
import io.stemfleet.worker.roles.api.ApiApplication;
import io.stemfleet.worker.shared.config.ApiConfig;
import io.stemfleet.worker.shared.quarkus.QuarkusLauncher;
import jakarta.inject.Singleton;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The Quarkus application behind the local web console and API. {@code stemfleet local} starts it as a child process. */
@Singleton
@Unremovable
public class ConsoleApplication implements QuarkusApplication {
    /** The property that lists the HTTP ports of the local stack's workers. */
    static final String WORKER_PORTS = "app.console.worker-ports";

    private final FleetMonitor monitor;
    private final ApiApplication api;

    ConsoleApplication(FleetMonitor monitor, ApiApplication api) {
        this.api = api;
        this.monitor = monitor;
    }

    public static int launch(QuarkusLauncher quarkus, ApiConfig config, List<Integer> workerPorts) {
        List<String> origins = Stream.concat(
                        Stream.of("/" + ConsoleRole.LOCAL_ORIGIN + "/"), config.corsOrigins().values().stream())
                .toList();
        return ApiApplication.configure(quarkus, origins)
                .set(WORKER_PORTS, workerPorts.stream().map(String::valueOf).collect(Collectors.joining(",")))
                .set("quarkus.log.console.json.enabled", false)
                // Our own limit on an upload applies instead, and its error names the setting.
                .set("quarkus.http.limits.max-body-size", "1024T")
                .run(ConsoleRole.NAME, ConsoleApplication.class);
    }

    @Override
    public int run(String... arguments) {
        monitor.start();
        api.start();
        Quarkus.waitForExit();
        return 0;
    }
}
