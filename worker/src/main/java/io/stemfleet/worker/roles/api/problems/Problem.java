package io.stemfleet.worker.roles.api.problems;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.ErrorCode;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerResponse;
import jakarta.ws.rs.core.Response;

/** An answer that is not a success. Its message is shown to the caller. */
public final class Problem extends RuntimeException {
    private static final long serialVersionUID = 1L;
    private static final String MEDIA_TYPE = "application/problem+json";

    private final Response.Status status;
    private final String code;

    public Problem(Response.Status status, String code, String detail) {
        super(detail, null, false, false);
        this.status = status;
        this.code = code;
    }

    public Problem(Response.Status status, JobFailure failure) {
        this(status, failure.code().name(), failure.getMessage());
    }

    /** The same for something that does not exist and for another tenant's. */
    public static Problem notFound(String what) {
        return new Problem(Response.Status.NOT_FOUND, "NOT_FOUND", "there is no such " + what);
    }

    public static Problem tooLarge(String detail) {
        return new Problem(Response.Status.REQUEST_ENTITY_TOO_LARGE, ErrorCode.LIMIT_EXCEEDED.name(), detail);
    }

    public static Problem tooMany(String detail) {
        return new Problem(Response.Status.TOO_MANY_REQUESTS, "TOO_MANY_REQUESTS", detail);
    }

    public static Problem unavailable(String detail) {
        return new Problem(Response.Status.SERVICE_UNAVAILABLE, "UNAVAILABLE", detail);
    }

    /** For a filter, which runs outside the routes. */
    public void end(HttpServerResponse response) {
        var unused = response.setStatusCode(status.getStatusCode())
                .putHeader("Content-Type", MEDIA_TYPE)
                .end(Buffer.buffer(body()));
    }

    Response toResponse() {
        Response.ResponseBuilder response =
                Response.status(status).type(MEDIA_TYPE).entity(body());
        return switch (status) {
            case UNAUTHORIZED -> response.header("WWW-Authenticate", "Bearer").build();
            case TOO_MANY_REQUESTS, SERVICE_UNAVAILABLE ->
                response.header("Retry-After", 1).build();
            default -> response.build();
        };
    }

    private byte[] body() {
        return Json.bytes(Json.MAPPER
                .createObjectNode()
                .put("type", "about:blank")
                .put("title", status.getReasonPhrase())
                .put("status", status.getStatusCode())
                .put("code", code)
                .put("detail", getMessage()));
    }
}
