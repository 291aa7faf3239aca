package io.stemfleet.worker.shared.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.EventRecords;
import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.DoubleAdder;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Header;
import org.jspecify.annotations.Nullable;

/** The Kafka record of a request, for as long as a slot has the lease on it. */
public final class RequestRecord {
    /** The header with a request's {@link #submission}. It is on the copies that workers put back in the queue, and on a batch's events. */
    public static final String SUBMISSION_HEADER = "stemfleet-origin";

    /** On a request that has been dispatched from a tenant's queue. It is empty if the request has no tenant. */
    public static final String TENANT_HEADER = "stemfleet-tenant";

    private static final List<String> TRACE_HEADERS = List.of("traceparent", "tracestate");
    private static final int MAX_HEADER_BYTES = 512;

    /** This is larger than any valid request, yet leaves room for headers within the broker's default limit of 1 MiB. */
    static final int MAX_COPY_BYTES = 900 << 10;

    private static final Pattern SUBMISSION = Pattern.compile("([\\w.-]{1,200})@(-?\\d{1,18})");

    private final ConsumerRecord<byte[], byte[]> record;
    private final Lane lane;
    private final String position;
    private final Instant sent;
    private final Optional<Tenant> queuedBy;
    private final DoubleAdder deviceSeconds = new DoubleAdder();
    private volatile Duration slotTime = Duration.ZERO;
    private volatile boolean leaseLost;
    private volatile boolean renewalUnderWay;

    /** Takes a record of a lane's own topic. */
    public RequestRecord(ConsumerRecord<byte[], byte[]> record, Lane lane) {
        this(
                record,
                lane,
                EventRecords.header(record, TENANT_HEADER).map(Tenant::orNone),
                EventRecords.header(record, SUBMISSION_HEADER));
    }

    /** Takes a record of a tenant's queue. A tenant writes its own headers, so only the topic says whose it is and where it began. */
    public RequestRecord(ConsumerRecord<byte[], byte[]> record, TenantQueue queue) {
        this(
                record,
                queue.lane(),
                Optional.of(queue.tenant()),
                EventRecords.header(record, SUBMISSION_HEADER)
                        .filter(ours -> queue.tenant().isNone()));
    }

    private RequestRecord(
            ConsumerRecord<byte[], byte[]> record, Lane lane, Optional<Tenant> queuedBy, Optional<String> submission) {
        this.record = record;
        this.lane = lane;
        this.queuedBy = queuedBy;
        Optional<Matcher> original = submission.map(SUBMISSION::matcher).filter(Matcher::matches);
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

    public Tenant tenant() {
        return queuedBy.orElse(Tenant.NONE);
    }

    /** Tells whether it has come through a tenant's queue, and so has had its turn. */
    public boolean isDispatched() {
        return queuedBy.isPresent();
    }

    public void addDeviceSeconds(double seconds) {
        deviceSeconds.add(seconds);
    }

    public void setSlotTime(Duration time) {
        slotTime = time;
    }

    /** What the dispatcher charges the tenant for. It is null if the request was not dispatched. */
    public Receipt.@Nullable Usage usage() {
        return isDispatched()
                ? new Receipt.Usage(tenant().name(), lane, deviceSeconds.sum(), slotTime.toNanos() / 1e9)
                : null;
    }

    /** Tells this submission from duplicates of the same request. Redeliveries and copies have the same one. */
    public String submission() {
        return position + "@" + sent.toEpochMilli();
    }

    /** The {@link #submission} of a request that has just been sent. */
    public static String submissionAt(RecordMetadata sent) {
        return sent.topic() + "-" + sent.partition() + "-" + sent.offset() + "@" + sent.timestamp();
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
    public ProducerRecord<byte[], byte[]> copyTo(String topic, @Nullable Integer partition) {
        byte[] key = record.key() == null || record.key().length > MAX_HEADER_BYTES ? null : record.key();
        byte[] value = record.value() == null || record.value().length <= MAX_COPY_BYTES
                ? record.value()
                : Arrays.copyOf(record.value(), MAX_COPY_BYTES);
        var copy = new ProducerRecord<>(topic, partition, key, value);
        queuedBy.ifPresent(
                tenant -> copy.headers().add(TENANT_HEADER, tenant.name().getBytes(UTF_8)));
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
