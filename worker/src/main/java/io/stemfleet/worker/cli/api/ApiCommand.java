package io.stemfleet.worker.cli.api;

import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.roles.api.ApiApplication;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.quarkus.QuarkusLauncher;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;

@Command(
        name = "api",
        description =
                "Serves the HTTP API and the web console on QUARKUS_HTTP_PORT, and sends the webhooks. See docs/http.md.")
public final class ApiCommand implements Callable<Integer> {
    @Override
    public Integer call() {
        Settings settings = CommandSettings.load();
        // A role's beans are made on first use, so without this a wrong setting of S3 would show only in the answers.
        FleetConnections.store(settings).close();
        return ApiApplication.launch(new QuarkusLauncher(settings), settings.api());
    }
}
