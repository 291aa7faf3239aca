package io.stemfleet.worker.roles.jobs.intake;

import io.stemfleet.common.StopSignal;
import io.stemfleet.worker.roles.jobs.dispatch.DispatchLoop;
import io.stemfleet.worker.shared.audit.AuditLoop;
import io.stemfleet.worker.shared.kafka.KafkaPublisher;
import io.stemfleet.worker.shared.kafka.Receipt;
import io.stemfleet.worker.shared.kafka.ReceiptWriter;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import jakarta.inject.Singleton;
import java.time.Instant;
import org.apache.kafka.common.errors.AuthorizationException;

@Singleton
final class KafkaOutbox implements Outbox {
    private final KafkaPublisher publisher;
    private final ReceiptWriter receipts;
    private final AuditLoop audit;
    private final DispatchLoop dispatch;

    KafkaOutbox(KafkaPublisher publisher, ReceiptWriter receipts, AuditLoop audit, DispatchLoop dispatch) {
        this.dispatch = dispatch;
        this.publisher = publisher;
        this.receipts = receipts;
        this.audit = audit;
    }

    @Override
    public void sendCopy(RequestRecord record, StopSignal stop) {
        publisher.requeue(record, stop);
    }

    @Override
    public boolean sendToQueue(RequestRecord record, StopSignal stop) {
        if (record.isDispatched() || !dispatch.isActive()) {
            return false;
        }
        try {
            publisher.sendToQueue(record, stop);
            return true;
        } catch (AuthorizationException mayNotWrite) {
            return false; // Running out of turn is better than never running. doctor names the missing ACL.
        }
    }

    @Override
    public void writeReceipt(RequestRecord record, StopSignal stop) {
        receipts.write(Receipt.finished(record.partition(), record.offset()).with(record.usage()), stop);
    }

    @Override
    public boolean postpone(RequestRecord record, Instant until, StopSignal stop) {
        return !audit.isForbidden()
                && receipts.write(
                        Receipt.postponed(record.partition(), record.offset(), until)
                                .with(record.usage()),
                        stop);
    }
}
