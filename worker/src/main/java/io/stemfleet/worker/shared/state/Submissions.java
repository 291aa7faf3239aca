package io.stemfleet.worker.shared.state;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.Tenant;
import java.util.Comparator;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * What the HTTP API has sent for one job. It lets any replica say that the job is queued, without searching Kafka. The objects lie
 * beside the job's {@link JobLedger}, and workers never read them.
 *
 * <pre>
 * submitted.json    the work that the id stands for, from before the first request was sent
 * submitted.R.json  a request with {@code retry} R, once Kafka has it
 * cancelled.R.json  that run was cancelled while it was queued
 * </pre>
 */
public final class Submissions {
    private static final Pattern NAME = Pattern.compile("submitted\\.(\\d{1,10})\\.json");

    /** The submission tells where a rejection would be stored. */
    public record Sent(int formatVersion, ObjectNode request, Lane lane, String submission) {}

    /** The run with the highest {@code retry}. */
    public record Latest(int retry, Sent sent, boolean isCancelled) {}

    record Reservation(int formatVersion, ObjectNode work) {}

    private final StateStore store;
    private final String folder;

    Submissions(StateStore store, Tenant tenant, String id) {
        this.store = store;
        this.folder = JobLedger.folderOf(tenant, id);
    }

    /** Returns the work that the id stands for, which is the given one unless another request came first. */
    public ObjectNode reserve(ObjectNode work) {
        return store.createOrGet(
                        folder + "submitted.json", new Reservation(StateStore.FORMAT_VERSION, work), Reservation.class)
                .work();
    }

    public void add(Request request, Lane lane, String submission) {
        store.put(
                folder + "submitted." + request.retry() + ".json",
                Json.bytes(new Sent(StateStore.FORMAT_VERSION, request.toJson(), lane, submission)));
    }

    public void markCancelled(int retry) {
        store.put(folder + cancelledName(retry), Json.bytes(Map.of("formatVersion", StateStore.FORMAT_VERSION)));
    }

    public Optional<Latest> latest() {
        Set<String> names = store.list(folder).keySet();
        return names.stream()
                .map(NAME::matcher)
                .filter(Matcher::matches)
                .map(name -> Integer.valueOf(name.group(1)))
                .max(Comparator.naturalOrder())
                .flatMap(retry -> store.find(folder + "submitted." + retry + ".json", Sent.class)
                        .map(sent -> new Latest(retry, sent, names.contains(cancelledName(retry)))));
    }

    public Optional<StoredOutcome> rejectionOf(Sent sent) {
        return store.find(JobLedger.rejectionName(sent.submission()), StoredOutcome.class);
    }

    private static String cancelledName(int retry) {
        return "cancelled." + retry + ".json";
    }
}
