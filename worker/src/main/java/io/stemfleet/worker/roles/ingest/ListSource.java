package io.stemfleet.worker.roles.ingest;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Text;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.roles.ingest.lists.InputList;
import io.stemfleet.worker.roles.ingest.lists.ListReceiver;
import io.stemfleet.worker.shared.s3.Downloader;
import io.stemfleet.worker.shared.s3.ObjectStore;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.function.Consumer;

/** The list that {@code submit} was given: a file, an object in S3, or "-" for standard input. */
public record ListSource(String name, ObjectStore store) {
    /** Adds everything in the list to a backfill. */
    public void addTo(Backfill backfill, Consumer<String> warnings) throws IOException {
        ListReceiver receiver = receiver(backfill, warnings);
        if (name.equals("-")) {
            InputList.read(System.in, name, receiver);
        } else if (Text.isS3Uri(name)) {
            InputList.read(fetch(), name, receiver);
        } else {
            UncheckedIo.requireReadable(Path.of(name));
            InputList.read(Path.of(name), name, receiver);
        }
    }

    /** A connection would not stay open for as long as a large backfill takes. */
    private Path fetch() throws IOException {
        Checks.require(!Backfill.isPrefix(name), "--list must name an object, not the folder %s", Text.quote(name));
        Path copy = InputList.temporaryFile();
        new Downloader(store).fetch(S3Location.parse(name), null, copy, size -> {}, StopSignal.NONE);
        return copy;
    }

    /** Someone else may have written a list in S3, and must not have this machine's files uploaded. */
    private Optional<String> objection(String input) {
        return Text.isS3Uri(name) && !input.isEmpty() && !input.contains("://")
                ? Optional.of(Text.quote(input) + " is not s3://bucket/key; a list in S3 cannot name local files")
                : Optional.empty();
    }

    private ListReceiver receiver(Backfill backfill, Consumer<String> warnings) {
        return new ListReceiver() {
            @Override
            public void input(String input) {
                objection(input).ifPresentOrElse(backfill::refuse, () -> backfill.add(input));
            }

            @Override
            public void row(long line, ObjectNode fields) {
                objection(fields.path("input").asText(""))
                        .ifPresentOrElse(reason -> problem(line, reason), () -> backfill.add(line, fields));
            }

            @Override
            public void problem(String problem) {
                backfill.refuse(problem);
            }

            @Override
            public void warning(String warning) {
                warnings.accept(warning);
            }
        };
    }
}
