package io.stemfleet.worker.shared.s3;

import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.shared.config.ApiConfig;
import jakarta.inject.Singleton;
import java.net.URI;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.s3.S3Configuration;
import software.amazon.awssdk.services.s3.S3ServiceClientConfiguration;
import software.amazon.awssdk.services.s3.model.PutObjectRequest;
import software.amazon.awssdk.services.s3.presigner.S3Presigner;
import software.amazon.awssdk.services.s3.presigner.model.PresignedPutObjectRequest;

/** Makes links with which anyone may read or write one object for a while. A link also ends with the credentials that signed it. */
@Singleton
public final class LinkSigner {
    /** The uploader must send these headers, since they are part of the signature. */
    public record Upload(String url, Map<String, String> headers) {}

    private final ObjectStore store;
    private final Optional<URI> endpoint;
    private final Duration lifetime;
    private final Map<String, S3Presigner> byBucket = new ConcurrentHashMap<>();

    LinkSigner(ObjectStore store, ApiConfig config) {
        this.store = store;
        this.endpoint = config.publicS3Endpoint()
                .map(URI::create)
                .or(() -> store.s3.serviceClientConfiguration().endpointOverride());
        this.lifetime = config.linkLifetime();
    }

    public String toRead(S3Location object) {
        return signerOf(object.bucket())
                .presignGetObject(link -> link.signatureDuration(lifetime)
                        .getObjectRequest(get -> get.bucket(object.bucket()).key(object.key())))
                .url()
                .toString();
    }

    /** The length is signed, so the store refuses a file of any other. */
    public Upload toWrite(S3Location object, long bytes) {
        PutObjectRequest put = store.putRequest(object, "")
                .contentType(null)
                .contentLength(bytes)
                .build();
        PresignedPutObjectRequest signed = signerOf(object.bucket())
                .presignPutObject(link -> link.signatureDuration(lifetime).putObjectRequest(put));
        Map<String, String> headers = new TreeMap<>();
        signed.signedHeaders()
                .forEach((name, values) -> headers.put(name.toLowerCase(Locale.ROOT), String.join(",", values)));
        // Every client sends these two by itself, and a browser refuses to set them.
        headers.keySet().removeAll(List.of("host", "content-length"));
        return new Upload(signed.url().toString(), headers);
    }

    private S3Presigner signerOf(String bucket) {
        return byBucket.computeIfAbsent(bucket, first -> {
            S3ServiceClientConfiguration client = store.s3.serviceClientConfiguration();
            S3Presigner.Builder signer = S3Presigner.builder()
                    .credentialsProvider(client.credentialsProvider())
                    .region(
                            endpoint.isPresent()
                                    ? client.region()
                                    : regionOf(bucket).orElse(client.region()));
            endpoint.ifPresent(address -> signer.endpointOverride(address)
                    .serviceConfiguration(S3Configuration.builder()
                            .pathStyleAccessEnabled(true)
                            .build()));
            return signer.build();
        });
    }

    /** On AWS, a link must be signed for the bucket's own region. */
    private Optional<Region> regionOf(String bucket) {
        return store.retries.call(
                "find the region of",
                new S3Location(bucket, ""),
                StopSignal.NONE,
                () -> Optional.ofNullable(store.s3
                                .headBucket(request -> request.bucket(bucket))
                                .bucketRegion())
                        .map(Region::of));
    }
}
