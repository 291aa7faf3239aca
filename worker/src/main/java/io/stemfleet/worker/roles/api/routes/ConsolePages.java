package io.stemfleet.worker.roles.api.routes;

import static java.util.Objects.requireNonNull;

import jakarta.annotation.security.PermitAll;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.NotFoundException;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.PathParam;
import jakarta.ws.rs.core.Response;
import java.io.IOException;
import java.util.Map;
import org.apache.commons.io.IOUtils;

/** Serves the page and its scripts. They are not under {@code META-INF/resources}, from where every worker would serve them. */
@Path("/")
@PermitAll
public class ConsolePages {
    /** Scripts come only from here. The page fetches and uploads audio at the object store, whose address it does not know in advance. */
    public static final Map<String, String> SECURITY_HEADERS = Map.of(
            "Content-Security-Policy",
            "default-src 'self'; connect-src 'self' http: https:; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
            "Cross-Origin-Resource-Policy",
            "same-origin",
            "X-Content-Type-Options",
            "nosniff",
            "Cache-Control",
            "no-store");

    private static final String FOLDER = "/io/stemfleet/worker/console/";
    private static final Map<String, String> RESOURCES = Map.of(
            "",
            FOLDER + "index.html",
            "console.css",
            FOLDER + "console.css",
            "console.js",
            FOLDER + "console.js",
            "player.js",
            FOLDER + "player.js",
            "api.js",
            FOLDER + "api.js",
            "list.js",
            FOLDER + "list.js",
            "wavesurfer.js",
            "/META-INF/resources/webjars/wavesurfer.js/5.1.0/dist/wavesurfer.min.js");
    private static final Map<String, String> CONTENT_TYPES =
            Map.of("html", "text/html", "css", "text/css", "js", "text/javascript");

    @GET
    public Response index() throws IOException {
        return file("");
    }

    @GET
    @Path("{name}")
    public Response file(@PathParam("name") String name) throws IOException {
        String resource = RESOURCES.get(name);
        if (resource == null) {
            throw new NotFoundException();
        }
        byte[] content = IOUtils.toByteArray(requireNonNull(ConsolePages.class.getResource(resource)));
        String type = CONTENT_TYPES.get(resource.substring(resource.lastIndexOf('.') + 1));
        return Response.ok(content, type + "; charset=utf-8").build();
    }
}
