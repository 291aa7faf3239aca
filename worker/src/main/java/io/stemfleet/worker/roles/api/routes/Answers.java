package io.stemfleet.worker.roles.api.routes;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.worker.roles.api.problems.Problem;
import io.stemfleet.worker.shared.config.LimitsConfig;
import jakarta.ws.rs.core.MediaType;
import jakarta.ws.rs.core.Response;

/** JSON in and out, through the project's one mapper. */
final class Answers {
    private Answers() {}

    static Response.ResponseBuilder json(Response.Status status, Object body) {
        return Response.status(status).type(MediaType.APPLICATION_JSON).entity(Json.bytes(body));
    }

    static Response ok(Object body) {
        return json(Response.Status.OK, body).build();
    }

    /** A body is read as a request from Kafka is, whatever its content type. */
    static ObjectNode parse(byte[] body, LimitsConfig limits) {
        if (body.length > limits.requestBytes()) {
            throw Problem.tooLarge(
                    "the body has %d bytes, over the limit of %d".formatted(body.length, limits.requestBytes()));
        }
        return limits.messageReader().readObject(body);
    }
}
