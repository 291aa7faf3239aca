package io.stemfleet.worker.roles.api.problems;

import io.quarkus.security.UnauthorizedException;
import io.stemfleet.audio.JobFailure;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import jakarta.ws.rs.WebApplicationException;
import jakarta.ws.rs.core.Response;
import java.util.concurrent.CompletionException;
import org.apache.kafka.common.KafkaException;
import org.jboss.logging.Logger;
import org.jboss.resteasy.reactive.server.ServerExceptionMapper;
import software.amazon.awssdk.core.exception.SdkException;

/** Turns every exception into a {@link Problem}. The cause of a fault goes only to the log, since it names the fleet's servers. */
public class ProblemMapper {
    private static final Logger LOG = Logger.getLogger(ProblemMapper.class);

    private final KafkaClientConfig kafka;

    ProblemMapper(KafkaClientConfig kafka) {
        this.kafka = kafka;
    }

    @ServerExceptionMapper(UnauthorizedException.class)
    public Response unauthorized() {
        return new Problem(
                        Response.Status.UNAUTHORIZED,
                        "UNAUTHORIZED",
                        "send a valid key, as in 'Authorization: Bearer KEY'")
                .toResponse();
    }

    @ServerExceptionMapper({RuntimeException.class, WebApplicationException.class})
    public Response toResponse(RuntimeException error) {
        return problemOf(
                        error instanceof CompletionException && error.getCause() instanceof RuntimeException cause
                                ? cause
                                : error)
                .toResponse();
    }

    private Problem problemOf(RuntimeException error) {
        if (error instanceof Problem problem) {
            return problem;
        }
        if (error instanceof WebApplicationException refusal) {
            Response.Status status =
                    Response.Status.fromStatusCode(refusal.getResponse().getStatus());
            return status == Response.Status.NOT_FOUND
                    ? Problem.notFound("route")
                    : new Problem(status, status.name(), "the route does not take this request");
        }
        if (error instanceof IllegalArgumentException) {
            return new Problem(
                    Response.Status.BAD_REQUEST, ErrorCode.INVALID_REQUEST.name(), String.valueOf(error.getMessage()));
        }
        if (error instanceof KafkaException || error instanceof JobFailure || error instanceof SdkException) {
            LOG.warnf("A request failed: %s", kafka.redact(String.valueOf(error.getMessage())));
            return Problem.unavailable("the %s cannot be used at present; try again"
                    .formatted(error instanceof KafkaException ? "queue" : "storage"));
        }
        LOG.error("A request failed", error);
        return new Problem(
                Response.Status.INTERNAL_SERVER_ERROR,
                ErrorCode.INTERNAL_ERROR.name(),
                "the request failed; the API's log has the cause");
    }
}
