package io.stemfleet.worker.roles.ingest;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.audio.JobFailure;
import io.stemfleet.audio.encoding.EncodingRequest;
import io.stemfleet.common.Checks;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Text;
import io.stemfleet.common.Threads;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.RequestField;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.s3.ObjectVersions;
import io.stemfleet.worker.shared.s3.OutageDetector;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;

/**
 * Creates a request for each of any number of inputs, keeping only a few in memory. A bad input does not stop the
 * others.
 */
public final class Backfill implements AutoCloseable {
    /** Each object that is named individually needs a call to S3, so several are looked up concurrently. */
    private static final int MAX_CONCURRENT_LOOKUPS = 32;

    private static final int MAX_PENDING_LOOKUPS = 4 * MAX_CONCURRENT_LOOKUPS;

    /** Receives the result for each input, in the order of the inputs. */
    public interface Receiver {
        void add(Request request);

        void refuse(String problem);
    }

    private final ObjectVersions objects;
    private final RequestTemplate template;
    private final InputFilter filter;
    private final Function<Path, S3Location> upload;
    private final Receiver receiver;
    private final Deque<CompletableFuture<Runnable>> lookups = new ArrayDeque<>();
    private final ExecutorService threads = Executors.newFixedThreadPool(MAX_CONCURRENT_LOOKUPS);
    private final OutageDetector outages = new OutageDetector();
    private long skipped;

    public Backfill(
            ObjectStore store,
            RequestTemplate template,
            InputFilter filter,
            Function<Path, S3Location> upload,
            Receiver receiver) {
        this.objects = new ObjectVersions(store, StopSignal.NONE);
        this.template = template;
        this.filter = filter;
        this.upload = upload;
        this.receiver = receiver;
    }

    public static boolean isPrefix(String input) {
        return input.matches("(?is)\\s*s3://[^/]*(/|/.*/)?");
    }

    /** Takes a file, an object, or a prefix that ends in a slash. */
    public void add(String input) {
        if (isPrefix(input)) {
            finishLookups(0);
            addPrefix(input);
        } else {
            start(() -> resultOf(() -> lookUp(input), problem -> named(input, problem)));
        }
    }

    /** Takes a row of a list. Its problems are reported under its line. */
    public void add(long line, ObjectNode row) {
        start(() -> resultOf(() -> lookUp(row), problem -> "line %d of the list: %s".formatted(line, problem)));
    }

    /** Reports a problem in its place among the inputs. */
    public void refuse(String problem) {
        start(() -> () -> receiver.refuse(problem));
    }

    @Override
    public void close() {
        threads.shutdownNow();
    }

    private void start(Supplier<Runnable> lookup) {
        lookups.add(CompletableFuture.supplyAsync(lookup, threads));
        finishLookups(MAX_PENDING_LOOKUPS);
    }

    /** A row with an id of its own is not pinned to a version, so that the id still serves after a bad file has been replaced. */
    private Request lookUp(ObjectNode row) {
        String input = RequestField.INPUT
                .find(row)
                .orElseThrow(() -> new IllegalArgumentException("input is missing; it must be s3://bucket/key"));
        boolean isLocal = !input.contains("://");
        S3Location object = isLocal ? upload.apply(Path.of(input)) : S3Location.parse(input);
        String version = "";
        if (!isLocal && !isPrefix(input) && !row.hasNonNull("inputVersion")) {
            version = objects.find(object)
                    .orElseThrow(() -> new UsageException(input + " does not exist"))
                    .version();
        }
        Request request = template.request(row, object, row.hasNonNull("id") ? "" : version);
        EncodingRequest.requirePossible(request);
        return request;
    }

    /** Returns how many objects under the prefixes were skipped because they are not songs. */
    public long skipped() {
        return skipped;
    }

    /** Waits for the inputs that are still being looked up. */
    public void finish() {
        finishLookups(0);
    }

    private void addPrefix(String prefix) {
        AtomicBoolean isEmpty = new AtomicBoolean(true);
        try {
            objects.forEach(S3Location.parse(prefix), found -> {
                isEmpty.set(false);
                if (filter.takes(found.object())) {
                    resultOf(
                                    () -> template.request(found.object(), found.version()),
                                    problem -> named(found.object().toString(), problem))
                            .run();
                } else {
                    skipped++;
                }
            });
            Checks.require(!isEmpty.get(), "there is nothing to send under %s", prefix.strip());
        } catch (IllegalArgumentException | JobFailure e) {
            refuse(e, problem -> named(prefix, problem));
        }
    }

    private Request lookUp(String input) {
        return input.contains("://")
                ? objects.find(S3Location.parse(input))
                        .map(found -> template.request(found.object(), found.version()))
                        .orElseThrow(() -> new UsageException(input + " does not exist"))
                : template.request(upload.apply(Path.of(input)), "");
    }

    /** Returns the call to the receiver, to be run in input order. */
    private Runnable resultOf(Supplier<Request> lookup, UnaryOperator<String> describe) {
        try {
            Request request = lookup.get();
            return () -> {
                outages.succeeded();
                receiver.add(request);
            };
        } catch (IllegalArgumentException | UsageException | UncheckedIOException | JobFailure e) {
            return () -> refuse(e, describe);
        }
    }

    private static String named(String input, String problem) {
        return problem.contains(input.strip()) ? problem : Text.quote(input) + ": " + problem;
    }

    private void refuse(RuntimeException error, UnaryOperator<String> describe) {
        receiver.refuse(describe.apply(String.valueOf(error.getMessage())));
        if (error instanceof JobFailure failure) {
            outages.failed(failure);
        }
    }

    private void finishLookups(int maxPending) {
        while (lookups.size() > maxPending) {
            Threads.join(lookups.remove()).run();
        }
    }
}
