package io.stemfleet.worker.roles.jobs.processing;

import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.audio.stems.EncodedStems;
import io.stemfleet.audio.stems.Stage;
import io.stemfleet.audio.stems.StemPipeline;
import io.stemfleet.audio.stems.StemSpec;
import io.stemfleet.common.Clock;
import io.stemfleet.common.Text;
import io.stemfleet.models.separation.Model;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.roles.jobs.supervision.EncodingJobs;
import io.stemfleet.worker.shared.kafka.KafkaPublisher;
import io.stemfleet.worker.shared.models.DevicePool;
import io.stemfleet.worker.shared.s3.Downloader;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.JobOutputs;
import io.stemfleet.worker.shared.state.StoredOutcome;
import jakarta.inject.Singleton;
import java.nio.file.Path;
import java.util.Optional;
import org.jboss.logging.Logger;

/** Does the work of an attempt: it loads the model, fetches the input, makes the stems and uploads them. */
@Singleton
final class AttemptRunner {
    private static final Logger LOG = Logger.getLogger(AttemptRunner.class);

    private final StemSpecFactory specs;
    private final DevicePool devices;
    private final EncodingJobs encodingJobs;
    private final ScratchSpace scratchSpace;
    private final JobTransfers transfers;
    private final StemPipeline pipeline;
    private final FleetState state;
    private final KafkaPublisher publisher;
    private final JobMetrics metrics;
    private final Clock clock;

    AttemptRunner(
            StemSpecFactory specs,
            DevicePool devices,
            EncodingJobs encodingJobs,
            ScratchSpace scratchSpace,
            JobTransfers transfers,
            StemPipeline pipeline,
            FleetState state,
            KafkaPublisher publisher,
            JobMetrics metrics,
            Clock clock) {
        this.specs = specs;
        this.devices = devices;
        this.encodingJobs = encodingJobs;
        this.scratchSpace = scratchSpace;
        this.transfers = transfers;
        this.pipeline = pipeline;
        this.state = state;
        this.publisher = publisher;
        this.metrics = metrics;
        this.clock = clock;
    }

    /** Returns the work for {@link RetryLoop} to repeat. Its attempts share one reporter, so that progress never goes back. */
    Attempt attemptFor(JobContext job, Admission.Run run) {
        ProgressReporter progress = new ProgressReporter(
                run.request(), event -> publisher.publishProgress(event, job.eventHeaders()), clock);
        return (name, stop) -> {
            LOG.infof(
                    "Started attempt %s on %s",
                    name, Text.quote(run.request().input().toString()));
            if (progress.reportStartOnce()) {
                metrics.recordQueueWait(job.record());
            }
            StageTracker stages = new StageTracker(job.trace(), progress, metrics, stop, clock);
            Model model = stages.stage(Stage.LOAD, () -> specs.loadModel(run.request(), stages));
            try (ScratchSpace.ScratchFolder scratch = scratchSpace.open();
                    DevicePool.Assignment assignment = devices.assign();
                    EncodingJobs.Entry encoding =
                            encodingJobs.track(job.record().lane())) {
                stages.afterSeparation(() -> {
                    assignment.close();
                    encoding.leftTheDevice();
                });
                StemSpec spec = specs.create(run.request(), job.record().lane(), model, assignment.device());
                return makeStems(job, run, name, spec, scratch, stages);
            }
        };
    }

    private StoredOutcome makeStems(
            JobContext job,
            Admission.Run run,
            String attemptName,
            StemSpec spec,
            ScratchSpace.ScratchFolder scratch,
            StageTracker stages) {
        Request request = run.request();
        Path inputFile = scratch.folder().resolve("input");
        Downloader.Fetched input =
                stages.stage(Stage.FETCH, () -> transfers.fetchInput(request, inputFile, scratch, stages));
        EncodedStems encoded = pipeline.make(inputFile, spec, scratch, stages);

        // After a lost lease, another worker may have finished the job. Then there is nothing left to upload.
        Optional<StoredOutcome> finishedElsewhere = job.record().isLeaseLost()
                ? state.ledger(job.id(), job.stopSignal()).outcome(request.retry())
                : Optional.empty();
        if (finishedElsewhere.isPresent()) {
            return finishedElsewhere.get();
        }

        S3Location folder = JobOutputs.attemptFolder(run.output(), attemptName);
        UploadedFiles files = stages.stage(Stage.UPLOAD, () -> transfers.upload(encoded, folder, stages));
        AttemptResult result = new AttemptResult(spec, input.sha256(), encoded, files, stages.timingsMillis());
        return job.outcome(result.toEvent(request, run.output()), run.output()).withStems(attemptName, input.eTag());
    }
}
