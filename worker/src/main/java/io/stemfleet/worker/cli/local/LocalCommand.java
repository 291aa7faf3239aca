package io.stemfleet.worker.cli.local;

import static java.util.Objects.requireNonNullElse;

import io.stemfleet.common.Checks;
import io.stemfleet.common.StopSignal;
import io.stemfleet.worker.cli.support.CommandResources;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.ModelFlags;
import io.stemfleet.worker.roles.local.Installation;
import io.stemfleet.worker.roles.local.LocalStack;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.host.Ports;
import io.stemfleet.worker.shared.models.ModelLibrary;
import io.stemfleet.worker.shared.terminal.Output;
import java.nio.file.Path;
import java.util.OptionalInt;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "local",
        description =
                "Keeps a Kafka broker, an S3 server, workers and a web console running on loopback, until Ctrl-C. It prints a line starting 'ready' when they are.")
public final class LocalCommand implements Runnable {
    private static final int MAX_WORKERS = 64;
    private static final int DEFAULT_KAFKA_PORT = 9092;
    private static final int DEFAULT_S3_PORT = 9000;
    private static final int DEFAULT_CONSOLE_PORT = 8088;

    @Mixin
    PortFlags ports = new PortFlags();

    @Option(
            names = "--data",
            paramLabel = "DIR",
            description = "Keeps the topics, objects and logs. Default: stemfleet-data.")
    Path data = Path.of("stemfleet-data");

    @Option(names = "--workers", paramLabel = "N", description = "Default: 1. With 0, bring your own.")
    int workers = 1;

    @Mixin
    ModelFlags.Running model = new ModelFlags.Running();

    @Override
    public void run() {
        Checks.require(
                workers >= 0 && workers <= MAX_WORKERS, "--workers must be from 0 to %d, not %d", MAX_WORKERS, workers);
        Settings settings = CommandSettings.load(model.asSettings());
        if (workers > 0
                && settings.models().defaultModel().isEmpty()
                && settings.models().repository().isEmpty()) {
            String name = CommandResources.modelLibrary(settings).defaultName(StopSignal.NONE);
            Output.note("The default model is " + name
                    + (name.equals(ModelLibrary.BEST) ? "" : ". " + ModelLibrary.STARTER_NOTE));
        }
        int kafkaPort = requireNonNullElse(ports.kafka, DEFAULT_KAFKA_PORT);
        int s3Port = requireNonNullElse(ports.s3, DEFAULT_S3_PORT);
        LocalStack stack = new LocalStack(data, kafkaPort, s3Port, model.asSettings());
        Runtime.getRuntime().addShutdownHook(new Thread(stack::close));
        int port = ports.chosenConsolePort(kafkaPort, s3Port).orElseGet(() -> defaultConsolePort(kafkaPort, s3Port));
        String console = "http://127.0.0.1:" + port + "/";
        stack.start(workers, OptionalInt.of(port));
        Output.result("ready kafka=%s s3=%s bucket=%s workers=%d console=%s"
                .formatted(
                        stack.kafkaAddress(),
                        stack.s3Endpoint(),
                        stack.settings().storage().bucket(),
                        workers,
                        console));
        Output.note(
                "Open " + console + " and drop a song on it. The HTTP API is at " + console + "v1/, and needs no key");
        Output.note("Logs are in " + data.resolve("logs") + ". To reach the stack from another shell:");
        Output.note(
                "  export KAFKA_BOOTSTRAP_SERVERS=%s AWS_ENDPOINT_URL_S3=%s AWS_ACCESS_KEY_ID=%s AWS_SECRET_ACCESS_KEY=%s"
                        .formatted(stack.kafkaAddress(), stack.s3Endpoint(), Installation.KEY, Installation.SECRET));
        stack.healthPorts()
                .forEach(workerPort ->
                        Output.note("A worker serves http://127.0.0.1:" + workerPort + "/q/health and /q/metrics"));
        stack.supervise(Output::note);
    }

    private static int defaultConsolePort(int kafkaPort, int s3Port) {
        return PortFlags.suitsConsole(DEFAULT_CONSOLE_PORT, kafkaPort, s3Port) ? DEFAULT_CONSOLE_PORT : Ports.anyFree();
    }
}
