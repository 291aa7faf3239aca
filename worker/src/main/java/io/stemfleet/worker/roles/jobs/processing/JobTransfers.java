package io.stemfleet.worker.roles.jobs.processing;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import io.stemfleet.audio.JobFailure;
import io.stemfleet.audio.encoding.Encoding;
import io.stemfleet.audio.encoding.NiStemsWriter;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.audio.stems.EncodedStems;
import io.stemfleet.common.Json;
import io.stemfleet.common.SafeNames;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Threads;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.models.checkpoint.Sha256;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.shared.config.LimitsConfig;
import io.stemfleet.worker.shared.config.StemStorageConfig;
import io.stemfleet.worker.shared.s3.Downloader;
import io.stemfleet.worker.shared.s3.ObjectProperties;
import io.stemfleet.worker.shared.s3.Uploader;
import jakarta.inject.Singleton;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.LongConsumer;

/** Moves a job's audio: the input from S3 to the scratch disk, and the stems back. */
@Singleton
final class JobTransfers {
    private final StemStorageConfig stemStorage;
    private final Downloader downloader;
    private final Uploader uploader;
    private final LimitsConfig limits;

    JobTransfers(StemStorageConfig stemStorage, Downloader downloader, Uploader uploader, LimitsConfig limits) {
        this.stemStorage = stemStorage;
        this.downloader = downloader;
        this.uploader = uploader;
        this.limits = limits;
    }

    Downloader.Fetched fetchInput(Request request, Path file, ScratchSpace.ScratchFolder scratch, StopSignal stop) {
        LongConsumer checkSize = bytes -> {
            if (bytes > limits.inputBytes()) {
                throw new JobFailure(
                        ErrorCode.LIMIT_EXCEEDED,
                        "the input has %d bytes, over the limit of %d (stemfleet.limits.input-bytes)"
                                .formatted(bytes, limits.inputBytes()));
            }
            scratch.reserve(bytes);
        };
        return downloader.fetch(request.input(), request.inputVersion(), file, checkSize, stop);
    }

    UploadedFiles upload(EncodedStems encoded, S3Location folder, StopSignal stop) {
        List<Event.StemFile> stems =
                Threads.map(encoded.stems(), stem -> upload(stem, encoded.encoding(), folder, stop));
        // No stem's file can have this name, since no format has the extension mp4.
        S3Location object = folder.resolve("all." + NiStemsWriter.EXTENSION);
        return new UploadedFiles(
                stems,
                encoded.niStems()
                        .map(file -> new Event.NiStemsFile(
                                object,
                                file.toFile().length(),
                                upload(file, object, NiStemsWriter.ENCODING.contentType(), stop)))
                        .orElse(null));
    }

    void copy(S3Location source, S3Location object, StopSignal stop) {
        uploader.copy(source, object, ObjectProperties.ofStem("", stemStorage), stop);
    }

    private Event.StemFile upload(
            EncodedStems.EncodedStem stem, Encoding encoding, S3Location folder, StopSignal stop) {
        S3Location withoutExtension = folder.resolve(SafeNames.segment(stem.name()));
        S3Location audio = withoutExtension.resolve("." + encoding.format());
        String sha256 = upload(stem.file(), audio, encoding.contentType(), stop);
        S3Location peaks = null;
        if (stem.waveform() != null) {
            peaks = withoutExtension.resolve(".waveform.json");
            Path file = stem.file().resolveSibling(stem.file().getFileName() + ".json");
            byte[] json = Json.bytes(stem.waveform());
            UncheckedIo.run(() -> Files.write(file, json));
            upload(file, peaks, "application/json", stop);
        }
        List<Event.RenditionFile> renditions = stem.renditions().stream()
                .map(rendition -> upload(rendition, withoutExtension.resolve("." + rendition.extension()), stop))
                .toList();
        return new Event.StemFile(
                stem.name(),
                audio,
                stem.file().toFile().length(),
                sha256,
                stem.peakDb(),
                stem.rmsDb(),
                stem.loudness(),
                peaks,
                renditions,
                stem.share().shareDb(),
                stem.share().activeFraction());
    }

    private Event.RenditionFile upload(EncodedStems.EncodedRendition rendition, S3Location object, StopSignal stop) {
        Encoding encoding = rendition.encoding();
        return new Event.RenditionFile(
                encoding.format(),
                encoding.bitDepth(),
                encoding.bitrate(),
                encoding.sampleRate(),
                rendition.frames(),
                object,
                rendition.file().toFile().length(),
                upload(rendition.file(), object, encoding.contentType(), stop));
    }

    /** Returns the file's SHA-256. */
    @CanIgnoreReturnValue
    private String upload(Path file, S3Location object, String contentType, StopSignal stop) {
        uploader.uploadSweepably(file, object, ObjectProperties.ofStem(contentType, stemStorage), stop);
        return UncheckedIo.get(() -> Sha256.hex(file));
    }
}
