package io.stemfleet.worker.roles.ingest;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Json;
import io.stemfleet.common.SafeNames;
import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.RequestField;
import io.stemfleet.worker.shared.models.ModelLibrary;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * The fields that the requests for many objects share. If they include an {@code output}, each job gets its own folder
 * under it.
 */
public final class RequestTemplate {
    private final ObjectNode fields;
    private final boolean overlapIsInId;

    private RequestTemplate(ObjectNode fields, boolean overlapIsInId) {
        this.fields = fields.deepCopy();
        this.overlapIsInId = overlapIsInId;
    }

    /**
     * Throws an {@link IllegalArgumentException} if the fields would be invalid for every object. The models are needed only for an
     * overlap of 0.25, which asks for nothing new of Demucs, but for other work of a model that has its own.
     */
    public static RequestTemplate of(ObjectNode fields, Supplier<ModelLibrary> models, Consumer<String> warnings) {
        for (String perObjectField : List.of("input", "inputVersion", "id")) {
            Checks.require(
                    !fields.hasNonNull(perObjectField),
                    "%s cannot be given for many objects: each gets its own",
                    perObjectField);
        }
        Request example = new RequestTemplate(fields, false).request(new S3Location("any", "thing"), "");
        if (!example.overlapIsSet() || example.overlap() != RequestField.DEMUCS_OVERLAP) {
            return new RequestTemplate(fields, false);
        }
        Optional<Boolean> hasOwnOverlap = models.get().hasOwnOverlap(example.model(), StopSignal.NONE);
        if (hasOwnOverlap.isEmpty()) {
            warnings.accept(
                    "the model is not known here, so these jobs get the ids of jobs without an overlap. Unless it is a Demucs model, set STEMFLEET_MODELS_REPO");
        }
        return new RequestTemplate(fields, hasOwnOverlap.orElse(false));
    }

    /** The same fields, but with each job's default output. */
    RequestTemplate withoutOutput() {
        return new RequestTemplate(fields.deepCopy().without("output"), overlapIsInId);
    }

    /**
     * Returns the request for one object. Its id depends only on the work, so a duplicate is the same job however it
     * is spelled, and a new version of the object is a new job.
     */
    public Request request(S3Location input, String version) {
        return request(Json.MAPPER.createObjectNode(), input, version);
    }

    /**
     * As above, for a row of a list, whose fields override the template's. The row's metadata is part of its id, so that rows which
     * differ in any cell are different jobs.
     */
    public Request request(ObjectNode row, S3Location input, String version) {
        ObjectNode json = fields.deepCopy();
        row.forEachEntry((name, value) -> {
            if (value instanceof ObjectNode entries && name.equals("metadata")) {
                json.withObjectProperty(name).setAll(entries);
            } else if (!value.isNull()) {
                json.set(name, value);
            }
        });
        json.put("input", input.toString());
        if (!version.isEmpty()) {
            json.put("inputVersion", version);
        }
        // With a stand-in for the id, none has to be derived twice.
        Request shared = Request.fromJson(json.hasNonNull("id") ? json : json.put("id", "pending"));
        String id = row.hasNonNull("id") ? shared.id() : idOf(shared, row);
        if (shared.output() != null && !row.hasNonNull("output")) {
            json.put("output", shared.output().resolve(SafeNames.segment(id)).toString());
        }
        return Request.fromJson(json.put("id", id));
    }

    private String idOf(Request request, ObjectNode row) {
        ObjectNode work = RequestField.work(request.toJson());
        if (overlapIsInId || (request.overlapIsSet() && (row.hasNonNull("overlap") || row.hasNonNull("model")))) {
            work.put("overlap", request.overlap());
        }
        if (!row.path("metadata").isEmpty()) {
            work.set("metadata", row.get("metadata"));
        }
        return RequestField.id(work);
    }
}
