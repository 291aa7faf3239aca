package io.stemfleet.worker.roles.ingest;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import io.stemfleet.common.Json;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.Topics;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.everit.json.schema.loader.SchemaLoader;
import org.json.JSONObject;
import org.yaml.snakeyaml.Yaml;

/** Checks real records against the AsyncAPI document. */
public final class AsyncApiContract {
    private static final String FOLDER = "/io/stemfleet/protocol/";
    private static final JsonNode DOCUMENT =
            Json.MAPPER.valueToTree(new Yaml().load(Event.class.getResourceAsStream(FOLDER + "asyncapi.yaml")));

    private AsyncApiContract() {}

    public static void check(ConsumerRecord<byte[], byte[]> record, Topics topics) {
        String address = "{prefix}" + record.topic().substring(topics.prefix().length());
        JsonNode channel = DOCUMENT.get("channels")
                .valueStream()
                .filter(each -> each.get("address").asText().equals(address))
                .findAny()
                .orElseThrow();
        JsonNode message = resolved(channel.get("messages").iterator().next());
        JSONObject headers = new JSONObject();
        record.headers().forEach(header -> headers.put(header.key(), new String(header.value(), UTF_8)));
        if (message.has("headers")) {
            SchemaLoader.load(new JSONObject(resolved(message.get("headers")).toString()))
                    .validate(headers);
        }
        if (message.has("payload")) {
            SchemaLoader.load(new JSONObject(
                            resolved(message.at("/payload/schema")).toString()))
                    .validate(new JSONObject(new String(record.value(), UTF_8)));
        }
    }

    private static JsonNode resolved(JsonNode node) {
        String reference = node.path("$ref").asText();
        if (reference.startsWith("#")) {
            return DOCUMENT.at(reference.substring(1));
        }
        return reference.isEmpty()
                ? node
                : UncheckedIo.get(() -> Json.MAPPER.readTree(Event.class.getResourceAsStream(FOLDER + reference)));
    }
}
