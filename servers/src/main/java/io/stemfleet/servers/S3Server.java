package io.stemfleet.servers;

import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.gaul.s3proxy.AuthenticationType;
import org.gaul.s3proxy.CrossOriginResourceSharing;
import org.gaul.s3proxy.S3Proxy;
import org.gaul.s3proxy.nio2blob.FilesystemNio2BlobStore;

/**
 * Runs S3Proxy on loopback. It keeps objects in a folder and checks signatures. Usage:
 * {@code S3Server DIR PORT KEY SECRET}.
 */
public final class S3Server {
    private S3Server() {}

    public static void main(String[] arguments) throws Exception {
        Path data = Files.createDirectories(Path.of(arguments[0]));
        ParentProcessWatcher.serve(() -> {
            S3Proxy server = S3Proxy.builder()
                    .blobStore(new FilesystemNio2BlobStore(data.toString()))
                    .endpoint(URI.create("http://127.0.0.1:" + arguments[1]))
                    .awsAuthentication(AuthenticationType.AWS_V2_OR_V4, arguments[2], arguments[3])
                    .ignoreUnknownHeaders(true)
                    // Pages on this machine may use signed links.
                    .corsRules(new CrossOriginResourceSharing(
                            List.of("https?://(localhost|127[.]0[.]0[.]1)(:[0-9]+)?"),
                            List.of("GET", "HEAD", "PUT"),
                            List.of("*"),
                            List.of(),
                            ""))
                    .build();
            server.start();
            return server::stop;
        });
    }
}
