package io.stemfleet.worker.roles.jobs.processing;

import com.fasterxml.jackson.databind.JsonNode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.shared.kafka.KafkaPublisher;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.StoredOutcome;
import jakarta.inject.Singleton;
import java.time.Instant;
import java.util.Map;
import java.util.Optional;
import org.jboss.logging.Logger;

/** Publishes a job's events to Kafka. Each method returns only when the broker has the record. */
@Singleton
final class EventPublisher {
    private static final Logger LOG = Logger.getLogger(EventPublisher.class);

    private final KafkaPublisher kafka;
    private final FleetState state;

    EventPublisher(KafkaPublisher kafka, FleetState state) {
        this.state = state;
        this.kafka = kafka;
    }

    void publish(JobContext job, StoredOutcome outcome) {
        Map<String, String> headers = job.eventHeaders();
        Optional.ofNullable(outcome.finishedAt())
                .ifPresent(time -> headers.put(
                        EventRecords.TIME_HEADER, Instant.ofEpochMilli(time).toString()));
        boolean isReplay = !outcome.submission().equals(job.record().submission());
        if (isReplay) {
            headers.put(EventRecords.REPLAY_HEADER, outcome.batch().orElse(""));
        }
        if (isReplay && job.request().batch() != null && !outcome.hasStems()) {
            laterRun(job, outcome).ifPresent(run -> headers.put(EventRecords.LATEST_RUN_HEADER, run));
        }
        kafka.publishOutcome(outcome.event(), headers, job.stopSignal());
        job.trace().setOutcome(outcome);
        JsonNode error = outcome.event().path("error");
        String detail = error.isMissingNode()
                ? ""
                : ", " + error.path("code").asText() + ": "
                        + error.path("message").asText();
        LOG.info("Announced: " + outcome.status() + detail);
    }

    /** Unlike the others, this does not wait for the broker. */
    void publishProgress(JobContext job, Event event) {
        kafka.publishProgress(event, job.eventHeaders());
    }

    /** Keeps a copy of a rejected request, so that an operator can see what was sent. */
    void publishDeadLetter(JobContext job, StoredOutcome rejection) {
        kafka.publishDeadLetter(job.record(), rejection.event(), job.stopSignal());
    }

    /** A batch that is told of an old failure must also learn what has become of the job since. */
    private Optional<String> laterRun(JobContext job, StoredOutcome replayed) {
        return state.of(job.tenant())
                .ledger(job.id(), job.stopSignal())
                .state()
                .filter(latest -> latest.retry() != replayed.retry())
                .map(latest -> latest.retry() + "/"
                        + latest.outcome()
                                .map(ended -> ended.status() + "/"
                                        + ended.event().at("/error/code").asText())
                                .orElse("started/"));
    }
}
