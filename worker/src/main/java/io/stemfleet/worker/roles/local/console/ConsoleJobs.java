package io.stemfleet.worker.roles.local.console;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.audio.decoding.Prober;
import io.stemfleet.audio.ffmpeg.Ffmpeg;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.common.Checks;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Text;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.protocol.Cancellation;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.config.LimitsConfig;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.shared.s3.Downloader;
import io.stemfleet.worker.shared.s3.InputUploader;
import jakarta.inject.Provider;
import jakarta.inject.Singleton;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Submits and cancels jobs for the page, and fetches their stems. */
@Singleton
final class ConsoleJobs {
    private static final int LONGEST_NAME = 255;

    record OpenStem(InputStream content, long bytes) {}

    private final RecentJobs recentJobs;
    private final FleetClient fleet;
    private final InputUploader uploader;
    private final Downloader downloader;
    private final ScratchSpace scratchSpace;
    private final Provider<Ffmpeg> ffmpeg;
    private final LimitsConfig limits;

    ConsoleJobs(
            RecentJobs recentJobs,
            FleetClient fleet,
            InputUploader uploader,
            Downloader downloader,
            ScratchSpace scratchSpace,
            Provider<Ffmpeg> ffmpeg,
            LimitsConfig limits) {
        this.recentJobs = recentJobs;
        this.fleet = fleet;
        this.uploader = uploader;
        this.downloader = downloader;
        this.scratchSpace = scratchSpace;
        this.ffmpeg = ffmpeg;
        this.limits = limits;
    }

    /** Returns the job's id. If the same song failed or was cancelled before, it runs again. */
    String submit(String name, InputStream song, long bytes, UnaryOperator<Request.Builder> addFiles) {
        Checks.requireText("the file's name", name, LONGEST_NAME);
        Checks.require(
                bytes <= limits.inputBytes(),
                "the file has %d bytes, over the limit of %d (stemfleet.limits.input-bytes)",
                bytes,
                limits.inputBytes());
        try (ScratchSpace.ScratchFolder scratch = scratchSpace.open()) {
            scratch.reserve(bytes);
            Path file = scratch.folder().resolve("song");
            long received = UncheckedIo.get(() -> Files.copy(song, file));
            Checks.require(received == bytes, "the upload ended after %d of %d bytes", received, bytes);
            Map<String, String> metadata = new TreeMap<>(readTags(file, scratch.folder()));
            metadata.put("fileName", name);
            Request.Builder fields = addFiles.apply(
                    Request.of(uploader.upload(file, name, Tenant.NONE).toString())
                            .metadata(metadata));
            int retry = recentJobs
                    .find(fields.build().id())
                    .map(RecentJobs.JobSummary::retryOfNextSubmission)
                    .orElse(0);
            Request request = fields.retry(retry).build();
            recentJobs.addQueued(request);
            KafkaFutures.join(fleet.submit(request, Lane.ORDINARY));
            return request.id();
        }
    }

    void cancel(String id) {
        KafkaFutures.join(fleet.cancel(new Cancellation(
                id, recentJobs.find(id).map(RecentJobs.JobSummary::retry).orElse(0))));
    }

    void cancelBatch(String name) {
        KafkaFutures.join(fleet.cancelBatch(name));
    }

    /** Opens a stem's main file, or else the rendition with the given index. */
    OpenStem openStem(String id, String name, @Nullable Integer rendition) {
        return open(
                id,
                job -> job.stems().stream()
                        .filter(stem -> stem.name().equals(name))
                        .flatMap(stem -> rendition == null
                                ? Stream.of(stem.uri())
                                : stem.renditions().stream().skip(rendition).map(Event.RenditionFile::uri))
                        .findFirst());
    }

    OpenStem openNiStems(String id) {
        return open(id, job -> Optional.ofNullable(job.niStems()).map(Event.NiStemsFile::uri));
    }

    /** Only a file of a recent job can be opened, so the page cannot be used to read other objects. */
    private OpenStem open(String id, Function<Event.Completed, Optional<S3Location>> choice) {
        S3Location object = recentJobs
                .find(id)
                .map(RecentJobs.JobSummary::outcome)
                .flatMap(outcome ->
                        outcome instanceof Event.Completed completed ? choice.apply(completed) : Optional.empty())
                .orElseThrow(() -> new JobFailure(ErrorCode.INPUT_NOT_FOUND, "no recent job has that stem"));
        try (ScratchSpace.ScratchFolder scratch = scratchSpace.open()) {
            Path file = scratch.folder().resolve("stem");
            long bytes = downloader
                    .fetch(object, null, file, scratch::reserve, StopSignal.NONE)
                    .bytes();
            // An open file stays readable after its folder is deleted.
            return new OpenStem(UncheckedIo.get(() -> Files.newInputStream(file)), bytes);
        }
    }

    /** A file that is not audio has no tags. Its job will report what is wrong with it. */
    private Map<String, String> readTags(Path file, Path folder) {
        try {
            return new Prober(ffmpeg.get(), folder, StopSignal.NONE)
                    .probe(file).songTags().entrySet().stream()
                            .collect(Collectors.toMap(
                                    Map.Entry::getKey, tag -> Text.printable(tag.getValue(), LONGEST_NAME)));
        } catch (JobFailure e) {
            return Map.of();
        }
    }
}
