package io.stemfleet.worker.shared.config;

import io.smallrye.config.ConfigMapping;
import io.smallrye.config.WithConverter;
import io.smallrye.config.WithDefault;
import io.smallrye.config.WithName;
import java.time.Duration;
import java.util.Optional;

/** The HTTP API. */
@ConfigMapping(prefix = "stemfleet.api")
public interface ApiConfig {
    @Setting(
            "The origins of the web pages that may call the API, such as `https://app.example`, with commas between them")
    @WithConverter(Converters.Words.class)
    CommaSeparated<String> corsOrigins();

    @Setting(
            value =
                    "The requests that one key may make of one replica each second. A key may save up 20 seconds' worth",
            min = 1,
            max = 1_000_000)
    @WithDefault("500")
    @WithConverter(Converters.Count.class)
    int rate();

    @Setting(
            value =
                    "The requests that may wait for their jobs on one replica, event streams included. One tenant may have three quarters of them",
            min = 1,
            max = 1_000_000)
    @WithDefault("10000")
    @WithConverter(Converters.Count.class)
    int maxWaiting();

    @Setting(value = "How long a signed link works", min = 1000, max = 604_800_000)
    @WithDefault("1h")
    @WithConverter(Converters.Time.class)
    Duration linkLifetime();

    @Setting("The address of the object store in signed links, if callers reach it by another one than the API does")
    @WithName("public-s3-endpoint")
    Optional<@WithConverter(Converters.HttpUrl.class) String> publicS3Endpoint();
}
