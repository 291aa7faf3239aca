package io.stemfleet.worker.shared.removal;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.config.StorageConfig;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.s3.OutageDetector;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.JobIndex;
import io.stemfleet.worker.shared.state.JobLedger;
import io.stemfleet.worker.shared.state.JobOutputs;
import io.stemfleet.worker.shared.state.StoredOutcome;
import io.stemfleet.worker.shared.state.TenantState;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.LongConsumer;

/** Adds the jobs of releases up to b1a5eec to the indexes of ids and contents. It can be run again, and beside the workers. */
public final class Indexer {
    /** Files that were made before there were recipes are not reused. */
    private static final String NO_RECIPE = "earlier";

    /** A job that failed, or whose stems are gone, has no content to index. */
    public record Totals(long jobs, long contents, long failed) {}

    private final TenantState state;
    private final JobOutputs outputs;
    private final JobIndex index;
    private final Consumer<String> problems;
    private final OutageDetector outages = new OutageDetector();
    private final AtomicLong jobs = new AtomicLong();
    private final AtomicLong contents = new AtomicLong();
    private final AtomicLong failed = new AtomicLong();

    public Indexer(StorageConfig storage, ObjectStore store, Consumer<String> problems) {
        this.state = FleetState.inS3(store, storage).of(Tenant.NONE);
        this.outputs = new JobOutputs(store, storage);
        this.index = state.index(StopSignal.NONE);
        this.problems = problems;
    }

    /** The index counts as complete only if no job failed. */
    public Totals run(LongConsumer progress) {
        index.scan(name -> true, entry -> {
            // Only an earlier release's entries lack the time.
            if (entry.sent() == null) {
                addOrReport(entry);
                progress.accept(jobs.incrementAndGet());
            }
        });
        if (failed.get() == 0) {
            index.markComplete();
        }
        return new Totals(jobs.get(), contents.get(), failed.get());
    }

    private void addOrReport(JobIndex.Entry entry) {
        try {
            add(entry);
            outages.succeeded();
        } catch (JobFailure e) {
            failed.incrementAndGet();
            problems.accept("%s was not indexed: %s".formatted(Text.quote(entry.id()), e.getMessage()));
            outages.failed(e);
        }
    }

    private void add(JobIndex.Entry entry) {
        if (!entry.output().equals(outputs.defaultPrefix(entry.id()))) {
            index.addToId(entry);
        }
        // An output that was never written to may be in a bucket that does not exist, so the state is asked first.
        Optional<JobLedger.JobState> job = state.ledger(entry.id(), StopSignal.NONE)
                .state()
                .filter(known -> outputs.prefixOf(entry.id(), known).equals(entry.output()));
        Optional<Event.Completed> completed =
                job.isPresent() ? job.get().outcome().flatMap(StoredOutcome::completed) : manifestOf(entry);
        completed.ifPresent(event -> {
            index.addToContent(event.inputSha256(), NO_RECIPE, entry.withAttempt(JobOutputs.attemptOf(event)));
            contents.incrementAndGet();
        });
    }

    private Optional<Event.Completed> manifestOf(JobIndex.Entry entry) {
        try {
            return outputs.readManifest(entry.id(), entry.output(), StopSignal.NONE);
        } catch (JobFailure e) {
            if (ObjectStore.isMissingBucket(e)) {
                return Optional.empty();
            }
            throw e;
        }
    }
}
