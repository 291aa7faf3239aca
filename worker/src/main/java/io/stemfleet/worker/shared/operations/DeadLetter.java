package io.stemfleet.worker.shared.operations;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.annotation.JsonInclude;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.TopicReader;
import io.stemfleet.worker.shared.kafka.KafkaPublisher;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import java.time.Instant;
import java.util.Map;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.header.Header;
import org.jspecify.annotations.Nullable;

/** A rejected request, with the reason. The component names are what {@code dead-letters --json} prints. */
public record DeadLetter(
        String time,
        String id,
        String code,
        String message,
        String request,
        @JsonInclude(JsonInclude.Include.NON_EMPTY) String tenant) {
    public static void readAll(Map<String, Object> kafka, Topics topics, Instant since, Consumer<DeadLetter> reader) {
        TopicReader.readAll(
                kafka,
                topics.deadLetters(),
                since,
                record -> reader.accept(new DeadLetter(
                        Instant.ofEpochMilli(record.timestamp()).toString(),
                        header(record, KafkaPublisher.REJECTION_ID),
                        header(record, KafkaPublisher.ERROR_CODE),
                        header(record, KafkaPublisher.ERROR_MESSAGE),
                        text(record.value()),
                        header(record, RequestRecord.TENANT_HEADER))));
    }

    private static String header(ConsumerRecord<?, ?> record, String name) {
        Header header = record.headers().lastHeader(name);
        return header == null ? "" : text(header.value());
    }

    private static String text(byte @Nullable [] bytes) {
        return bytes == null ? "" : new String(bytes, UTF_8);
    }
}
