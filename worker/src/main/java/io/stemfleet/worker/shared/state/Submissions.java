package io.stemfleet.worker.shared.state;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.common.SafeNames;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.UncheckedRequest;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * What the HTTP API has sent for one job. It lets any replica say that the job is queued, without searching Kafka. The objects lie
 * beside the job's {@link JobLedger}, and workers never read them.
 *
 * <pre>
 * submitted.json    the work that the id stands for, from before the first request was sent
 * submitted.R.json  a request with {@code retry} R, once Kafka has it
 * cancelled.R.json  that run was cancelled while it was queued
 * </pre>
 *
 * When a batch was last cancelled is in {@code batch.<SHA-256 of its name>.json}, beside the tenant's jobs.
 */
public final class Submissions {
    private static final Pattern NAME = Pattern.compile("submitted\\.(\\d{1,10})\\.json");

    /** The submission tells where a rejection would be stored. */
    public record Sent(int formatVersion, ObjectNode request, Lane lane, String submission) {}

    /** The run with the highest {@code retry}. */
    public record Latest(int retry, Sent sent, boolean isCancelled) {}

    record BatchCancelled(int formatVersion, long time) {}

    record Reservation(int formatVersion, ObjectNode work) {}

    private final StateStore store;
    private final Tenant tenant;
    private final String folder;

    Submissions(StateStore store, Tenant tenant, String id) {
        this.store = store;
        this.tenant = tenant;
        this.folder = JobLedger.folderOf(tenant, id);
    }

    /** Returns the work that the id stands for, which is the given one unless another request came first. */
    public ObjectNode reserve(ObjectNode work) {
        return store.createOrGet(
                        folder + "submitted.json", new Reservation(StateStore.FORMAT_VERSION, work), Reservation.class)
                .work();
    }

    /** Lets the id stand for other work if its request was rejected, which uses up no id. Returns whether it did. */
    public boolean reserveAnewIfRejected(ObjectNode work) {
        boolean isRejected =
                latest().flatMap(latest -> rejectionOf(latest.sent())).isPresent();
        if (isRejected) {
            store.put(folder + "submitted.json", Json.bytes(new Reservation(StateStore.FORMAT_VERSION, work)));
        }
        return isRejected;
    }

    public void add(Request request, Lane lane, String submission) {
        store.put(
                folder + "submitted." + request.retry() + ".json",
                Json.bytes(new Sent(StateStore.FORMAT_VERSION, request.toJson(), lane, submission)));
    }

    public void markCancelled(int retry) {
        store.put(folder + cancelledName(retry), Json.bytes(Map.of("formatVersion", StateStore.FORMAT_VERSION)));
    }

    public static void markBatchCancelled(StateStore store, Tenant tenant, String batch, long timeMillis) {
        store.put(batchName(tenant, batch), Json.bytes(new BatchCancelled(StateStore.FORMAT_VERSION, timeMillis)));
    }

    /** A batch's cancellation covers the requests that were sent up to its time. */
    public boolean isCancelledWithItsBatch(Sent sent) {
        long time = Long.parseLong(sent.submission().substring(sent.submission().lastIndexOf('@') + 1));
        return new UncheckedRequest(sent.request())
                .batch()
                .flatMap(batch -> store.find(batchName(tenant, batch), BatchCancelled.class))
                .filter(cancelled -> time <= cancelled.time())
                .isPresent();
    }

    /** The {@code retry} of every run that has been sent. */
    public List<Integer> runs() {
        return runsIn(store.list(folder).keySet()).toList();
    }

    public Optional<Latest> latest() {
        Set<String> names = store.list(folder).keySet();
        return runsIn(names)
                .max(Comparator.naturalOrder())
                .flatMap(retry -> store.find(folder + "submitted." + retry + ".json", Sent.class)
                        .map(sent -> new Latest(retry, sent, names.contains(cancelledName(retry)))));
    }

    public Optional<StoredOutcome> rejectionOf(Sent sent) {
        return store.find(JobLedger.rejectionName(sent.submission()), StoredOutcome.class);
    }

    private static Stream<Integer> runsIn(Set<String> names) {
        return names.stream().map(NAME::matcher).filter(Matcher::matches).map(name -> Integer.valueOf(name.group(1)));
    }

    private static String batchName(Tenant tenant, String batch) {
        return "jobs/" + tenant.folder() + "batch." + SafeNames.sha256(batch) + ".json";
    }

    private static String cancelledName(int retry) {
        return "cancelled." + retry + ".json";
    }
}
