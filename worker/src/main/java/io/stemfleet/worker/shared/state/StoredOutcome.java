package io.stemfleet.worker.shared.state;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.UncheckedRequest;
import java.time.Instant;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The outcome of a run, in the form that the state keeps. A worker first makes one as a proposal, and publishes an outcome only after it is stored.
 *
 * @param event the event to publish. It is kept as JSON, so that fields added by a later release are not lost
 * @param submission the one that led to it
 * @param request the request, if it was valid, so that {@code stemfleet retry} can send it again
 * @param output the prefix under which its attempts wrote, if any attempt may have
 * @param attempt the attempt whose stems the event names
 * @param inputETag the input's ETag when it was fetched
 * @param finishedAt when it was stored, in milliseconds. Releases up to b1a5eec did not record that
 */
public record StoredOutcome(
        int formatVersion,
        ObjectNode event,
        @JsonProperty("origin") String submission,
        Lane lane,
        @Nullable ObjectNode request,
        @Nullable S3Location output,
        @Nullable String attempt,
        @Nullable String inputETag,
        @JsonInclude(JsonInclude.Include.NON_NULL) @Nullable Long finishedAt) {

    /** An outcome that names no stems yet. */
    public static StoredOutcome of(
            Event.Outcome event, String submission, Lane lane, @Nullable Request request, @Nullable S3Location output) {
        return new StoredOutcome(
                StateStore.FORMAT_VERSION,
                Json.MAPPER.valueToTree(event),
                submission,
                lane,
                request == null ? null : request.toJson(),
                output,
                null,
                null,
                null);
    }

    public StoredOutcome withStems(String attemptName, String eTag) {
        return new StoredOutcome(
                formatVersion, event, submission, lane, request, output, attemptName, eTag, finishedAt);
    }

    public StoredOutcome finishedAt(Instant time) {
        return new StoredOutcome(
                formatVersion, event, submission, lane, request, output, attempt, inputETag, time.toEpochMilli());
    }

    /** The batch of the request that led to it. */
    public Optional<String> batch() {
        return Optional.ofNullable(request).flatMap(json -> new UncheckedRequest(json).batch());
    }

    public Optional<Event.Completed> completed() {
        return hasStems() ? Optional.of(Json.MAPPER.convertValue(event, Event.Completed.class)) : Optional.empty();
    }

    public String id() {
        return event.path("id").asText();
    }

    public int retry() {
        return event.path("retry").asInt();
    }

    public OutcomeStatus status() {
        return OutcomeStatus.parse(event.path("status").asText());
    }

    public boolean hasStems() {
        return status() == OutcomeStatus.COMPLETED;
    }

    /** Tells whether this is the given proposal, and not that of a worker that stored its own first. */
    public boolean cameFrom(StoredOutcome proposal) {
        return submission.equals(proposal.submission())
                && status() == proposal.status()
                && Objects.equals(attempt, proposal.attempt());
    }
}
