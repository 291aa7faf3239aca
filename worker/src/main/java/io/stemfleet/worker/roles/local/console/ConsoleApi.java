package io.stemfleet.worker.roles.local.console;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.TextNode;
import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Rendition;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.records.ParsedRequest;
import jakarta.annotation.security.PermitAll;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.HeaderParam;
import jakarta.ws.rs.POST;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.Produces;
import jakarta.ws.rs.QueryParam;
import jakarta.ws.rs.WebApplicationException;
import jakarta.ws.rs.core.MediaType;
import jakarta.ws.rs.core.Response;
import java.io.InputStream;
import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.jboss.resteasy.reactive.server.ServerExceptionMapper;
import org.jspecify.annotations.Nullable;

/** The routes that released consoles called. Today's page uses {@code /v1}, and asks here only for the queue and the workers. */
@PermitAll
@Path("/api")
@Produces(MediaType.APPLICATION_JSON)
public class ConsoleApi {
    private final FleetMonitor monitor;
    private final ConsoleJobs jobs;

    ConsoleApi(FleetMonitor monitor, ConsoleJobs jobs) {
        this.monitor = monitor;
        this.jobs = jobs;
    }

    @GET
    @Path("state")
    public byte[] state() {
        return Json.bytes(monitor.state());
    }

    @POST
    @Path("jobs")
    public byte[] submit(
            @QueryParam("name") @Nullable String name,
            @QueryParam("rendition") List<String> renditions,
            @QueryParam("niStems") boolean niStems,
            @HeaderParam("Content-Length") @Nullable String length,
            @HeaderParam("Transfer-Encoding") @Nullable String transferEncoding,
            InputStream song) {
        Checks.require(length != null && transferEncoding == null, "the upload must state its length");
        Rendition[] wanted = ParsedRequest.renditions(
                        renditions.stream().<JsonNode>map(TextNode::valueOf).toList())
                .toArray(Rendition[]::new);
        // A field that is left out keeps the song's id as it is without it.
        UnaryOperator<Request.Builder> addFiles = request -> {
            Request.Builder withRenditions = wanted.length == 0 ? request : request.renditions(wanted);
            return niStems ? withRenditions.niStems(true) : withRenditions;
        };
        return Json.bytes(Map.of("id", jobs.submit(required("name", name), song, Long.parseLong(length), addFiles)));
    }

    @POST
    @Path("cancel")
    public byte[] cancel(@QueryParam("id") @Nullable String id, @QueryParam("batch") @Nullable String batch) {
        if (batch == null) {
            jobs.cancel(required("id", id));
        } else {
            jobs.cancelBatch(batch);
        }
        return Json.bytes(Map.of());
    }

    @GET
    @Path("stem")
    @Produces(MediaType.WILDCARD)
    public Response stem(
            @QueryParam("id") @Nullable String id,
            @QueryParam("name") @Nullable String name,
            @QueryParam("rendition") @Nullable Integer rendition) {
        return download(jobs.openStem(required("id", id), required("name", name), rendition));
    }

    @GET
    @Path("ni-stems")
    @Produces(MediaType.WILDCARD)
    public Response niStems(@QueryParam("id") @Nullable String id) {
        return download(jobs.openNiStems(required("id", id)));
    }

    /** These routes answer a failure with {@code {"error": message}}. */
    @ServerExceptionMapper
    public Response toResponse(RuntimeException error) {
        if (error instanceof WebApplicationException) {
            return answer(Response.Status.NOT_FOUND, "there is no such page");
        }
        if (error instanceof IllegalArgumentException) {
            return answer(Response.Status.BAD_REQUEST, String.valueOf(error.getMessage()));
        }
        JobFailure failure = JobFailure.of(error);
        return answer(
                failure.code() == ErrorCode.INPUT_NOT_FOUND
                        ? Response.Status.NOT_FOUND
                        : Response.Status.SERVICE_UNAVAILABLE,
                failure.getMessage());
    }

    private static Response answer(Response.Status status, String message) {
        return Response.status(status)
                .type(MediaType.APPLICATION_JSON)
                .entity(Json.bytes(Map.of("error", message)))
                .build();
    }

    private static Response download(ConsoleJobs.OpenStem stem) {
        return Response.ok(stem.content(), MediaType.APPLICATION_OCTET_STREAM)
                .header("Content-Length", stem.bytes())
                .build();
    }

    private static String required(String parameter, @Nullable String value) {
        Checks.require(value != null, "%s is missing", parameter);
        return requireNonNull(value);
    }
}
