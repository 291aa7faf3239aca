package io.stemfleet.worker.cli.jobs;

import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Json;
import io.stemfleet.common.Text;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.internal.MessageChecks;
import io.stemfleet.worker.cli.support.CommandResources;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.ErrorMessages;
import io.stemfleet.worker.cli.support.EventLines;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.cli.support.TenantFlag;
import io.stemfleet.worker.shared.batches.BatchStatus;
import io.stemfleet.worker.shared.batches.BatchTracker;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.operations.JobLookup;
import io.stemfleet.worker.shared.operations.JobStatus;
import io.stemfleet.worker.shared.operations.QueueSearch;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.terminal.Output;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableSet;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "status",
        description = "Says where a job, the jobs of an asset, or a batch stand. It fails if it finds no trace of it.")
public final class StatusCommand implements Runnable {

    @Parameters(paramLabel = "ID", arity = "0..1", description = "The job's id.")
    @Nullable
    String id;

    @Option(names = "--batch", paramLabel = "NAME", description = "Count the jobs of this batch.")
    @Nullable
    String batch;

    @Option(
            names = "--asset",
            paramLabel = "KEY",
            description = "List the jobs on this asset that workers have taken, newest first.")
    @Nullable
    String asset;

    @Option(
            names = {"-f", "--follow"},
            description = "With --batch, show a progress bar until no job is queued or running.")
    boolean follow;

    @Option(
            names = "--json",
            description =
                    "Print JSON: a batch's counts, a job's outcome, or else its id, retry and status, which is queued, running, deleted, purged or unknown.")
    boolean json;

    @Mixin
    TenantFlag tenant = new TenantFlag();

    @Override
    public void run() {
        if (Stream.of(id, batch, asset).filter(Objects::nonNull).count() != 1) {
            throw new UsageException("give a job's id, or --batch NAME, or --asset KEY, but only one of them");
        }
        Checks.require(
                !follow || batch != null, "--follow needs --batch; follow one job with 'stemfleet events --follow'");
        Optional.ofNullable(id).ifPresent(this::showJob);
        Optional.ofNullable(batch).ifPresent(this::showBatch);
        Optional.ofNullable(asset).map(Text::trim).ifPresent(this::showAsset);
    }

    private void showAsset(String key) {
        MessageChecks.requireAsset(key);
        Settings settings = CommandSettings.load();
        try (ObjectStore store = FleetConnections.store(settings)) {
            tenant.requireInState(store, settings);
            List<JobStatus> jobs =
                    JobLookup.inS3(store, settings.storage(), tenant.get()).ofAsset(key);
            if (jobs.isEmpty()) {
                throw new UsageException(
                        "no worker has taken a job on the asset %s. Jobs that are still queued are not listed"
                                        .formatted(Text.quote(key))
                                + tenant.hint());
            }
            jobs.forEach(this::print);
        }
    }

    private void showBatch(String name) {
        Settings settings = CommandSettings.load();
        tenant.requireInKafka(settings);
        try (ScratchSpace scratch = CommandResources.scratchSpace(settings);
                BatchTracker tracker = FleetConnections.trackBatch(settings, tenant.get(), name, scratch)) {
            BatchStatus status = follow ? BatchReport.follow(tracker, name) : FleetConnections.readBatch(tracker, name);
            if (json) {
                Output.json(status);
            } else {
                BatchReport.print(status);
            }
        }
    }

    private void showJob(String jobId) {
        MessageChecks.requireJob(jobId, 0);
        Settings settings = CommandSettings.load();
        try (ObjectStore store = FleetConnections.store(settings)) {
            tenant.requireInState(store, settings);
            JobStatus status = JobLookup.inS3(store, settings.storage(), tenant.get())
                    .ofId(jobId, () -> queuedRuns(settings, jobId));
            print(status);
            if (status.phase() == JobStatus.Phase.UNKNOWN) {
                throw new UsageException(
                        "no worker has taken the job %s, and it was not found in the queue: it was never sent, was rejected, or its state has expired"
                                        .formatted(Text.quote(jobId))
                                + tenant.hint());
            }
        }
    }

    /** The state in S3 is still worth showing to someone who cannot read the queue. */
    private NavigableSet<Integer> queuedRuns(Settings settings, String jobId) {
        try {
            return new QueueSearch(
                            settings.kafka(),
                            settings.queue(),
                            settings.limits().messageReader(),
                            tenant.get())
                    .runsOf(jobId);
        } catch (KafkaException e) {
            Output.warn("the queue could not be searched. " + ErrorMessages.explain(e));
            return new TreeSet<>();
        }
    }

    private void print(JobStatus status) {
        if (json) {
            Output.json(status.toJson());
        } else if (status.outcome().isEmpty()) {
            Output.result(status.id() + "  " + status.phase());
        } else {
            print(Json.MAPPER.convertValue(status.outcome().get(), Event.class));
        }
    }

    private void print(Event event) {
        Output.result(EventLines.of(event)
                + (asset != null && event instanceof Event.Completed completed ? "  " + completed.model() : ""));
        if (event instanceof Event.Completed completed) {
            List<List<String>> rows = new ArrayList<>();
            for (Event.StemFile stem : completed.stems()) {
                rows.add(List.of("  " + stem.name(), stem.uri().toString()));
                stem.renditions()
                        .forEach(rendition ->
                                rows.add(List.of("", rendition.uri().toString())));
            }
            Optional.ofNullable(completed.niStems())
                    .ifPresent(file -> rows.add(List.of("  niStems", file.uri().toString())));
            Output.table(rows);
            completed.warnings().forEach(warning -> Output.warn(EventLines.of(warning)));
        }
    }
}
