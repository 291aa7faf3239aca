package io.stemfleet.worker.cli.jobs;

import static java.util.Objects.requireNonNull;

import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.internal.records.Deletion;
import io.stemfleet.worker.cli.support.CommandResources;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.ErrorMessages;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.cli.support.TenantFlag;
import io.stemfleet.worker.shared.batches.BatchStatus;
import io.stemfleet.worker.shared.batches.BatchTracker;
import io.stemfleet.worker.shared.batches.TrackedJob;
import io.stemfleet.worker.shared.batches.TrackedJobs;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.removal.RemovalReport;
import io.stemfleet.worker.shared.removal.Remover;
import io.stemfleet.worker.shared.removal.Target;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.tenants.TenantList;
import io.stemfleet.worker.shared.terminal.Output;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** What {@code purge} and {@code delete} share. Each option that selects jobs may be repeated, and they add up. */
abstract class RemovalCommand implements Callable<Integer> {
    private static final int MAX_NAMED_JOBS = 5;

    @Parameters(
            paramLabel = "ID|INPUT",
            description = "A job's id, or s3://bucket/key for all jobs on any version of that object.")
    List<String> names = List.of();

    @Option(names = "--id", paramLabel = "ID", description = "A job's id, even if it starts with s3://.")
    List<String> ids = List.of();

    @Option(names = "--input", paramLabel = "URI", description = "All jobs on any version of this object.")
    List<String> inputs = List.of();

    @Option(names = "--asset", paramLabel = "KEY", description = "All jobs on this asset.")
    List<String> assets = List.of();

    @Option(
            names = "--sha256",
            paramLabel = "HASH",
            description = "All jobs whose input had this content, under any key.")
    List<String> contents = List.of();

    @Option(
            names = "--batch",
            paramLabel = "NAME",
            description = "The jobs of this batch, except those that it only replayed.")
    List<String> batches = List.of();

    @Option(names = "--dry-run", description = "List what would go, and change nothing.")
    boolean dryRun;

    @Option(names = "--must-exist", description = "Fail for a target that matches no job, and write no marker for it.")
    boolean mustExist;

    @Option(names = "--json", description = "Print one JSON object for each target.")
    boolean json;

    @Mixin
    TenantFlag tenant = new TenantFlag();

    @Spec
    @Nullable
    CommandSpec command;

    private final Deletion.Status status;

    RemovalCommand(Deletion.Status status) {
        this.status = status;
    }

    @Override
    public Integer call() {
        List<Target> targets = targets();
        Settings settings = CommandSettings.load();
        Remover.Options options = new Remover.Options(status == Deletion.Status.PURGED, dryRun, mustExist);
        RemovalMessages messages = new RemovalMessages(
                settings, tenant.get(), dryRun ? Optional.of(this::printPlanned) : Optional.empty());
        List<RemovalReport> reports;
        try (ObjectStore store = FleetConnections.store(settings);
                messages) {
            tenant.requireInState(store, settings);
            reports = new Remover(settings.storage(), store, tenant.get(), options, messages)
                    .remove(targets, (batch, action) -> forEachJob(settings, batch, action));
            reports.forEach(this::print);
            warnIfTenantsWereLeftOut(store, settings);
        }
        return messages.haveBeenSent()
                        && reports.stream()
                                .allMatch(report -> report.remaining().isEmpty())
                ? 0
                : 1;
    }

    /** Whoever takes a recording down must not believe that this has reached the tenants' copies. */
    private void warnIfTenantsWereLeftOut(ObjectStore store, Settings settings) {
        if (tenant.named().isEmpty()
                && !FleetState.inS3(store, settings.storage())
                        .store(StopSignal.NONE)
                        .isEmpty(TenantList.STORED.folder())) {
            Output.warn("this covers only the jobs without a tenant. For a tenant's jobs, run it with --tenant NAME");
        }
    }

