package io.stemfleet.worker.shared.s3;

import io.stemfleet.worker.shared.config.StemStorageConfig;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import software.amazon.awssdk.utils.http.SdkHttpUtils;

/** What S3 records about an uploaded object besides its content. */
public record ObjectProperties(
        String contentType,
        @Nullable String cacheControl,
        @Nullable String storageClass,
        @Nullable String tagging) {

    public static ObjectProperties of(String contentType) {
        return new ObjectProperties(contentType, null, null, null);
    }

    public static ObjectProperties ofStem(String contentType, StemStorageConfig config) {
        // S3 takes the tags as a URL's query.
        String tagging = config.tags().values().stream()
                .map(tag -> SdkHttpUtils.urlEncode(tag.getKey()) + "=" + SdkHttpUtils.urlEncode(tag.getValue()))
                .collect(Collectors.joining("&"));
        return new ObjectProperties(
                contentType,
                config.cacheControl().orElse(null),
                config.storageClass().orElse(null),
                tagging.isEmpty() ? null : tagging);
    }
}
