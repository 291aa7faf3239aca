package io.stemfleet.worker.shared.state;

import com.fasterxml.jackson.annotation.JsonInclude;
import io.stemfleet.common.Json;
import io.stemfleet.common.ParallelTasks;
import io.stemfleet.common.SafeNames;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Leads from a {@link JobKey} to jobs and their outputs, with one listing. It never expires, unlike the jobs' ledgers.
 *
 * <pre>
 * inputs/INPUT/ID.json             a job that has begun on that input
 * inputs/INPUT/ID.OUTPUT.json      the same id with another output, after its first state had expired
 * ids/ID/OUTPUT.json               an output that a job's request named. The default output needs no entry
 * assets/ASSET/ID.OUTPUT.json      a job on that asset
 * contents/SHA/RECIPE.ATTEMPT.json an attempt that has fetched those bytes
 * </pre>
 */
public record JobIndex(StateStore store, Tenant tenant) {
    private static final String COMPLETE = JobKey.Kind.ID.folder() + "complete.json";

    /**
     * One job.
     *
     * @param sent when its request was sent, in milliseconds. Releases up to b1a5eec did not record that, nor the rest
     * @param attempt in the index of contents, the attempt that fetched the bytes
     */
    @JsonInclude(JsonInclude.Include.NON_NULL)
    public record Entry(
            int formatVersion,
            String id,
            S3Location output,
            @Nullable Long sent,
            @Nullable String asset,
            @Nullable String attempt) {
        public static Entry of(String id, S3Location output, Instant sent, Optional<String> asset) {
            return new Entry(StateStore.FORMAT_VERSION, id, output, sent.toEpochMilli(), asset.orElse(null), null);
        }

        public Entry withAttempt(String name) {
            return new Entry(formatVersion, id, output, sent, asset, name);
        }
    }

    public void addToInput(S3Location input, Entry entry) {
        String name = folderOf(JobKey.input(input)) + SafeNames.sha256(entry.id());
        if (!store.createOrGet(name + ".json", entry, Entry.class).output().equals(entry.output())) {
            store.putIfAbsent(name + "." + hashOfOutput(entry) + ".json", Json.bytes(entry));
        }
    }

    public void addToId(Entry entry) {
        store.put(folderOf(JobKey.id(entry.id())) + hashOfOutput(entry) + ".json", Json.bytes(entry));
    }

    public void addToAsset(String asset, Entry entry) {
        store.put(
                folderOf(JobKey.asset(asset)) + SafeNames.sha256(entry.id()) + "." + hashOfOutput(entry) + ".json",
                Json.bytes(entry));
    }

    /** Attempts with the same recipe make the same files of the same bytes. */
    public void addToContent(String sha256, String recipe, Entry entry) {
        store.put(folderOf(JobKey.content(sha256)) + recipe + "." + entry.attempt() + ".json", Json.bytes(entry));
    }

    /** Returns the attempts with a recipe. Each is read only when the stream comes to it. */
    public Stream<Entry> withRecipe(String sha256, String recipe) {
        return read(folderOf(JobKey.content(sha256)) + recipe + ".");
    }

    /** Of the attempts that propose themselves for the same turn, all get the same one back. */
    public Entry elect(String sha256, String recipe, int turn, Entry candidate) {
        return store.createOrGet(
                folderOf(JobKey.content(sha256)) + recipe + "-turn." + turn + ".json", candidate, Entry.class);
    }

    /** A job may have several entries. */
    public List<Entry> find(JobKey key) {
        return read(folderOf(key)).toList();
    }

    /** Visits the entries of all inputs whose names pass a test. It lists the whole index, on several threads. */
    public void scan(Predicate<String> isWanted, Consumer<Entry> action) {
        try (ParallelTasks parts = new ParallelTasks()) {
            IntStream.range(0, 256)
                    .forEach(part -> parts.run(() -> store.forEach(
                            JobKey.Kind.INPUT.folder() + tenant.folder() + "%02x".formatted(part), name -> {
                                if (isWanted.test(name.substring(name.lastIndexOf('/') + 1))) {
                                    store.find(name, Entry.class).ifPresent(action);
                                }
                            })));
        }
    }

    /** Releases up to b1a5eec indexed their jobs by input alone. This tells whether the other indexes have those jobs too. */
    public boolean isComplete() {
        // Those releases had no tenants.
        return !tenant.isNone() || store.read(COMPLETE).isPresent() || store.isEmpty(JobKey.Kind.INPUT.folder());
    }

    public void markComplete() {
        store.put(COMPLETE, Json.bytes(Map.of("formatVersion", StateStore.FORMAT_VERSION)));
    }

    /** A worker calls this before it takes a job, so that a new fleet is never asked to index earlier jobs. */
    public void markCompleteIfNew() {
        if (store.read(COMPLETE).isEmpty() && store.isEmpty(JobKey.Kind.INPUT.folder())) {
            markComplete();
        }
    }

    private Stream<Entry> read(String prefix) {
        return store.list(prefix).keySet().stream()
                .sorted()
                .flatMap(rest -> store.find(prefix + rest, Entry.class).stream());
    }

    private String folderOf(JobKey key) {
        return key.path(tenant) + "/";
    }

    private static String hashOfOutput(Entry entry) {
        return SafeNames.sha256(entry.output().toString());
    }
}
