package io.stemfleet.worker.cli.support;

import static java.util.Objects.requireNonNull;

import io.stemfleet.audio.encoding.NiStemsWriter;
import io.stemfleet.audio.stems.EncodedStems;
import io.stemfleet.audio.stems.OutputSpec;
import io.stemfleet.common.SafeNames;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.AudioFormat;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.UUID;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Where stems are saved: {@code DIR/<model>/} and then a pattern, as the {@code demucs} command has it. */
public record StemPaths(Path folder, String model, String pattern) {
    public static final String DEFAULT_PATTERN = "{track}/{stem}.{ext}";

    public Path of(Path track, String stem, AudioFormat format) {
        return of(track, stem, format.toString(), pattern);
    }

    /** A rendition is beside the stem's main file, and has another extension. */
    private Path ofRendition(Path track, String stem, AudioFormat mainFormat, String extension) {
        Path main = of(track, stem, mainFormat);
        return main.resolveSibling(
                String.valueOf(main.getFileName()).replaceFirst("(?i)\\." + mainFormat + "$", "") + "." + extension);
    }

    /** DJ software shows the file's name, so it is the track's, whatever the pattern. */
    private Path ofNiStems(Path track) {
        return of(track, "", NiStemsWriter.EXTENSION, "{track}.{ext}");
    }

    private Path of(Path track, String stem, String extension, String namePattern) {
        String name = String.valueOf(track.getFileName());
        int dot = name.lastIndexOf('.');
        String base = dot < 0 || name.substring(0, dot).matches("\\.{0,2}") ? name : name.substring(0, dot);
        Map<String, String> values =
                Map.of("track", base, "trackext", name.substring(dot + 1), "stem", safeSegment(stem), "ext", extension);
        return folder.resolve(safeSegment(model))
                .resolve(FilenamePattern.fill(namePattern, values))
                .normalize();
    }

    /** Returns the format that the extension of the stems' names stands for, or else the given one. */
    public AudioFormat formatOf(Path track, AudioFormat otherwise) {
        String path = of(track, "stem", otherwise).toString().toLowerCase(Locale.ROOT);
        return Stream.of(AudioFormat.values())
                .filter(format -> path.endsWith("." + format))
                .findAny()
                .orElse(otherwise);
    }

    /** Returns the same path however the file's folder is written. */
    public static Path identity(Path file) {
        Path absolute = file.toAbsolutePath();
        try {
            return absolute.resolveSibling("").toRealPath().resolve(String.valueOf(absolute.getFileName()));
        } catch (IOException missingFolder) {
            return absolute;
        }
    }

    /** Throws if a stem would overwrite another stem or an input. Call it before any work is done. */
    public void requireDistinct(Map<Path, OutputSpec> outputOfEachTrack, List<String> stems) {
        Map<Path, String> owners = new HashMap<>();
        BiConsumer<Path, String> claim = (file, owner) -> {
            String earlier = owners.put(file.toAbsolutePath().normalize(), owner);
            if (earlier != null) {
                throw new UsageException("%s and %s would both be %s; tell them apart with --filename or -o"
                        .formatted(earlier, owner, file));
            }
        };
        outputOfEachTrack
                .keySet()
                .forEach(track -> owners.put(track.toAbsolutePath().normalize(), "the input " + track));
        outputOfEachTrack.forEach((track, output) -> {
            AudioFormat format = output.encoding().format();
            for (String stem : stems) {
                claim.accept(of(track, stem, format), stem + " of " + track);
                for (int index = 0; index < output.renditions().size(); index++) {
                    claim.accept(
                            ofRendition(track, stem, format, output.extensionOfRendition(index)),
                            "a rendition of " + stem + " of " + track);
                }
            }
            if (output.niStems()) {
                claim.accept(ofNiStems(track), "the NI Stems file of " + track);
            }
        });
    }

    /** Moves all of a track's files from the scratch disk to their places, and returns those. */
    public List<Path> saveAll(Path track, EncodedStems encoded) {
        List<Path> saved = new ArrayList<>();
        BiConsumer<Path, Path> move = (from, to) -> {
            save(to, partial -> UncheckedIo.run(() -> Files.move(from, partial)));
            saved.add(to);
        };
        AudioFormat format = encoded.encoding().format();
        for (EncodedStems.EncodedStem stem : encoded.stems()) {
            move.accept(stem.file(), of(track, stem.name(), format));
            stem.renditions()
                    .forEach(rendition -> move.accept(
                            rendition.file(), ofRendition(track, stem.name(), format, rendition.extension())));
        }
        encoded.niStems().ifPresent(file -> move.accept(file, ofNiStems(track)));
        return saved;
    }

    public static void makeFolderOf(Path file) {
        try {
            Files.createDirectories(requireNonNull(file.toAbsolutePath().getParent()));
        } catch (IOException e) {
            throw new UsageException("cannot make the folder of " + file + ": " + e, e);
        }
    }

    /** Writes under a temporary name, so that a file with the stem's name is always whole. */
    public static void save(Path file, Consumer<Path> write) {
        makeFolderOf(file);
        Path partial = file.resolveSibling(".stemfleet-" + UUID.randomUUID() + ".part");
        try {
            write.accept(partial);
            Files.move(partial, file, StandardCopyOption.ATOMIC_MOVE);
        } catch (IOException | UncheckedIOException e) {
            partial.toFile().delete();
            throw new UsageException("cannot write " + file + ": " + e.getMessage(), e);
        }
    }

    /** A stem's name comes from a checkpoint, and must not lead out of the folder. */
    private static String safeSegment(String name) {
        return name.matches("(?s)\\.{1,2}|.*[/\\\\\\p{Cntrl}].*") ? SafeNames.segment(name) : name;
    }
}
