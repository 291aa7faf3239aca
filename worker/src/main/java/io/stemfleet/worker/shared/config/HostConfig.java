package io.stemfleet.worker.shared.config;

import io.smallrye.config.ConfigMapping;
import io.smallrye.config.WithConverter;
import io.smallrye.config.WithDefault;
import io.stemfleet.audio.ffmpeg.Ffmpeg;
import io.stemfleet.audio.ffmpeg.FfmpegOptions;
import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.models.repository.DownloadCache;
import java.nio.file.Path;
import java.util.Optional;

/** The folders and programs on this machine. */
@ConfigMapping(prefix = "stemfleet")
public interface HostConfig {
    Optional<@WithConverter(Converters.FilePath.class) Path> cache();

    Optional<@WithConverter(Converters.FilePath.class) Path> scratch();

    @WithDefault("128MiB")
    @WithConverter(Converters.Size.class)
    long scratchFloor();

    Optional<@WithConverter(Converters.FilePath.class) Path> ffmpeg();

    @WithDefault(FfmpegOptions.AUTO)
    String encoder();

    default Path cacheFolder() {
        return cache().orElseGet(DownloadCache::defaultRoot).toAbsolutePath();
    }

    default ScratchSpace openScratchSpace() {
        return new ScratchSpace(scratch().orElse(Path.of(System.getProperty("java.io.tmpdir"))), scratchFloor());
    }

    default Ffmpeg locateFfmpeg(LimitsConfig limits) {
        return Ffmpeg.locate(
                new FfmpegOptions(ffmpeg(), encoder(), cacheFolder(), limits.codecTime(), limits.codecStall()));
    }
}
