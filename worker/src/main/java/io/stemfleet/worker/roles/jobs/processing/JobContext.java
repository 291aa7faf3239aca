package io.stemfleet.worker.roles.jobs.processing;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.TextNode;
import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.RejectionIds;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.protocol.internal.records.ParsedRequest;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import io.stemfleet.worker.shared.state.JobIndex;
import io.stemfleet.worker.shared.state.StoredOutcome;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * One delivery of a request to this worker.
 *
 * @param id the job's id, or the id of its rejection if the request has none that can be read
 * @param stopSignal throws when the job has to be handed back. It ignores cancellations, which must not interrupt the storing
 *     and publishing of an outcome
 */
record JobContext(String id, RequestRecord record, ParsedRequest request, JobTrace trace, StopSignal stopSignal) {
    Tenant tenant() {
        return record.tenant();
    }

    /** The headers that this delivery adds to its events. */
    Map<String, String> eventHeaders() {
        Map<String, String> headers = new HashMap<>(trace.headers());
        Optional.ofNullable(request.batch())
                .ifPresent(batch -> headers.putAll(Map.of(
                        EventRecords.BATCH_HEADER, batch, RequestRecord.SUBMISSION_HEADER, record.submission())));
        return headers;
    }

    /** The added fields that every event of the job has. */
    Map<String, JsonNode> labels() {
        Map<String, JsonNode> labels = new HashMap<>();
        request.asset().ifPresent(asset -> labels.put("asset", TextNode.valueOf(asset)));
        if (!tenant().isNone()) {
            labels.put("tenant", TextNode.valueOf(tenant().name()));
        }
        return labels;
    }

    JobIndex.Entry indexEntry(S3Location output) {
        return JobIndex.Entry.of(id, output, record.sent(), request.asset());
    }

    /** Proposes an outcome for this delivery. The output is null if no attempt can have written anything. */
    StoredOutcome outcome(Event.Outcome event, @Nullable S3Location output) {
        Request valid = request instanceof ParsedRequest.Valid parsed ? parsed.request() : null;
        return StoredOutcome.of(event, record.submission(), record.lane(), valid, output);
    }

    StoredOutcome failedOutcome(JobFailure failure, @Nullable S3Location output) {
        return outcome(
                new Event.Failed(
                        id, request.retry(), request.input(), request.metadata(), failure.problem(), null, labels()),
                output);
    }

    /** A rejection has an id of its own, so that it cannot be mistaken for the outcome of the job that it names. */
    StoredOutcome rejection(JobFailure reason) {
        String rejectionId = RejectionIds.of(record.position());
        Event.Failed event = new Event.Failed(
                rejectionId,
                request.retry(),
                request.input(),
                request.metadata(),
                reason.problem(),
                request.id(),
                labels());
        return StoredOutcome.of(event, record.submission(), record.lane(), null, null);
    }
}
