package io.stemfleet.worker.roles.api.webhooks;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.stemfleet.common.Clock;
import io.stemfleet.common.SafeNames;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.worker.shared.webhooks.Webhook;
import jakarta.inject.Singleton;
import java.io.InputStream;
import java.net.ConnectException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpTimeoutException;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.apache.commons.io.IOUtils;
import org.apache.kafka.clients.consumer.ConsumerRecord;

/** Posts one message, signed as Standard Webhooks specifies. */
@Singleton
final class WebhookClient {
    private static final Duration TIMEOUT = Duration.ofSeconds(15);
    private static final Duration MAX_RETRY_AFTER = Duration.ofHours(1);
    private static final int GONE = 410;

    /**
     * The endpoint's answer.
     *
     * @param failure empty if it accepted the message
     */
    record Answer(Optional<String> failure, boolean isGone, Duration retryAfter) {}

    private final HttpClient http = HttpClient.newBuilder()
            .version(HttpClient.Version.HTTP_1_1)
            .followRedirects(HttpClient.Redirect.NEVER)
            .build();
    private final MeterRegistry meters;
    private final Clock clock;

    WebhookClient(MeterRegistry meters, Clock clock) {
        this.meters = meters;
        this.clock = clock;
        List.of(true, false).forEach(this::attempts);
    }

    /** The future never fails. */
    CompletableFuture<Answer> post(Webhook webhook, ConsumerRecord<byte[], byte[]> event) {
        // As a stream, the body is not waited for, so an endpoint cannot hold us by sending it slowly.
        return CompletableFuture.completedFuture(event)
                .thenCompose(
                        record -> http.sendAsync(request(webhook, record), HttpResponse.BodyHandlers.ofInputStream()))
                .handle((response, error) -> response == null
                        ? new Answer(Optional.of(describe(error)), false, Duration.ZERO)
                        : answerOf(response))
                .whenComplete(
                        (answer, none) -> attempts(answer.failure().isEmpty()).increment());
    }

    private HttpRequest request(Webhook webhook, ConsumerRecord<byte[], byte[]> event) {
        // The signature joins its parts with full stops, which a ce_id may contain.
        String id = "msg_"
                + SafeNames.sha256(
                        EventRecords.header(event, EventRecords.ID_HEADER).orElseThrow());
        long now = clock.now().getEpochSecond();
        String body = new String(event.value(), UTF_8);
        try {
            return HttpRequest.newBuilder(URI.create(webhook.url()))
                    .timeout(TIMEOUT)
                    .header("content-type", "application/json")
                    .header("user-agent", "stemfleet")
                    .header("webhook-id", id)
                    .header("webhook-timestamp", String.valueOf(now))
                    .header("webhook-signature", new com.standardwebhooks.Webhook(webhook.secret()).sign(id, now, body))
                    .POST(HttpRequest.BodyPublishers.ofString(body))
                    .build();
        } catch (Exception unusableSecret) {
            throw new IllegalStateException(unusableSecret);
        }
    }

    private Answer answerOf(HttpResponse<InputStream> response) {
        IOUtils.closeQuietly(response.body());
        int status = response.statusCode();
        return new Answer(
                status / 100 == 2 ? Optional.empty() : Optional.of("it answered " + status),
                status == GONE,
                response.headers().firstValue("Retry-After").map(this::delayOf).orElse(Duration.ZERO));
    }

    /** The header has seconds or a date. */
    private Duration delayOf(String retryAfter) {
        try {
            Duration delay = retryAfter.matches("\\d{1,15}")
                    ? Duration.ofSeconds(Long.parseLong(retryAfter))
                    : Duration.between(
                            clock.now(), ZonedDateTime.parse(retryAfter, DateTimeFormatter.RFC_1123_DATE_TIME));
            return delay.compareTo(MAX_RETRY_AFTER) < 0 ? delay : MAX_RETRY_AFTER;
        } catch (DateTimeException neither) {
            return Duration.ZERO;
        }
    }

    private static String describe(Throwable error) {
        Throwable cause = requireNonNullElse(error.getCause(), error);
        if (cause instanceof HttpTimeoutException) {
            return "it did not answer within " + TIMEOUT.toSeconds() + " s";
        }
        return cause instanceof ConnectException
                ? "it cannot be reached"
                : Text.printable(String.valueOf(cause.getMessage()), 200);
    }

    private Counter attempts(boolean succeeded) {
        return meters.counter("stemfleet.webhook.attempts", "result", succeeded ? "accepted" : "failed");
    }
}
