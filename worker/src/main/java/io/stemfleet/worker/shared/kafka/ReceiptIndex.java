package io.stemfleet.worker.shared.kafka;

import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.apache.kafka.common.TopicPartition;

/** What the receipts topic said at one moment: the latest watermarks, and the receipts that they do not cover. */
public final class ReceiptIndex {
    /** A receipt, and its own offset in the receipts topic. */
    private record Entry(Receipt receipt, long storedAt) {}

    private final Watermarks watermarks;
    private final long end;
    private final Map<TopicPartition, NavigableMap<Long, Entry>> entries = new HashMap<>();

    ReceiptIndex(Watermarks watermarks, long end) {
        this.watermarks = watermarks;
        this.end = end;
    }

    /** Takes the receipts in their order. A later one for the same record replaces an earlier one. */
    void add(Receipt receipt, long storedAt) {
        Watermarks.OfTopic topic = watermarks.topics().get(receipt.topic());
        if (topic != null && storedAt < topic.receiptsFrom()) {
            return;
        }
        NavigableMap<Long, Entry> ofPartition = entriesOf(receipt.topicPartition());
        if (receipt.resendAtMillis() == null && receipt.offset() < watermark(receipt.topicPartition())) {
            ofPartition.remove(receipt.offset());
        } else {
            ofPartition.put(receipt.offset(), new Entry(receipt, storedAt));
        }
    }

    public Watermarks watermarks() {
        return watermarks;
    }

    /** The end of the receipts topic when it was read. */
    public long end() {
        return end;
    }

    /** Tells whether the topic was deleted and created again since the watermarks were written. */
    public boolean isOfAnEarlierTopic(String topic, String topicId) {
        Watermarks.OfTopic known = watermarks.topics().get(topic);
        return known != null && !known.topicId().equals(topicId);
    }

    public long watermark(TopicPartition partition) {
        Watermarks.OfTopic topic = watermarks.topics().get(partition.topic());
        return topic == null ? 0 : topic.offsetOf(partition.partition());
    }

    public boolean hasReceipt(TopicPartition partition, long offset) {
        return entriesOf(partition).containsKey(offset);
    }

    /** Tells whether a worker has dealt with a record, and has not merely postponed it. */
    public boolean isFinished(TopicPartition partition, long offset) {
        Entry entry = entriesOf(partition).get(offset);
        return entry == null ? offset < watermark(partition) : entry.receipt().resendAtMillis() == null;
    }

    /** Where a group that has lost its offsets should resume: at the first record that nobody has dealt with. */
    public long firstUnfinished(TopicPartition partition) {
        long offset = watermark(partition);
        while (hasReceipt(partition, offset)) {
            offset++;
        }
        return offset;
    }

    /** The offsets of the postponed records that are due to be sent again. */
    public List<Long> postponedUntilBefore(TopicPartition partition, Instant now) {
        return entriesOf(partition).values().stream()
                .map(Entry::receipt)
                .filter(receipt -> receipt.resendAtMillis() != null && receipt.resendAtMillis() <= now.toEpochMilli())
                .map(Receipt::offset)
                .toList();
    }

    /** The offset of the oldest receipt that will still be needed once the topic's partitions have the given watermarks. */
    public long oldestNeeded(String topic, List<Long> newWatermarks) {
        Watermarks.OfTopic after = new Watermarks.OfTopic("", newWatermarks, 0);
        return entries.values().stream()
                .flatMap(ofPartition -> ofPartition.values().stream())
                .filter(entry -> entry.receipt().topic().equals(topic))
                .filter(entry -> entry.receipt().resendAtMillis() != null
                        || entry.receipt().offset()
                                >= after.offsetOf(entry.receipt().partition()))
                .mapToLong(Entry::storedAt)
                .reduce(end, Math::min);
    }

    private NavigableMap<Long, Entry> entriesOf(TopicPartition partition) {
        return entries.computeIfAbsent(partition, none -> new TreeMap<>());
    }
}
