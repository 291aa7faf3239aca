package io.stemfleet.worker.cli.jobs;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.audio.JobFailure;
import io.stemfleet.audio.encoding.EncodingRequest;
import io.stemfleet.common.Json;
import io.stemfleet.common.SafeNames;
import io.stemfleet.common.Text;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.cli.support.CommandResources;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.cli.support.MixFlags;
import io.stemfleet.worker.cli.support.RenditionFlags;
import io.stemfleet.worker.cli.support.TenantFlag;
import io.stemfleet.worker.roles.ingest.Backfill;
import io.stemfleet.worker.roles.ingest.BackfillSender;
import io.stemfleet.worker.roles.ingest.InputFilter;
import io.stemfleet.worker.roles.ingest.ListSource;
import io.stemfleet.worker.roles.ingest.RequestTemplate;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.shared.s3.InputUploader;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.terminal.Output;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
        name = "submit",
        modelTransformer = RequestFlags.class,
        description = {
            "Sends jobs to a fleet and prints their ids. Sending one again repeats no work.",
            "Kafka is at KAFKA_BOOTSTRAP_SERVERS, and S3 follows the AWS SDK's settings."
        })
public final class SubmitCommand implements Callable<Integer> {
    @Parameters(
            paramLabel = "INPUT",
            description =
                    "s3://bucket/key; s3://bucket/prefix/ for all songs under it; or a file, which is uploaded first.")
    List<String> inputs = List.of();

    @Option(
            names = "--list",
            paramLabel = "FILE",
            description =
                    "More jobs: CSV whose header names request fields, JSON Lines, or one input to a line. It is a file, s3://bucket/key, or - for standard input. Flags fill in what a row leaves empty.")
    @Nullable
    String list;

    @Option(
            names = "--suffix",
            split = ",",
            paramLabel = "END",
            description =
                    "Under a prefix, only keys that end so; '*' for all. Default: those of audio and video files.")
    List<String> suffixes = List.of();

    @Option(names = "--json", description = "Print each request as JSON in place of its id.")
    boolean json;

    @Option(
            names = "--request",
            paramLabel = "FILE",
            description = "A request as JSON, or - for standard input. Flags override its fields.")
    @Nullable
    Path requestFile;

    @Option(names = "--bulk", description = "Use the lane for work that can wait.")
    boolean bulk;

    @Option(names = "--wait", description = "Follow the job, print its outcome as JSON, and fail unless it completed.")
    boolean wait;

    @Option(names = "--timeout", paramLabel = "TIME", description = "Stop waiting after this long, such as 10m.")
    Duration timeout = Duration.ofDays(365);

    @Option(names = "--dry-run", description = "Print the request as the fleet would read it, and send nothing.")
    boolean dryRun;

    @Mixin
    RenditionFlags moreFiles = new RenditionFlags();

    @Mixin
    MixFlags mixes = new MixFlags();

    @Mixin
    TenantFlag tenant = new TenantFlag();

    @Spec
    @Nullable
    CommandSpec command;

    private boolean hasWarnedOfModel;
    private boolean hasWarnedOfBatch;

    @Override
    public Integer call() throws IOException {
        Settings settings = CommandSettings.load();
        tenant.refuseIfRemoved(settings);
        ObjectNode requestJson = Json.MAPPER.createObjectNode();
        if (requestFile != null) {
            try (InputStream in = open(requestFile)) {
                requestJson = settings.limits().messageReader().readObject(in.readNBytes(1 << 20));
            }
        }
        RequestFlags.applyTo(requestJson, requireNonNull(command));
        moreFiles.applyTo(requestJson);
        mixes.applyTo(requestJson);
        EncodingRequest.requirePossible(Request.fromJson(requestJson.deepCopy().put("input", "s3://any/input")));
        boolean many = list != null || inputs.size() > 1 || inputs.stream().anyMatch(Backfill::isPrefix);
        return many
                ? sendMany(
                        settings,
                        RequestTemplate.of(requestJson, () -> CommandResources.modelLibrary(settings), Output::warn))
                : sendOne(settings, requestJson);
    }

