package io.stemfleet.worker.cli.local;

import static java.util.Objects.requireNonNullElseGet;

import io.stemfleet.common.Checks;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Threads;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.cli.support.CommandResources;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.EventLines;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.cli.support.ModelFlags;
import io.stemfleet.worker.cli.support.StemPaths;
import io.stemfleet.worker.roles.local.DemoSong;
import io.stemfleet.worker.roles.local.LocalStack;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.host.Ports;
import io.stemfleet.worker.shared.models.ModelLibrary;
import io.stemfleet.worker.shared.s3.Downloader;
import io.stemfleet.worker.shared.s3.InputUploader;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.terminal.Output;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "demo",
        description = {
            "Runs the whole job: starts a local Kafka broker, S3 server and worker, sends them a song, saves its stems and stops.",
            "It downloads nothing. For a model that a business may use, run 'stemfleet models fetch scnet', and add --model scnet.",
            "Without --model, it uses htdemucs (for research only) if that has been fetched, and otherwise the bundled starter."
        })
public final class DemoCommand implements Callable<Integer> {

    @Parameters(
            paramLabel = "FILE",
            arity = "0..1",
            description = "A song. Without one, a few seconds of music are made up.")
    @Nullable
    Path file;

    @Option(
            names = {"-o", "--out"},
            paramLabel = "DIR",
            description = "Stems go to DIR/<model>/<track>/. Default: separated.")
    Path out = Path.of("separated");

    @Option(
            names = "--save-song",
            paramLabel = "FILE",
            description = "Keep the song that is made up, as a new WAV file.")
    @Nullable
    Path savedSong;

    @Mixin
    PortFlags ports = new PortFlags();

    @Mixin
    ModelFlags.Running model = new ModelFlags.Running();

    @Override
    public Integer call() throws Exception {
        Optional.ofNullable(file).ifPresent(UncheckedIo::requireReadable);
        if (savedSong != null) {
            Checks.require(file == null, "--save-song keeps the song that is made up, so give no FILE with it");
            Checks.require(!Files.exists(savedSong), "%s exists already; give --save-song another name", savedSong);
        }
        Map<String, String> flags = model.asSettings();
        flags.put("stemfleet.models.download", "false");
        Settings settings = CommandSettings.load(flags);
        String name = CommandResources.modelLibrary(settings).defaultName(StopSignal.NONE);
        flags.put("stemfleet.model", name);
        if (settings.find("stemfleet.precision").isEmpty()) {
            flags.put("stemfleet.precision", "fp32"); // probing precisions costs more than it saves on one song
        }
        StemPaths.makeFolderOf(out.resolve("any"));

        int kafkaPort = requireNonNullElseGet(ports.kafka, Ports::anyFree);
        int s3Port = requireNonNullElseGet(ports.s3, Ports::anyFree);
        OptionalInt consolePort = ports.chosenConsolePort(kafkaPort, s3Port);
        Path data = Files.createTempDirectory("stemfleet-demo");
        LocalStack stack = new LocalStack(data, kafkaPort, s3Port, flags);
        Runtime.getRuntime().addShutdownHook(new Thread(stack::discard));
        Output.note("Starting a Kafka broker, an S3 server and a worker with the model " + name);
        stack.start(1, consolePort);
        consolePort.ifPresent(
                port -> Output.note("Until the demo ends, its console is at http://127.0.0.1:" + port + "/"));
        Path song = file != null ? file : DemoSong.write(CommandResources.ffmpeg(settings), data);
        if (savedSong != null) {
            StemPaths.save(savedSong, to -> UncheckedIo.run(() -> Files.copy(song, to)));
            Output.result(savedSong.toString());
        }
        run(stack, song, new StemPaths(out, name, StemPaths.DEFAULT_PATTERN));
        if (name.startsWith(ModelLibrary.BUNDLED)) {
            Output.note(ModelLibrary.STARTER_NOTE);
        } else if (name.equals(ModelLibrary.BEST)) {
            Output.note(ModelLibrary.COMMERCIAL_NOTE + ". This run used htdemucs, which is licensed for research only");
        }
        return 0;
    }

    private static void run(LocalStack stack, Path song, StemPaths paths) throws Exception {
        Settings settings = stack.settings();
        try (ObjectStore store = ObjectStore.failingFast(stack.s3(), settings.storage(), settings.retry());
                FleetClient fleet = new FleetClient(
                        settings.kafka().properties(), settings.queue().topics())) {
            Request request = Request.of(new InputUploader(store, settings.storage())
                            .upload(song, Tenant.NONE)
                            .toString())
                    .build();
            Output.note("Sent the job for " + request.input() + " to "
                    + settings.queue().topics().requests(Lane.ORDINARY));
            CompletableFuture<Event.Outcome> outcome = Threads.inBackground(() -> FleetConnections.await(
                    fleet, request, Lane.ORDINARY, Duration.ofDays(1), String.valueOf(song.getFileName())));
            while (!outcome.isDone()) {
                stack.requireAlive();
                Clock.SYSTEM.sleep(Duration.ofMillis(50));
            }
            if (!(Threads.join(outcome) instanceof Event.Completed completed)) {
                throw new UsageException(song + ": " + FleetConnections.describe(Threads.join(outcome)));
            }
            completed.warnings().forEach(warning -> Output.warn(EventLines.of(warning)));
            for (Event.StemFile stem : completed.stems()) {
                Path saved = paths.of(song, stem.name(), completed.format());
                StemPaths.save(
                        saved, to -> new Downloader(store).fetch(stem.uri(), null, to, size -> {}, StopSignal.NONE));
                Output.result(saved.toString());
            }
        }
    }
}
