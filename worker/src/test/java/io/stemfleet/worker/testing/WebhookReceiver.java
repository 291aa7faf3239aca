package io.stemfleet.worker.testing;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.sun.net.httpserver.HttpServer;
import io.stemfleet.common.Json;
import io.stemfleet.common.UncheckedIo;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;

/** An endpoint on loopback that keeps the messages which it accepts. */
public final class WebhookReceiver implements AutoCloseable {
    public record Message(Map<String, String> headers, String body) {
        public JsonNode json() {
            return UncheckedIo.get(() -> Json.MAPPER.readTree(body));
        }
    }

    public final Queue<Message> accepted = new ConcurrentLinkedQueue<>();
    public final AtomicInteger refused = new AtomicInteger();
    public volatile int status = 204;

    private final HttpServer server =
            UncheckedIo.get(() -> HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 100));

    public WebhookReceiver() {
        server.createContext("/", exchange -> {
            Map<String, String> headers = new HashMap<>();
            exchange.getRequestHeaders()
                    .forEach((name, values) -> headers.put(name.toLowerCase(Locale.ROOT), values.get(0)));
            Message message =
                    new Message(headers, new String(exchange.getRequestBody().readAllBytes(), UTF_8));
            int answer = status;
            if (answer == 204) {
                accepted.add(message);
            } else {
                refused.incrementAndGet();
            }
            exchange.sendResponseHeaders(answer, -1);
            exchange.close();
        });
        server.start();
    }

    public String url() {
        return "http://127.0.0.1:" + server.getAddress().getPort() + "/hook";
    }

    public List<Message> about(String id, String jobStatus) {
        return accepted.stream()
                .filter(message -> message.json().get("id").asText().equals(id)
                        && message.json().get("status").asText().equals(jobStatus))
                .toList();
    }

    public Message await(String id, String jobStatus) {
        TestFleet.until("the webhook of " + id, () -> !about(id, jobStatus).isEmpty());
        return about(id, jobStatus).get(0);
    }

    @Override
    public void close() {
        server.stop(0);
    }
}
