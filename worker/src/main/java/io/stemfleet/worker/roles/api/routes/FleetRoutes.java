package io.stemfleet.worker.roles.api.routes;

import io.quarkus.security.Authenticated;
import io.stemfleet.common.Json;
import io.stemfleet.worker.roles.api.access.Caller;
import io.stemfleet.worker.roles.api.batches.RecentLists;
import io.stemfleet.worker.shared.keys.ApiKey;
import io.stemfleet.worker.shared.models.ModelRecords;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.QueryParam;
import jakarta.ws.rs.core.Response;
import java.util.List;
import java.util.Map;

@Path("/v1")
@Authenticated
public class FleetRoutes {
    private final Caller caller;
    private final ModelRecords models;
    private final RecentLists recent;

    FleetRoutes(Caller caller, ModelRecords models, RecentLists recent) {
        this.caller = caller;
        this.models = models;
        this.recent = recent;
    }

    @GET
    @Path("models")
    public Response models() {
        return Answers.ok(Map.of("models", models.all()));
    }

    @GET
    @Path("recent")
    public Response recent(@QueryParam("batch") List<String> openBatches) {
        return Answers.ok(Map.of("entries", recent.read(caller.tenant(), openBatches)));
    }

    @GET
    @Path("key")
    public Response key() {
        return Answers.ok(Json.MAPPER
                .createObjectNode()
                .put("id", caller.key().map(ApiKey::id).orElse(null))
                .put("tenant", caller.tenant().nameOrNull()));
    }
}
