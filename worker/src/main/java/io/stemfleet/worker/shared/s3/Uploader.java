package io.stemfleet.worker.shared.s3;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Json;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.shared.config.StorageConfig;
import jakarta.inject.Inject;
import jakarta.inject.Singleton;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.commons.io.input.BoundedInputStream;
import software.amazon.awssdk.core.exception.SdkException;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.model.CompletedPart;
import software.amazon.awssdk.services.s3.model.MetadataDirective;
import software.amazon.awssdk.services.s3.model.PutObjectRequest;
import software.amazon.awssdk.services.s3.model.TaggingDirective;

/** Stores files: small ones in one request, large ones in parts. */
@Singleton
public final class Uploader {
    static final String MARKER_SUFFIX = ".uploading";

    private static final int MAX_PARTS = 10_000;

    private final ObjectStore store;
    private final long partSize;

    @Inject
    public Uploader(ObjectStore store, StorageConfig storage) {
        this(store, storage.partSize());
    }

    public Uploader(ObjectStore store, long partSize) {
        this.store = store;
        this.partSize = partSize;
    }

    /**
     * As {@link #upload}, for a folder that may be swept after a crash. During a multipart upload, a marker beside the object
     * tells {@link ObjectStore#deleteAll} its key.
     */
    public void uploadSweepably(Path file, S3Location object, ObjectProperties properties, StopSignal stop) {
        if (file.toFile().length() <= partSize) {
            upload(file, object, properties, stop);
            return;
        }
        S3Location marker = object.resolve(MARKER_SUFFIX);
        store.put(marker, Json.bytes(Map.of()), stop);
        upload(file, object, properties, stop);
        try {
            // If the upload was retried, an earlier one may be left unfinished.
            store.abortUploadsStartingWith(object, stop);
            store.delete(marker, stop);
        } catch (JobFailure e) {
            // The file is whole, so a missing permission to tidy up must not fail it.
            if (e.code() != ErrorCode.ACCESS_DENIED) {
                throw e;
            }
        }
    }

    public void upload(Path file, S3Location object, ObjectProperties properties, StopSignal stop) {
        long size = UncheckedIo.get(() -> Files.size(file));
        PutObjectRequest request = store.putRequest(object, properties.contentType())
                .cacheControl(properties.cacheControl())
                .storageClass(properties.storageClass())
                .tagging(properties.tagging())
                .build();
        store.retries.call(
                "write",
                object,
                stop,
                () -> size <= partSize
                        ? store.s3.putObject(request, RequestBody.fromFile(file))
                        : uploadInParts(file, size, object, request, stop));
    }

    /** Copies an object of up to 5 GiB inside S3. The copy has the source's content type, and these properties otherwise. */
    public void copy(S3Location source, S3Location object, ObjectProperties properties, StopSignal stop) {
        store.retries.call("copy", source, stop, () -> {
            String contentType = store.s3
                    .headObject(request -> request.bucket(source.bucket()).key(source.key()))
                    .contentType();
            PutObjectRequest template = store.putRequest(object, contentType).build();
            return store.s3.copyObject(request -> request.sourceBucket(source.bucket())
                    .sourceKey(source.key())
                    .destinationBucket(object.bucket())
                    .destinationKey(object.key())
                    .metadataDirective(MetadataDirective.REPLACE)
                    .contentType(contentType)
                    .cacheControl(properties.cacheControl())
                    .storageClass(properties.storageClass())
                    .taggingDirective(TaggingDirective.REPLACE)
                    .tagging(properties.tagging())
                    .serverSideEncryption(template.serverSideEncryption())
                    .ssekmsKeyId(template.ssekmsKeyId()));
        });
    }

    /** A retry starts a new multipart upload. That also handles a completed upload whose reply was lost. */
    private Object uploadInParts(Path file, long size, S3Location object, PutObjectRequest template, StopSignal stop) {
        String bucket = object.bucket();
        String key = object.key();
        String uploadId = store.s3
                .createMultipartUpload(request -> request.bucket(bucket)
                        .key(key)
                        .contentType(template.contentType())
                        .cacheControl(template.cacheControl())
                        .storageClass(template.storageClassAsString())
                        .tagging(template.tagging())
                        .serverSideEncryption(template.serverSideEncryption())
                        .ssekmsKeyId(template.ssekmsKeyId()))
                .uploadId();
        try {
            long partLength = Math.max(partSize, size / MAX_PARTS + 1);
            List<CompletedPart> parts = new ArrayList<>();
            for (long from = 0; from < size; from += partLength) {
                int number = parts.size() + 1;
                RequestBody body = part(file, from, Math.min(partLength, size - from));
                String eTag = store.retries
                        .call(
                                "write",
                                object,
                                stop,
                                () -> store.s3.uploadPart(
                                        request -> request.bucket(bucket)
                                                .key(key)
                                                .uploadId(uploadId)
                                                .partNumber(number),
                                        body))
                        .eTag();
                parts.add(CompletedPart.builder().partNumber(number).eTag(eTag).build());
            }
            return store.s3.completeMultipartUpload(request ->
                    request.bucket(bucket).key(key).uploadId(uploadId).multipartUpload(all -> all.parts(parts)));
        } catch (RuntimeException e) {
            try {
                store.s3.abortMultipartUpload(
                        request -> request.bucket(bucket).key(key).uploadId(uploadId));
            } catch (SdkException abortFailure) {
                e.addSuppressed(abortFailure);
            }
            throw e;
        }
    }

    private static RequestBody part(Path file, long from, long length) {
        return RequestBody.fromContentProvider(
                () -> UncheckedIo.get(() -> {
                    InputStream in = Files.newInputStream(file);
                    in.skipNBytes(from);
                    return BoundedInputStream.builder()
                            .setInputStream(in)
                            .setMaxCount(length)
                            .get();
                }),
                length,
                "application/octet-stream");
    }
}
