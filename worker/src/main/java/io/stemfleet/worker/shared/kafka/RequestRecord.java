package io.stemfleet.worker.shared.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.stemfleet.protocol.Lane;
import java.time.Instant;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Header;
import org.jspecify.annotations.Nullable;

/** The Kafka record of a request, for as long as a slot has the lease on it. */
public final class RequestRecord {
    /** The header with a request's {@link #submission}. It is on the copies that workers put back in the queue, and on a batch's events. */
    public static final String SUBMISSION_HEADER = "stemfleet-origin";

    private static final List<String> TRACE_HEADERS = List.of("traceparent", "tracestate");
    private static final int MAX_HEADER_BYTES = 512;
    private static final Pattern SUBMISSION = Pattern.compile("([\\w.-]{1,170})@(-?\\d{1,18})");

    private final ConsumerRecord<byte[], byte[]> record;
    private final Lane lane;
    private final String position;
    private final Instant sent;
    private volatile boolean leaseLost;
    private volatile boolean renewalUnderWay;

    public RequestRecord(ConsumerRecord<byte[], byte[]> record, Lane lane) {
        this.record = record;
        this.lane = lane;
        Optional<Matcher> original =
                header(SUBMISSION_HEADER).map(SUBMISSION::matcher).filter(Matcher::matches);
        this.position = original.map(parts -> parts.group(1))
                .orElseGet(() -> record.topic() + "-" + record.partition() + "-" + record.offset());
        this.sent = Instant.ofEpochMilli(
                original.map(parts -> Long.parseLong(parts.group(2))).orElse(record.timestamp()));
    }

    public byte @Nullable [] value() {
        return record.value();
    }

    public Lane lane() {
        return lane;
    }

    /** Tells this submission from duplicates of the same request. Redeliveries and copies have the same one. */
    public String submission() {
        return position + "@" + sent.toEpochMilli();
    }

    /** Returns when a {@link #submission} was sent. */
    public static Instant timeOf(String submission) {
        return Instant.ofEpochMilli(Long.parseLong(submission.substring(submission.lastIndexOf('@') + 1)));
    }

    /** The {@code <topic>-<partition>-<offset>} at which it was first sent. */
    public String position() {
        return position;
    }

    /** When it was first sent. That is part of a submission, because a topic that is created again reuses offsets. */
    public Instant sent() {
        return sent;
    }

    public Map<String, String> traceHeaders() {
        Map<String, String> headers = new HashMap<>();
        TRACE_HEADERS.forEach(name -> header(name).ifPresent(value -> headers.put(name, value)));
        return headers;
    }

    /** Tells whether the broker may have given the record to another worker meanwhile. */
    public boolean isLeaseLost() {
        return leaseLost;
    }

    public void markLeaseLost() {
        leaseLost = true;
    }

    /** Tells whether the lease is lost, or the slot is waiting for the broker to renew it. */
    public boolean isLeaseInDoubt() {
        return leaseLost || renewalUnderWay;
    }

    public void setRenewalUnderWay(boolean underWay) {
        renewalUnderWay = underWay;
    }

    public TopicPartition partition() {
        return new TopicPartition(record.topic(), record.partition());
    }

    public long offset() {
        return record.offset();
    }

    String topic() {
        return record.topic();
    }

    public int deliveryCount() {
        return record.deliveryCount().map(Short::intValue).orElse(1);
    }

    /** Returns a copy for another send. It keeps only the headers that we read. */
    ProducerRecord<byte[], byte[]> copyTo(String topic, int maxBytes) {
        byte[] key = record.key() == null || record.key().length > MAX_HEADER_BYTES ? null : record.key();
        byte[] value = record.value() == null || record.value().length <= maxBytes
                ? record.value()
                : Arrays.copyOf(record.value(), maxBytes);
        var copy = new ProducerRecord<>(topic, key, value);
        copy.headers().add(SUBMISSION_HEADER, submission().getBytes(UTF_8));
        traceHeaders().forEach((name, text) -> copy.headers().add(name, text.getBytes(UTF_8)));
        return copy;
    }

    private Optional<String> header(String name) {
        return Optional.ofNullable(record.headers().lastHeader(name))
                .map(Header::value)
                .filter(value -> value.length <= MAX_HEADER_BYTES)
                .map(value -> new String(value, UTF_8));
    }
}
