package io.stemfleet.worker.testing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.stemfleet.common.Processes;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.worker.roles.local.Installation;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.host.Ports;
import io.stemfleet.worker.shared.s3.S3Clients;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.kafka.common.Uuid;
import software.amazon.awssdk.services.s3.S3Client;

/** A server that is not ours, on loopback. {@code .ci/other-servers} installs them. */
public final class ThirdPartyServer implements AutoCloseable {
    /** The topic to which MinIO sends its notifications. */
    public static final String UPLOADS_TOPIC = "minio-uploads";

    public final int port = Ports.anyFree();
    private final Path data =
            UncheckedIo.get(() -> Files.createDirectories(TestServers.DATA.resolve("server-" + port)));
    private Process process;

    private ThirdPartyServer() {}

    public static ThirdPartyServer minio(String kafka) {
        ThirdPartyServer server = new ThirdPartyServer();
        server.start(
                Map.of(
                        "MINIO_ROOT_USER",
                        Installation.KEY,
                        "MINIO_ROOT_PASSWORD",
                        Installation.SECRET,
                        "MINIO_UPDATE",
                        "off",
                        "MINIO_BROWSER",
                        "off",
                        "MINIO_NOTIFY_KAFKA_ENABLE",
                        "on",
                        "MINIO_NOTIFY_KAFKA_BROKERS",
                        kafka,
                        "MINIO_NOTIFY_KAFKA_TOPIC",
                        UPLOADS_TOPIC),
                ExternalTools.require("minio") + " server --address 127.0.0.1:" + server.port + " objects");
        return server.awaitS3();
    }

    public static ThirdPartyServer seaweedFs() {
        ThirdPartyServer server = new ThirdPartyServer();
        String otherPorts = Stream.of(
                        "master.port",
                        "master.port.grpc",
                        "volume.port",
                        "volume.port.grpc",
                        "filer.port",
                        "filer.port.grpc",
                        "s3.port.grpc")
                .map(name -> " -" + name + "=" + Ports.anyFree())
                .collect(Collectors.joining());
        server.start(
                Map.of("AWS_ACCESS_KEY_ID", Installation.KEY, "AWS_SECRET_ACCESS_KEY", Installation.SECRET),
                ExternalTools.require("weed")
                        + " server -dir=. -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -master.volumeSizeLimitMB=64"
                        + " -volume.max=100 -s3 -s3.port.iceberg=0 -s3.port=" + server.port + otherPorts);
        return server.awaitS3();
    }

    /** Runs the broker whose jars are in the folder that {@code -Dkafka3} names. */
    public static ThirdPartyServer kafka3() {
        String jars = System.getProperty("kafka3");
        assertThat(jars).as("-Dkafka3, the folder of Kafka 3.9's jars").isNotNull();
        ThirdPartyServer server = new ThirdPartyServer();
        UncheckedIo.run(() -> Files.writeString(
                server.data.resolve("server.properties"), """
                process.roles=broker,controller
                node.id=1
                log.dirs=topics
                listeners=PLAINTEXT://127.0.0.1:%d,CONTROLLER://127.0.0.1:%d
                controller.listener.names=CONTROLLER
                controller.quorum.voters=1@127.0.0.1:%2$d
                offsets.topic.replication.factor=1
                offsets.topic.num.partitions=1
                """.formatted(server.port, Ports.anyFree())));
        String java = Path.of(System.getProperty("java.home"), "bin", "java") + " -XX:TieredStopAtLevel=1 -cp " + jars
                + "/* ";
        server.start(Map.of(), java + "kafka.tools.StorageTool format -c server.properties -t " + Uuid.randomUuid());
        assertThat(server.process.onExit().join().exitValue()).isZero();
        server.start(Map.of(), java + "kafka.Kafka server.properties");
        TestFleet.until("Kafka 3.9 to listen", () -> !Ports.isFree(server.port));
        return server;
    }

    public URI endpoint() {
        return URI.create("http://127.0.0.1:" + port);
    }

    @Override
    public void close() {
        Processes.kill(process);
        UncheckedIo.deleteTree(data);
    }

    private void start(Map<String, String> environment, String command) {
        ProcessBuilder builder = new ProcessBuilder(command.split(" "))
                .directory(data.toFile())
                .redirectErrorStream(true)
                .redirectOutput(ProcessBuilder.Redirect.appendTo(
                        TestServers.DATA.resolve("server-" + port + ".log").toFile()));
        builder.environment().putAll(environment);
        process = UncheckedIo.get(builder::start);
        Runtime.getRuntime().addShutdownHook(new Thread(process::destroyForcibly));
    }

    private ThirdPartyServer awaitS3() {
        try (S3Client s3 = S3Clients.at(
                endpoint(),
                Installation.KEY,
                Installation.SECRET,
                Settings.of(Map.of()).storage())) {
            await().atMost(TestFleet.TIMEOUT)
                    .ignoreExceptions()
                    .until(() -> s3.listBuckets().sdkHttpResponse().isSuccessful());
        }
        return this;
    }
}
