package io.stemfleet.worker.shared.s3;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.shared.config.RetryConfig;
import io.stemfleet.worker.shared.config.StorageConfig;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.model.MultipartUpload;
import software.amazon.awssdk.services.s3.model.NoSuchKeyException;
import software.amazon.awssdk.services.s3.model.PutObjectRequest;
import software.amazon.awssdk.services.s3.model.S3Exception;
import software.amazon.awssdk.services.s3.model.ServerSideEncryption;

/**
 * Reads and writes small objects, such as the fleet's state, and lists prefixes. Audio goes through {@link Downloader}
 * and {@link Uploader}.
 */
public final class ObjectStore implements AutoCloseable {
    static final int NOT_FOUND = 404;
    static final int PRECONDITION_FAILED = 412;
    private static final String JSON = "application/json";

    /** One listed object. Its name is relative to the listed prefix. */
    public record Entry(String name, Instant modified, String eTag) {}

    final S3Client s3;
    final S3RetryPolicy retries;
    private final String bucket;
    private final @Nullable String kmsKey;

    private ObjectStore(S3Client s3, StorageConfig storage, RetryConfig retry, boolean waitsOutOutages) {
        this.s3 = s3;
        this.bucket = storage.bucket();
        this.kmsKey = storage.kmsKey().orElse(null);
        S3RetryPolicy.Probes probes = new S3RetryPolicy.Probes() {
            @Override
            public void useState() {
                S3Location probe = storage.stateLocation().resolve("probe");
                s3.putObject(putRequest(probe, JSON).build(), RequestBody.fromString("{}"));
                s3.getObjectAsBytes(request -> request.bucket(probe.bucket()).key(probe.key()));
                s3.listObjectsV2(request -> request.bucket(probe.bucket()).prefix(probe.key()));
            }

            @Override
            public void headBucket(String name) {
                s3.headBucket(request -> request.bucket(name));
            }
        };
        this.retries = new S3RetryPolicy(probes, retry.backOff(), Clock.SYSTEM, waitsOutOutages);
    }

    /** Returns a store for a worker: during an outage, each call blocks until S3 is back. */
    public static ObjectStore waitingOutOutages(S3Client s3, StorageConfig storage, RetryConfig retry) {
        return new ObjectStore(s3, storage, retry, true);
    }

    /** Returns a store for a command: an outage fails the call, because a person is waiting for the answer. */
    public static ObjectStore failingFast(S3Client s3, StorageConfig storage, RetryConfig retry) {
        return new ObjectStore(s3, storage, retry, false);
    }

    public static boolean isMissingBucket(JobFailure failure) {
        return failure.getCause() instanceof S3Exception answer && answer.statusCode() == NOT_FOUND;
    }

    public boolean isAvailable() {
        return retries.isAvailable(bucket);
    }

    public Optional<byte[]> read(S3Location object, StopSignal stop) {
        return retries.call("read", object, stop, () -> {
            try {
                return Optional.of(s3.getObjectAsBytes(
                                request -> request.bucket(object.bucket()).key(object.key()))
                        .asByteArray());
            } catch (NoSuchKeyException absent) {
                return Optional.empty();
            }
        });
    }

    public void put(S3Location object, byte[] json, StopSignal stop) {
        retries.call(
                "write",
                object,
                stop,
                () -> s3.putObject(putRequest(object, JSON).build(), RequestBody.fromBytes(json)));
    }

    /**
     * Writes an object unless it exists, and returns the stored content. An existing object is not necessarily another
     * writer's: it may be our own earlier write, whose reply was lost.
     */
    public byte[] putIfAbsent(S3Location object, byte[] json, StopSignal stop) {
        return retries.call("create", object, stop, () -> {
            try {
                s3.putObject(putRequest(object, JSON).ifNoneMatch("*").build(), RequestBody.fromBytes(json));
                return json;
            } catch (S3Exception e) {
                if (e.statusCode() != PRECONDITION_FAILED) {
                    throw e;
                }
                return s3.getObjectAsBytes(
                                request -> request.bucket(object.bucket()).key(object.key()))
                        .asByteArray();
            }
        });
    }

    public List<Entry> list(S3Location prefix, StopSignal stop) {
        return retries.call(
                "list",
                prefix,
                stop,
                () -> s3
                        .listObjectsV2Paginator(
                                request -> request.bucket(prefix.bucket()).prefix(prefix.key()))
                        .contents()
                        .stream()
                        .filter(object -> !object.key().endsWith("/"))
                        .map(object -> new Entry(
                                object.key().substring(prefix.key().length()),
                                object.lastModified(),
                                String.valueOf(object.eTag())))
                        .toList());
    }

    /** Throws unless the prefix can be listed. */
    public void requireListable(S3Location prefix) {
        retries.call(
                "list",
                prefix,
                StopSignal.NONE,
                () -> s3.listObjectsV2(request ->
                        request.bucket(prefix.bucket()).prefix(prefix.key()).maxKeys(1)));
    }

    public boolean isEmpty(S3Location prefix, StopSignal stop) {
        return retries.call(
                "list",
                prefix,
                stop,
                () -> s3
                        .listObjectsV2Paginator(request -> request.bucket(prefix.bucket())
                                .prefix(prefix.key())
                                .maxKeys(10))
                        .contents()
                        .stream()
                        .allMatch(object -> object.key().endsWith("/")));
    }

    /** Deletes the objects under a prefix, and the parts of uploads that were never completed. */
    public void deleteAll(S3Location prefix, StopSignal stop) {
        abortUploads(prefix, stop);
        list(prefix, stop).forEach(entry -> delete(prefix.resolve(entry.name()), stop));
    }

    /** MinIO lists an unfinished upload only under its whole key, so this also asks for each key that has an upload marker. */
    void abortUploads(S3Location folder, StopSignal stop) {
        abortUploadsStartingWith(folder, stop);
        for (Entry entry : list(folder, stop)) {
            if (entry.name().endsWith(Uploader.MARKER_SUFFIX)) {
                abortUploadsStartingWith(
                        folder.resolve(
                                entry.name().substring(0, entry.name().length() - Uploader.MARKER_SUFFIX.length())),
                        stop);
            }
        }
    }

    void abortUploadsStartingWith(S3Location prefix, StopSignal stop) {
        retries.call("abort uploads under", prefix, stop, () -> {
            for (MultipartUpload upload : s3.listMultipartUploadsPaginator(
                            request -> request.bucket(prefix.bucket()).prefix(prefix.key()))
                    .uploads()) {
                s3.abortMultipartUpload(request ->
                        request.bucket(prefix.bucket()).key(upload.key()).uploadId(upload.uploadId()));
            }
            return true;
        });
    }

    public void delete(S3Location object, StopSignal stop) {
        retries.call(
                "delete",
                object,
                stop,
                () -> s3.deleteObject(request -> request.bucket(object.bucket()).key(object.key())));
    }

    @Override
    public void close() {
        s3.close();
    }

    PutObjectRequest.Builder putRequest(S3Location object, String contentType) {
        PutObjectRequest.Builder request = PutObjectRequest.builder()
                .bucket(object.bucket())
                .key(object.key())
                .contentType(contentType);
        return kmsKey == null
                ? request
                : request.serverSideEncryption(ServerSideEncryption.AWS_KMS).ssekmsKeyId(kmsKey);
    }
}
