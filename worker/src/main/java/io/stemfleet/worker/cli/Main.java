package io.stemfleet.worker.cli;

import io.quarkus.runtime.annotations.QuarkusMain;
import io.stemfleet.common.Threads;
import io.stemfleet.common.Version;
import io.stemfleet.models.repository.Catalogue;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.cli.api.ApiCommand;
import io.stemfleet.worker.cli.api.KeysCommand;
import io.stemfleet.worker.cli.api.WebhooksCommand;
import io.stemfleet.worker.cli.fleet.AutoscaleCommand;
import io.stemfleet.worker.cli.fleet.BenchmarkCommand;
import io.stemfleet.worker.cli.fleet.DoctorCommand;
import io.stemfleet.worker.cli.fleet.ProvisionCommand;
import io.stemfleet.worker.cli.fleet.TenantsCommand;
import io.stemfleet.worker.cli.fleet.WorkerCommand;
import io.stemfleet.worker.cli.jobs.CancelCommand;
import io.stemfleet.worker.cli.jobs.DeadLettersCommand;
import io.stemfleet.worker.cli.jobs.DeleteCommand;
import io.stemfleet.worker.cli.jobs.EventsCommand;
import io.stemfleet.worker.cli.jobs.IndexCommand;
import io.stemfleet.worker.cli.jobs.PurgeCommand;
import io.stemfleet.worker.cli.jobs.ReportCommand;
import io.stemfleet.worker.cli.jobs.RetryCommand;
import io.stemfleet.worker.cli.jobs.StatusCommand;
import io.stemfleet.worker.cli.jobs.SubmitCommand;
import io.stemfleet.worker.cli.lab.CurateCommand;
import io.stemfleet.worker.cli.lab.EvaluateCommand;
import io.stemfleet.worker.cli.lab.TrainCommand;
import io.stemfleet.worker.cli.local.ConsoleCommand;
import io.stemfleet.worker.cli.local.DemoCommand;
import io.stemfleet.worker.cli.local.LocalCommand;
import io.stemfleet.worker.cli.separation.DemucsSyntax;
import io.stemfleet.worker.cli.separation.ModelsCommand;
import io.stemfleet.worker.cli.separation.SeparateCommand;
import io.stemfleet.worker.cli.support.ErrorMessages;
import io.stemfleet.worker.shared.config.ValueParsers;
import io.stemfleet.worker.shared.terminal.Output;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.util.List;
import java.util.function.Supplier;
import java.util.logging.Level;
import java.util.logging.Logger;
import picocli.CommandLine;
import picocli.CommandLine.Command;

@QuarkusMain
@Command(
        name = "stemfleet",
        description = "Splits music into stems, on one machine or a fleet. Start with: stemfleet demo song.mp3",
        mixinStandardHelpOptions = true,
        scope = CommandLine.ScopeType.INHERIT,
        sortOptions = false,
        usageHelpWidth = 100,
        subcommands = {
            DemoCommand.class,
            SeparateCommand.class,
            LocalCommand.class,
            ConsoleCommand.class,
            WorkerCommand.class,
            SubmitCommand.class,
            StatusCommand.class,
            EventsCommand.class,
            CancelCommand.class,
            ReportCommand.class,
            DeleteCommand.class,
            PurgeCommand.class,
            IndexCommand.class,
            RetryCommand.class,
            DeadLettersCommand.class,
            ApiCommand.class,
            KeysCommand.class,
            WebhooksCommand.class,
            TenantsCommand.class,
            DoctorCommand.class,
            BenchmarkCommand.class,
            ProvisionCommand.class,
            AutoscaleCommand.class,
            ModelsCommand.class,
            EvaluateCommand.class,
            TrainCommand.class,
            CurateCommand.class,
            CompletionCommand.class
        })
public final class Main {
    private static final int EXIT_FAILURE = 1;
    private static final int EXIT_USAGE = 2;

    private Main() {}

    public static void main(String[] arguments) {
        System.setProperty("OPT_OUT_TRACKING", "true");
        if (arguments.length == 0 || !List.of("worker", "console", "api").contains(arguments[0])) {
            // Until Quarkus starts, its log manager would format and keep every library's debug output.
            Logger.getLogger("").setLevel(Level.OFF);
        }
        if (arguments.length > 0 && arguments[0].equals("separate")) {
            // Loading libtorch stalls any thread that first calls a native method, so Jackson starts before that.
            Threads.start("catalogue", Catalogue::standard);
        }
        CommandLine command = commandLine();
        System.exit(command.execute(DemucsSyntax.normalize(arguments, command)));
    }

    static CommandLine commandLine() {
        CommandLine command = new CommandLine(new Main())
                .setCaseInsensitiveEnumValuesAllowed(true)
                .setExpandAtFiles(false) // a song may be called @home.mp3
                .setParameterExceptionHandler(Main::explainUsage)
                .setExecutionExceptionHandler((error, failed, parsed) -> {
                    Output.error(ErrorMessages.explain(error));
                    return EXIT_FAILURE;
                });
        command.registerConverter(Tenant.class, text -> converted(() -> Tenant.named(text)));
        command.registerConverter(Duration.class, text -> converted(() -> ValueParsers.duration(text)));
        command.registerConverter(
                Instant.class,
                text -> converted(() -> text.matches("\\d{4}-.*")
                        ? parseInstant(text)
                        : Instant.now().minus(ValueParsers.duration(text))));
        command.getCommandSpec().version("stemfleet " + Version.NUMBER);
        return command;
    }

    private static int explainUsage(CommandLine.ParameterException error, String[] arguments) {
        CommandLine command = error.getCommandLine();
        if (arguments.length == 0) {
            command.usage(System.err);
        } else {
            List<String> suggestions = error instanceof CommandLine.UnmatchedArgumentException unmatched
                    ? unmatched.getSuggestions()
                    : List.of();
            Output.error("%s%s. See '%s --help'"
                    .formatted(
                            error.getMessage(),
                            suggestions.isEmpty() ? "" : "; the nearest is " + suggestions.get(0),
                            command.getCommandSpec().qualifiedName()));
        }
        return EXIT_USAGE;
    }

    private static Instant parseInstant(String text) {
        return OffsetDateTime.parse(text.contains("T") ? text : text + "T00:00Z")
                .toInstant();
    }

    private static <T> T converted(Supplier<T> conversion) {
        try {
            return conversion.get();
        } catch (IllegalArgumentException | DateTimeException e) {
            throw new CommandLine.TypeConversionException(String.valueOf(e.getMessage()));
        }
    }
}
