package io.stemfleet.worker.roles.jobs.intake;

import io.stemfleet.common.StopSignal;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import java.time.Instant;

/** What a slot writes to Kafka before it acknowledges a record. Each method returns only when the broker has it. */
interface Outbox {
    void sendCopy(RequestRecord record, StopSignal stop);

    /** In a fleet with tenants, sends a request that has not had its turn yet to the queue for those without one. Returns whether it did. */
    boolean sendToQueue(RequestRecord record, StopSignal stop);

    void writeReceipt(RequestRecord record, StopSignal stop);

    /** Has the audit send the request again later. Returns false if the fleet has no audit. */
    boolean postpone(RequestRecord record, Instant until, StopSignal stop);
}
