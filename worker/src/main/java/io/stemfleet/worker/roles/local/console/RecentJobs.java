package io.stemfleet.worker.roles.local.console;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Request;
import jakarta.inject.Singleton;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The most recent jobs, kept up to date from their events. */
@Singleton
final class RecentJobs {
    private static final int MAX_JOBS = 50;
    private static final String QUEUED = "queued";

    /** One row of the page. The status is that of the job's latest event, or {@code queued} before the first. */
    record JobSummary(
            String id,
            int retry,
            String name,
            String tags,
            String status,
            double fraction,
            Event.@Nullable Outcome outcome) {
        int retryOfNextSubmission() {
            return outcome instanceof Event.Failed || outcome instanceof Event.Cancelled ? retry + 1 : retry;
        }
    }

    private final Map<String, JobSummary> jobs = new LinkedHashMap<>();

    synchronized List<JobSummary> newestFirst() {
        List<JobSummary> all = new ArrayList<>(jobs.values());
        Collections.reverse(all);
        return all;
    }

    synchronized Optional<JobSummary> find(String id) {
        return Optional.ofNullable(jobs.get(id));
    }

    synchronized void addQueued(Request request) {
        String name = request.metadata().path("fileName").asText(request.input().toString());
        jobs.remove(request.id());
        put(new JobSummary(request.id(), request.retry(), name, tags(request.metadata()), QUEUED, 0, null));
    }

    synchronized void update(Event event) {
        if (event.tenant() != null) {
            return; // Its id may also be that of one of our jobs.
        }
        String id = rowOf(event);
        if (find(id).filter(known -> isOutdated(event, known)).isEmpty()) {
            put(new JobSummary(
                    id,
                    event.retry(),
                    event.metadata().path("fileName").asText(requireNonNullElse(event.input(), id)),
                    tags(event.metadata()),
                    event.status(),
                    event instanceof Event.Progress progress ? progress.fraction() : 0,
                    event instanceof Event.Outcome outcome ? outcome : null));
        }
    }

    /** A rejection has an id of its own, but it is shown in the row of the queued request that it answers. */
    private String rowOf(Event event) {
        String requestedId = event instanceof Event.Failed failed ? failed.requestedId() : null;
        return requestedId != null
                        && find(requestedId)
                                .filter(job -> job.status().equals(QUEUED))
                                .isPresent()
                ? requestedId
                : event.id();
    }

    /** Progress has a topic of its own, so it can arrive after the outcome. A completed event is final for the whole job. */
    private static boolean isOutdated(Event event, JobSummary known) {
        boolean isLateProgress =
                !(event instanceof Event.Outcome) && known.outcome() != null && known.retry() == event.retry();
        return !(event instanceof Event.Completed) && (known.retry() > event.retry() || isLateProgress);
    }

    private void put(JobSummary job) {
        jobs.put(job.id(), job);
        if (jobs.size() > MAX_JOBS) {
            jobs.remove(jobs.keySet().iterator().next());
        }
    }

    private static String tags(ObjectNode metadata) {
        return Stream.of("title", "artist", "album")
                .map(tag -> metadata.path(tag).asText())
                .filter(text -> !text.isEmpty())
                .collect(Collectors.joining(" · "));
    }
}
