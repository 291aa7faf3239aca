package io.stemfleet.worker.roles.api.webhooks;

import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.shared.webhooks.Webhook;
import io.stemfleet.worker.shared.webhooks.WebhookProgress;
import io.stemfleet.worker.testing.TestClock;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.stream.LongStream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;

class EndpointTest {
    private static final TopicPartition EVENTS = new TopicPartition("events", 0);
    private static final WebhookClient.Answer ACCEPTED =
            new WebhookClient.Answer(Optional.empty(), false, Duration.ZERO);
    private static final WebhookClient.Answer REFUSED =
            new WebhookClient.Answer(Optional.of("it answered 500"), false, Duration.ZERO);

    private final TestClock clock = new TestClock();
    private final Webhook webhook = Webhook.create("https://app.example/hook", Tenant.NONE, Instant.EPOCH);
    private final List<Long> attempts = new ArrayList<>();
    private Function<Long, CompletableFuture<WebhookClient.Answer>> answers =
            offset -> CompletableFuture.completedFuture(ACCEPTED);
    private Endpoint endpoint = resume(WebhookProgress.OfWebhook.NEW);

    @Test
    void anEventThatIsAlwaysRefusedHoldsUpNoOtherAndIsGivenUpAfterThreeDays() {
        answer(offset -> offset == 0 ? REFUSED : ACCEPTED);

        run(100, Duration.ofSeconds(1));
        assertThat(endpoint.progress().delivered()).isEqualTo(99);
        endpoint = resume(endpoint.progress());
        run(100, Duration.ofHours(71));
        assertThat(endpoint.progress().failing()).hasSize(1);
        run(100, Duration.ofHours(3));
        assertThat(endpoint.progress())
                .returns(List.of(), WebhookProgress.OfWebhook::failing)
                .returns(1L, WebhookProgress.OfWebhook::givenUp);
    }

    @Test
    void aDeadEndpointGetsOneAttemptAMinuteAndEverythingOnceItIsBack() {
        answer(offset -> REFUSED);
        run(500, Duration.ofHours(1));
        assertThat(attempts).hasSizeBetween(55, 75);

        answer(offset -> ACCEPTED);
        run(500, Duration.ofMinutes(10));
        assertThat(endpoint.progress().delivered()).isEqualTo(500);
    }

    @Test
    void oldFailuresDoNotDelayANewEvent() {
        answer(offset -> offset < 6 ? REFUSED : ACCEPTED);
        run(6, Duration.ofMinutes(1));
        for (int events = 7; events < 10; events++) {
            run(events, Duration.ofSeconds(1));
            assertThat(endpoint.progress().delivered()).isEqualTo(events - 6);
            run(events, Duration.ofMinutes(9));
        }
    }

    @Test
    void whatWasUnderWayInACrashIsSentAgain() {
        answers = offset -> offset == 3 ? new CompletableFuture<>() : CompletableFuture.completedFuture(ACCEPTED);
        run(10, Duration.ofSeconds(1));
        endpoint = resume(endpoint.progress());
        run(10, Duration.ofSeconds(1));

        assertThat(Collections.frequency(attempts, 3L)).isEqualTo(2);
        assertThat(Collections.frequency(attempts, 2L)).isOne();
    }

    @Test
    void retryAfterIsHeededAndGoneDisables() {
        answer(offset -> new WebhookClient.Answer(Optional.of("it answered 429"), false, Duration.ofMinutes(5)));
        run(10, Duration.ofMinutes(4));
        assertThat(attempts).hasSize(1);

        answer(offset -> new WebhookClient.Answer(Optional.of("it answered 410"), true, Duration.ZERO));
        run(10, Duration.ofHours(1));
        assertThat(attempts).hasSize(2);
        assertThat(endpoint.progress().isDisabled()).isTrue();
    }

    private void answer(Function<Long, WebhookClient.Answer> byOffset) {
        answers = byOffset.andThen(CompletableFuture::completedFuture);
    }

    private Endpoint resume(WebhookProgress.OfWebhook progress) {
        return new Endpoint(
                webhook,
                progress,
                event -> {
                    attempts.add(event.offset());
                    return answers.apply(event.offset());
                },
                clock);
    }

    /** Does what the sender does, with a topic of so many events. It steps by seconds, or in a long run by minutes. */
    private void run(int events, Duration time) {
        Duration step = time.toHours() > 1 ? Duration.ofMinutes(1) : Duration.ofSeconds(1);
        for (long steps = time.dividedBy(step); steps > 0; steps--) {
            endpoint.wantsFrom(EVENTS, events)
                    .ifPresent(from -> endpoint.offer(
                            EVENTS,
                            from,
                            events,
                            LongStream.range(from, events)
                                    .mapToObj(EndpointTest::event)
                                    .toList()));
            endpoint.dueForRetry().ifPresent(failing -> endpoint.retry(failing, Optional.of(event(failing.offset()))));
            endpoint.sendWaiting();
            clock.sleep(step);
        }
    }

    private static ConsumerRecord<byte[], byte[]> event(long offset) {
        ConsumerRecord<byte[], byte[]> event = new ConsumerRecord<>(EVENTS.topic(), 0, offset, null, new byte[1000]);
        event.headers().add(EventRecords.ID_HEADER, new byte[1]);
        return event;
    }
}
