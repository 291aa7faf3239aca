package io.stemfleet.worker.testing;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.stemfleet.common.Json;
import io.stemfleet.common.UncheckedIo;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.concurrent.CompletableFuture;

/** Calls a replica of the API with a key. */
public record ApiClient(URI address, String key) {
    public static final HttpClient HTTP =
            HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

    public record Answer(HttpResponse<String> response) {
        public int status() {
            return response.statusCode();
        }

        public JsonNode json(int expectedStatus) {
            assertThat(status()).as(response.body()).isEqualTo(expectedStatus);
            return UncheckedIo.get(() -> Json.MAPPER.readTree(response.body()));
        }

        public void isProblem(int expectedStatus, String code, String detail) {
            assertThat(json(expectedStatus).path("code").asText()).isEqualTo(code);
            assertThat(json(expectedStatus).path("detail").asText()).contains(detail);
            assertThat(header("Content-Type")).startsWith("application/problem+json");
        }

        public String header(String name) {
            return response.headers().firstValue(name).orElse("");
        }
    }

    public ApiClient(WorkerProcess replica, String key) {
        this(URI.create("http://127.0.0.1:" + replica.port()), key);
    }

    /** The call is a method and a path, as in {@code GET /v1/models}. */
    public Answer call(String call, Object body, String... headers) {
        return callAsync(call, body, headers).join();
    }

    public Answer call(String call) {
        return call(call, null);
    }

    public CompletableFuture<Answer> callAsync(String call, Object body, String... headers) {
        String[] methodAndPath = call.split(" ", 2);
        HttpRequest.Builder request = HttpRequest.newBuilder(address.resolve(methodAndPath[1]))
                .timeout(TestFleet.TIMEOUT)
                .method(
                        methodAndPath[0],
                        body == null
                                ? HttpRequest.BodyPublishers.noBody()
                                : HttpRequest.BodyPublishers.ofByteArray(Json.bytes(body)));
        if (!key.isEmpty()) {
            request.header("Authorization", "Bearer " + key);
        }
        return HTTP.sendAsync(
                        (headers.length == 0 ? request : request.headers(headers)).build(),
                        HttpResponse.BodyHandlers.ofString())
                .thenApply(Answer::new);
    }

    public static HttpResponse<byte[]> transfer(String method, String url, byte[] content) {
        return HTTP.sendAsync(
                        HttpRequest.newBuilder(URI.create(url))
                                .method(method, HttpRequest.BodyPublishers.ofByteArray(content))
                                .build(),
                        HttpResponse.BodyHandlers.ofByteArray())
                .join();
    }
}
