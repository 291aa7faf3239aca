package io.stemfleet.worker.roles.api.routes;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.quarkus.security.Authenticated;
import io.stemfleet.common.Checks;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.MessageChecks;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.roles.api.access.Caller;
import io.stemfleet.worker.roles.api.problems.Problem;
import io.stemfleet.worker.shared.config.LimitsConfig;
import io.stemfleet.worker.shared.config.StorageConfig;
import io.stemfleet.worker.shared.s3.InputUploader;
import io.stemfleet.worker.shared.s3.LinkSigner;
import jakarta.ws.rs.POST;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.core.Response;
import java.math.BigDecimal;
import java.util.List;
import java.util.Map;

@Path("/v1/uploads")
@Authenticated
public class UploadRoutes {
    /** S3's limit for one PUT. */
    private static final long MAX_BYTES = 5L << 30;

    private static final int MAX_NAME_LENGTH = 255;

    private final Caller caller;
    private final LinkSigner links;
    private final StorageConfig storage;
    private final LimitsConfig limits;

    UploadRoutes(Caller caller, LinkSigner links, StorageConfig storage, LimitsConfig limits) {
        this.caller = caller;
        this.links = links;
        this.storage = storage;
        this.limits = limits;
    }

    @POST
    public Response create(byte[] body) {
        Tenant tenant = caller.tenant();
        ObjectNode file = Answers.parse(body, limits);
        MessageChecks.requireOnly(file, List.of("name", "bytes"));
        Checks.require(file.path("name").isTextual(), "name must be the file's name");
        Checks.requireText("name", file.get("name").asText(), MAX_NAME_LENGTH);
        JsonNode bytes = file.path("bytes");
        Checks.require(
                bytes.canConvertToExactIntegral() && bytes.decimalValue().signum() > 0,
                "bytes must be the file's size, which is 1 or more");
        long limit = Math.min(MAX_BYTES, limits.inputBytes());
        if (bytes.decimalValue().compareTo(BigDecimal.valueOf(limit)) > 0) {
            throw Problem.tooLarge("the file is over the limit of %d bytes for an upload".formatted(limit));
        }
        S3Location input =
                InputUploader.placeForCaller(storage, tenant, file.get("name").asText());
        LinkSigner.Upload link = links.toWrite(input, bytes.asLong());
        return Answers.ok(Map.of("url", link.url(), "headers", link.headers(), "input", input));
    }
}
