package io.stemfleet.worker.roles.api.jobs;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.roles.api.problems.Problem;
import io.stemfleet.worker.shared.operations.JobLookup;
import io.stemfleet.worker.shared.operations.JobStatus;
import io.stemfleet.worker.shared.s3.LinkSigner;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.JobOutputs;
import io.stemfleet.worker.shared.tenants.TenantDirectory;
import jakarta.inject.Singleton;
import java.util.List;

/** Looks jobs up, and describes them as the API does: with a signed link beside each file's address. */
@Singleton
public final class JobViews {
    private final FleetState state;
    private final JobOutputs outputs;
    private final TenantDirectory tenants;
    private final LinkSigner links;
    private final JobWatcher watcher;

    JobViews(FleetState state, JobOutputs outputs, TenantDirectory tenants, LinkSigner links, JobWatcher watcher) {
        this.state = state;
        this.outputs = outputs;
        this.tenants = tenants;
        this.links = links;
        this.watcher = watcher;
    }

    /** It throws if the tenant has no such job. */
    public JobStatus find(Tenant tenant, String id) {
        JobStatus job = lookup(tenant).ofSubmitted(id);
        if (job.phase() == JobStatus.Phase.UNKNOWN) {
            throw Problem.notFound("job");
        }
        return job;
    }

    public List<JobStatus> ofAsset(Tenant tenant, String asset) {
        return lookup(tenant).ofAsset(asset);
    }

    public ObjectNode describe(Tenant tenant, JobStatus job) {
        ObjectNode json = job.toJson().deepCopy();
        if (job.phase() == JobStatus.Phase.RUNNING) {
            json.put("fraction", watcher.fractionOf(tenant, job.id(), job.retry()));
        }
        // Only the entries for files are searched, because a caller's metadata can have any field.
        for (JsonNode files : List.of(json.path("stems"), json.path("niStems"))) {
            addLinks(tenant, files, "uri", "url");
            addLinks(tenant, files, "waveform", "waveformUrl");
        }
        return json;
    }

    /** Once a job's state has expired, its manifest answers for it. A tenant can write that, so it could name any object. */
    private void addLinks(Tenant tenant, JsonNode node, String field, String linkField) {
        node.forEach(child -> addLinks(tenant, child, field, linkField));
        if (node instanceof ObjectNode file && file.path(field).isTextual()) {
            S3Location object = S3Location.parse(file.get(field).asText());
            if (tenants.mayWrite(tenant, object, StopSignal.NONE)) {
                file.put(linkField, links.toRead(object));
            }
        }
    }

    private JobLookup lookup(Tenant tenant) {
        return new JobLookup(state.of(tenant), outputs.of(tenant));
    }
}