    private int sendOne(Settings settings, ObjectNode requestJson) {
        Optional<String> input = inputs.stream().findFirst();
        input.ifPresent(each -> requestJson.put("input", each.contains("://") ? each : "s3://to-be/uploaded"));
        Request request = Request.fromJson(requestJson); // before any upload, so that a wrong flag costs nothing
        warnIfBatchHasNoModel(request);
        if (dryRun) {
            print(request);
            return 0;
        }
        if (input.isPresent() && !input.get().contains("://")) {
            try (ObjectStore store = FleetConnections.store(settings)) {

                request = Request.fromJson(requestJson.put(
                        "input",
                        new InputUploader(store, settings.storage())
                                .upload(Path.of(input.get()), tenant.get())
                                .toString()));
            }
        }
        try (FleetClient fleet = FleetConnections.connect(settings, tenant)) {
            if (wait) {
                await(fleet, request);
            } else {
                KafkaFutures.join(fleet.submit(request, lane()));
                print(request);
            }
        }
        return 0;
    }

    private int sendMany(Settings settings, RequestTemplate template) throws IOException {
        if (wait) {
            throw new UsageException(
                    "--wait follows one job; send many with --batch, and follow them with 'stemfleet status --batch NAME --follow'");
        }
        try (ObjectStore store = FleetConnections.store(settings);
                FleetClient fleet = dryRun ? null : FleetConnections.connect(settings, tenant)) {
            String namedBatch = requireNonNull(command).findOption("--batch").getValue();
            BackfillSender sender = new BackfillSender(
                    request -> {
                        warnIfBatchHasNoModel(request);
                        warnIfInOtherBatch(request, namedBatch);
                        return fleet == null
                                ? CompletableFuture.completedFuture(request)
                                : fleet.submit(request, lane());
                    },
                    this::print,
                    Output::error);
            Function<Path, S3Location> upload = file -> dryRun
                    ? placeholder(file)
                    : new InputUploader(store, settings.storage()).upload(file, tenant.get());
            Backfill backfill = new Backfill(
                    store,
                    template,
                    new InputFilter(List.of(), suffixes, settings.storage().stateLocation()),
                    upload,
                    sender);
            try (backfill) {
                inputs.forEach(backfill::add);
                if (list != null) {
                    new ListSource(list, store).addTo(backfill, Output::warn);
                }
                backfill.finish();
            } catch (UsageException
                    | IllegalArgumentException
                    | JobFailure
                    | UncheckedIOException
                    | IOException stopped) {
                long sent = sender.finish().sent();
                if (sent > 0 || stopped.getCause() instanceof JobFailure) {
                    Output.note("Jobs sent before the command stopped: " + sent);
                }
                throw stopped;
            }
            return summarize(sender.finish(), backfill.skipped());
        }
    }

    /** Returns the exit status. */
    private static int summarize(BackfillSender.Totals totals, long skipped) {
        Output.note("Jobs: %d. Objects passed over, as no songs: %d. Bad inputs: %d"
                .formatted(totals.sent(), skipped, totals.refused()));
        if (totals.sent() == 0 && totals.refused() == 0) {
            throw new UsageException(
                    "there is nothing to send" + (skipped == 0 ? "" : "; --suffix says which objects are songs"));
        }
        return totals.refused() == 0 ? 0 : 1;
    }

    private void await(FleetClient fleet, Request request) {
        Output.note("Waiting for the job " + request.id());
        Event.Outcome outcome = FleetConnections.await(fleet, request, lane(), timeout, request.id());
        Output.json(outcome);
        if (!(outcome instanceof Event.Completed)) {
            throw new UsageException(FleetConnections.describe(outcome));
        }
    }

    private static S3Location placeholder(Path file) {
        UncheckedIo.requireReadable(file);
        return new S3Location("to-be", "uploaded/" + SafeNames.segment(file.toString()));
    }

    private Lane lane() {
        return bulk ? Lane.BULK : Lane.ORDINARY;
    }

    private void print(Request request) {
        if (json || dryRun) {
            Output.json(request.toJson());
        } else {
            Output.result(request.id());
        }
    }

    private void warnIfInOtherBatch(Request request, @Nullable String named) {
        if (named != null && !Text.trim(named).equals(request.batch()) && !hasWarnedOfBatch) {
            hasWarnedOfBatch = true;
            Output.warn(
                    "the list has a column 'batch', and its values win over --batch. Rename the column if it means something else");
        }
    }

    /** The id of such a job does not depend on the model, so after a change of the default it would replay the old stems. */
    private void warnIfBatchHasNoModel(Request request) {
        if (request.batch() != null && request.model() == null && !hasWarnedOfModel) {
            hasWarnedOfModel = true;
            Output.warn(
                    "the batch names no model. New jobs get the workers' default, and jobs that have run before keep the stems of whichever model made them. Name one with --model");
        }
    }

    private static InputStream open(Path file) throws IOException {
        if (file.toString().equals("-")) {
            return System.in;
        }
        UncheckedIo.requireReadable(file);
        return Files.newInputStream(file);
    }
}
