package io.stemfleet.worker.roles.jobs.intake;

import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.StoppedException;
import io.stemfleet.common.Stopwatch;
import io.stemfleet.worker.roles.jobs.supervision.Drainer;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.RetryConfig;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import jakarta.inject.Singleton;
import java.time.Duration;

/**
 * Passes a slot's records on to the handler, and does what must come before a record is acknowledged: it sends any copy,
 * and writes the receipt.
 *
 * <p>A share group silently drops a record at its limit of deliveries, which is 5 by default. A copy of the record starts
 * again at 1, so a record that is getting close to the limit is replaced by a copy.
 */
@Singleton
public final class DeliveryHandler {
    private static final int MAX_DELIVERIES_TO_RUN = 3;

    /** A released record may go to slots that are closing too, each of which uses up a delivery without seeing it. */
    private static final int MAX_DELIVERIES_TO_RELEASE = 1;

    private static final Duration TIME_TO_HAND_BACK = Duration.ofSeconds(3);
    private static final Duration MAX_POSTPONEMENT = Duration.ofMinutes(5);

    private final RequestHandler handler;
    private final Outbox outbox;
    private final IntakeGate gate;
    private final StopSignal endOfGrace;
    private final RetryConfig retry;
    private final Clock clock;

    DeliveryHandler(
            RequestHandler handler, Outbox outbox, IntakeGate gate, Drainer drainer, RetryConfig retry, Clock clock) {
        this.handler = handler;
        this.outbox = outbox;
        this.gate = gate;
        this.endOfGrace = drainer::checkHandBack;
        this.retry = retry;
        this.clock = clock;
    }

    IntakeGate gate() {
        return gate;
    }

    Settlement handle(RequestRecord record, IntakeMode mode) {
        try {
            if (!gate.isOpen(mode)) {
                return handBack(record);
            }
            if (outbox.sendToQueue(record, endOfGrace)) {
                return finish(record, endOfGrace);
            }
            if (record.deliveryCount() > MAX_DELIVERIES_TO_RUN) {
                return replaceWithCopy(record, endOfGrace);
            }
            Stopwatch inSlot = clock.startStopwatch();
            Disposition disposition = handler.handle(record);
            record.setSlotTime(inSlot.elapsed());
            return switch (disposition) {
                case ACKNOWLEDGE -> finish(record, endOfGrace);
                case HAND_BACK -> handBack(record);
                case POSTPONE -> postpone(record);
            };
        } catch (StoppedException outOfTime) {
            return Settlement.RELEASE;
        }
    }

    private Settlement handBack(RequestRecord record) {
        return record.deliveryCount() > MAX_DELIVERIES_TO_RELEASE
                ? replaceWithCopy(record, clock.stopAfter(TIME_TO_HAND_BACK))
                : Settlement.RELEASE;
    }

    /** The request waits for as long as it has existed, so each wait is about twice the one before. */
    private Settlement postpone(RequestRecord record) {
        Duration age = Duration.between(record.sent(), clock.now());
        Duration delay = age.compareTo(MAX_POSTPONEMENT) < 0 ? age : MAX_POSTPONEMENT;
        if (record.isLeaseLost() || outbox.postpone(record, clock.now().plus(delay), endOfGrace)) {
            return Settlement.ACKNOWLEDGE;
        }
        // Without an audit, only the queue can keep the request. If that is empty, the copy comes straight back.
        clock.sleep(retry.backOff(), endOfGrace);
        return replaceWithCopy(record, endOfGrace);
    }

    /** The copy is sent before the original is acknowledged, so a crash here cannot lose the request. */
    private Settlement replaceWithCopy(RequestRecord record, StopSignal stop) {
        if (record.isLeaseLost()) {
            return Settlement.RELEASE;
        }
        outbox.sendCopy(record, stop);
        return finish(record, stop);
    }

    private Settlement finish(RequestRecord record, StopSignal stop) {
        outbox.writeReceipt(record, stop);
        return Settlement.ACKNOWLEDGE;
    }
}
