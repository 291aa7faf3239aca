package io.stemfleet.worker.roles.api.routes;

import io.quarkus.security.Authenticated;
import io.stemfleet.worker.roles.api.access.Caller;
import io.stemfleet.worker.roles.api.batches.TopicScans;
import io.stemfleet.worker.roles.api.jobs.JobSubmitter;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.POST;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.PathParam;
import jakarta.ws.rs.core.Response;
import java.util.Map;

@Path("/v1/batches/{name}")
@Authenticated
public class BatchRoutes {
    private final Caller caller;
    private final TopicScans scans;
    private final JobSubmitter submitter;

    BatchRoutes(Caller caller, TopicScans scans, JobSubmitter submitter) {
        this.caller = caller;
        this.scans = scans;
        this.submitter = submitter;
    }

    @GET
    public Response get(@PathParam("name") String name) {
        return Answers.ok(scans.status(caller.tenant(), name));
    }

    /** As the command, it does not check the name, since counting a large batch would delay its cancellation. */
    @POST
    @Path("cancel")
    public Response cancel(@PathParam("name") String name) {
        submitter.cancelBatch(caller.tenant(), name);
        return Answers.json(Response.Status.ACCEPTED, Map.of("batch", name)).build();
    }

    @POST
    @Path("retry")
    public Response retry(@PathParam("name") String name) {
        return Answers.json(Response.Status.ACCEPTED, scans.retry(caller.tenant(), name))
                .build();
    }
}
