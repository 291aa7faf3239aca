package io.stemfleet.worker.shared.operations;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Threads;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.worker.shared.s3.OutageDetector;
import io.stemfleet.worker.shared.state.StoredOutcome;
import io.stemfleet.worker.shared.state.TenantState;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import java.util.function.Consumer;

/** Sends failed jobs again. Each takes a call to S3 and one to Kafka, so it works on a few at a time. */
public final class Retrier implements Consumer<Event.Failed> {
    private static final int AT_A_TIME = 32;

    private record Pending(Event.Failed failure, CompletableFuture<Optional<Request>> sent) {}

    /** Receives the result for each job, in the order of the failures. */
    public interface Listener {
        void sent(Request request);

        /** Its request was invalid, or its state has expired. */
        void skipped(String id);

        /** It has used the highest {@code retry}. */
        void exhausted(String id);

        /** Its state could not be read. */
        void failed(String id, JobFailure cause);
    }

    private final TenantState state;
    private final BiConsumer<Request, Lane> send;
    private final Listener listener;
    private final OutageDetector outages = new OutageDetector();
    private final Deque<Pending> pending = new ArrayDeque<>();

    public Retrier(TenantState state, BiConsumer<Request, Lane> send, Listener listener) {
        this.state = state;
        this.send = send;
        this.listener = listener;
    }

    @Override
    public void accept(Event.Failed failure) {
        if (failure.retry() == Integer.MAX_VALUE) {
            listener.exhausted(failure.id());
            return;
        }
        pending.add(new Pending(failure, Threads.inBackground(() -> sendNextRun(failure))));
        reportUntil(AT_A_TIME);
    }

    /** Waits for the rest. */
    public void finish() {
        reportUntil(0);
    }

    private Optional<Request> sendNextRun(Event.Failed failure) {
        StoredOutcome outcome = state.ledger(failure.id(), StopSignal.NONE)
                .outcome(failure.retry())
                .orElse(null);
        if (outcome == null || outcome.request() == null) {
            return Optional.empty();
        }
        Request nextRun = Request.fromJson(outcome.request().put("retry", failure.retry() + 1));
        send.accept(nextRun, outcome.lane());
        return Optional.of(nextRun);
    }

    private void reportUntil(int left) {
        while (pending.size() > left) {
            Pending oldest = pending.remove();
            String id = oldest.failure().id();
            try {
                Threads.join(oldest.sent()).ifPresentOrElse(listener::sent, () -> listener.skipped(id));
                outages.succeeded();
            } catch (JobFailure e) {
                listener.failed(id, e);
                outages.failed(e);
            }
        }
    }
}
