package io.stemfleet.worker.roles.jobs.processing;

import com.fasterxml.jackson.databind.JsonNode;
import io.stemfleet.worker.shared.kafka.KafkaPublisher;
import io.stemfleet.worker.shared.state.StoredOutcome;
import jakarta.inject.Singleton;
import org.jboss.logging.Logger;

/** Publishes a stored outcome to Kafka. Each method returns only when the broker has the record. */
@Singleton
final class OutcomePublisher {
    private static final Logger LOG = Logger.getLogger(OutcomePublisher.class);

    private final KafkaPublisher kafka;

    OutcomePublisher(KafkaPublisher kafka) {
        this.kafka = kafka;
    }

    void publish(JobContext job, StoredOutcome outcome) {
        kafka.publishOutcome(outcome.event(), job.eventHeaders(), job.stopSignal());
        job.trace().setOutcome(outcome);
        JsonNode error = outcome.event().path("error");
        String detail = error.isMissingNode()
                ? ""
                : ", " + error.path("code").asText() + ": "
                        + error.path("message").asText();
        LOG.info("Announced: " + outcome.status() + detail);
    }

    /** Keeps a copy of a rejected request, so that an operator can see what was sent. */
    void publishDeadLetter(JobContext job, StoredOutcome rejection) {
        kafka.publishDeadLetter(job.record(), rejection.event(), job.stopSignal());
    }
}