    private List<Target> targets() {
        List<Target> targets = new ArrayList<>();
        names.forEach(name -> targets.add(new Target(Target.Kind.ID_OR_INPUT, name)));
        ids.forEach(id -> targets.add(new Target(Target.Kind.ID, id)));
        inputs.forEach(input -> targets.add(new Target(Target.Kind.INPUT, input)));
        assets.forEach(asset -> targets.add(new Target(Target.Kind.ASSET, asset)));
        contents.forEach(hash -> targets.add(new Target(Target.Kind.CONTENT, hash)));
        batches.forEach(batch -> targets.add(new Target(Target.Kind.BATCH, batch)));
        if (targets.isEmpty()) {
            throw new CommandLine.ParameterException(
                    requireNonNull(command).commandLine(),
                    "Missing required parameter: 'ID|INPUT', or one of --id, --input, --asset, --sha256 and --batch");
        }
        return targets;
    }

    private void forEachJob(Settings settings, String batch, Consumer<TrackedJob> action) {
        try (ScratchSpace scratch = CommandResources.scratchSpace(settings);
                BatchTracker tracker = FleetConnections.trackBatch(settings, tenant.get(), batch, scratch)) {
            tracker.ignoreAssetsAndModels();
            tracker.update();
            long queued =
                    tracker.statuses().stream().mapToLong(BatchStatus::queued).sum();
            if (queued > 0 && status == Deletion.Status.DELETED) {
                Output.warn(
                        "%d jobs of %s are still queued, and will make their stems. To stop them, run 'stemfleet cancel --batch' first"
                                .formatted(queued, Text.quote(batch)));
            }
            TrackedJobs.forEach(tracker, action);
        } catch (KafkaException e) {
            throw new IllegalArgumentException(ErrorMessages.explain(e), e);
        }
    }

    private synchronized void printPlanned(Deletion planned) {
        if (!json) {
            Output.result(planned.id() + (planned.asset() == null ? "" : "  " + planned.asset()));
            planned.uris().forEach(file -> Output.result("  " + file));
        }
    }

    private void print(RemovalReport report) {
        String target = Text.quote(report.target());
        if (json) {
            Output.json(report);
        } else if (report.mark() != null || !report.jobs().isEmpty() || report.spared() > 0) {
            Output.result(summary(report));
        }
        report.remaining()
                .forEach(problem -> Output.error("%s is not fully %s: %s".formatted(target, status, problem)));
        if (report.jobs().isEmpty() && report.remaining().isEmpty() && report.spared() == 0) {
            Output.warn("no job %swas found for %s"
                    .formatted(status == Deletion.Status.DELETED ? "with stems " : "", target));
        }
        if (!report.otherJobs().isEmpty()) {
            Output.warn(
                    "%d other job(s) have the same input or content as %s, and were left alone: %s%s. To purge those too, give %s"
                            .formatted(
                                    report.otherJobs().size(),
                                    target,
                                    report.otherJobs().stream()
                                            .limit(MAX_NAMED_JOBS)
                                            .map(Text::quote)
                                            .collect(Collectors.joining(", ")),
                                    report.otherJobs().size() > MAX_NAMED_JOBS ? " and more" : "",
                                    Stream.concat(
                                                    Stream.of("--input URI"),
                                                    report.sha256().stream()
                                                            .limit(MAX_NAMED_JOBS)
                                                            .map(hash -> "--sha256 " + hash))
                                            .collect(Collectors.joining(" or "))));
        }
        if (report.replicated()) {
            Output.warn(
                    "S3 replicates the stems of %s, and does not repeat their deletion in the other bucket. Delete them there too"
                            .formatted(target));
        }
    }

    private String summary(RemovalReport report) {
        String spared = report.spared() == 0 ? "" : ", spared as only replayed: " + report.spared();
        if (dryRun) {
            return "%s: would be %s. Jobs: %d%s"
                    .formatted(report.target(), status, report.jobs().size(), spared);
        }
        return "%s: %s%s. Jobs: %d, objects deleted: %d%s%s"
                .formatted(
                        report.target(),
                        report.remaining().isEmpty() ? "" : "not fully ",
                        status,
                        report.jobs().size(),
                        report.deleted(),
                        report.mark() == null ? "" : ", mark: " + report.mark(),
                        spared);
    }
}
