package io.stemfleet.worker.cli.local;

import io.stemfleet.worker.roles.local.console.ConsoleApplication;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.host.ParentProcess;
import io.stemfleet.worker.shared.quarkus.QuarkusLauncher;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(name = "console", hidden = true, description = "Serves the web console. 'stemfleet local' starts it.")
public final class ConsoleCommand implements Callable<Integer> {
    @Parameters(paramLabel = "PORT", description = "The HTTP ports of the local workers.")
    List<Integer> workerPorts = List.of();

    @Override
    public Integer call() {
        ParentProcess.exitWhenItEnds();
        Settings settings = Settings.load(Map.of());
        return ConsoleApplication.launch(new QuarkusLauncher(settings), settings.api(), workerPorts);
    }
}
