package io.stemfleet.worker.shared.config;

import io.smallrye.config.ConfigMapping;
import io.smallrye.config.WithConverter;
import java.util.Map;
import java.util.Optional;

/** What S3 records about each of a job's files besides its content. The manifest gets none of it. */
@ConfigMapping(prefix = "stemfleet.stems")
public interface StemStorageConfig {

    Optional<@WithConverter(Converters.HeaderValue.class) String> cacheControl();

    Optional<@WithConverter(Converters.StorageClassName.class) String> storageClass();

    @WithConverter(Converters.ObjectTags.class)
    CommaSeparated<Map.Entry<String, String>> tags();
}
