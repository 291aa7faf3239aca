package io.stemfleet.protocol.internal.records;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.Rendition;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.RequestField;
import io.stemfleet.protocol.internal.UncheckedRequest;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The result of parsing a record from a request topic: a valid request, or the reason why it is invalid. */
public sealed interface ParsedRequest {
    @Nullable
    String id();

    int retry();

    @Nullable
    String input();

    ObjectNode metadata();

    @Nullable
    String batch();

    /** Returns the fields that define the work, which tell a duplicate from a different request with the same id. */
    ObjectNode work();

    default Optional<String> asset() {
        return new UncheckedRequest(work()).asset();
    }

    record Valid(Request request) implements ParsedRequest {
        @Override
        public ObjectNode work() {
            return RequestField.work(request.toJson());
        }

        @Override
        public Optional<String> asset() {
            return Optional.ofNullable(request.asset());
        }

        @Override
        public String id() {
            return request.id();
        }

        @Override
        public int retry() {
            return request.retry();
        }

        @Override
        public String input() {
            return request.input().toString();
        }

        @Override
        public ObjectNode metadata() {
            return request.metadata();
        }

        @Override
        public @Nullable String batch() {
            return request.batch();
        }
    }

    /** A request that cannot be run, with those of its fields that could be read. */
    record Invalid(
            String problem,
            @Nullable String id,
            int retry,
            @Nullable String input,
            ObjectNode metadata,
            @Nullable String batch,
            ObjectNode work)
            implements ParsedRequest {}

    /**
     * Reads a plain request, or one inside a structured CloudEvent. A CloudEvent in binary mode has the plain request
     * as its value. This method never throws.
     */
    static ParsedRequest read(byte @Nullable [] value, MessageReader reader) {
        ObjectNode request;
        try {
            request = reader.readUnwrapped(value);
        } catch (IllegalArgumentException e) {
            return new Invalid(
                    String.valueOf(e.getMessage()),
                    null,
                    0,
                    null,
                    Json.MAPPER.createObjectNode(),
                    UncheckedRequest.salvage(value).batch().orElse(null),
                    Json.MAPPER.createObjectNode());
        }
        try {
            return new Valid(Request.fromJson(request));
        } catch (IllegalArgumentException e) {
            return withReadableFields(request, String.valueOf(e.getMessage()));
        }
    }

    /** Reads renditions that are given without a request, by the rules for a request's. */
    static List<Rendition> renditions(List<JsonNode> entries) {
        ObjectNode request =
                Json.MAPPER.createObjectNode().put("input", "s3://any/input").put("id", "any");
        return Request.fromJson(request.set("renditions", Json.MAPPER.valueToTree(entries)))
                .renditions();
    }

    private static Invalid withReadableFields(ObjectNode request, String problem) {
        UncheckedRequest fields = new UncheckedRequest(request);
        return new Invalid(
                problem,
                fields.id().orElse(null),
                fields.retry(),
                request.path("input").isTextual()
                        ? Text.printable(request.get("input").asText(), 2048)
                        : null,
                fields.metadata().orElseGet(Json.MAPPER::createObjectNode),
                fields.batch().orElse(null),
                // The problem counts as part of the work, so that a request with an invalid retry or invalid metadata
                // is never mistaken for a duplicate of a valid one.
                RequestField.onlyWork(request).put("problem", problem));
    }
}
