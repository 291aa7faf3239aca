package io.stemfleet.worker.testing;

import static org.awaitility.Awaitility.await;

import io.stemfleet.common.Processes;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.worker.shared.host.Ports;
import java.net.URI;
import java.nio.file.Files;
import java.util.Map;
import software.amazon.awssdk.auth.credentials.AwsBasicCredentials;
import software.amazon.awssdk.auth.credentials.StaticCredentialsProvider;
import software.amazon.awssdk.http.apache5.Apache5HttpClient;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.autoscaling.AutoScalingClient;
import software.amazon.awssdk.services.autoscaling.model.AutoScalingGroup;

/** The AWS emulator moto on loopback. Its {@code moto_server} must be on the PATH. */
public final class Moto implements AutoCloseable {
    private static final String KEY = "moto";

    private final URI endpoint = URI.create("http://127.0.0.1:" + Ports.anyFree());
    private final Process server;
    private final AutoScalingClient aws = AutoScalingClient.builder()
            .endpointOverride(endpoint)
            .region(Region.US_EAST_1)
            .credentialsProvider(StaticCredentialsProvider.create(AwsBasicCredentials.create(KEY, KEY)))
            .httpClientBuilder(Apache5HttpClient.builder())
            .build();

    public Moto() {
        server = UncheckedIo.get(() -> new ProcessBuilder(
                        "moto_server", "-H", endpoint.getHost(), "-p", String.valueOf(endpoint.getPort()))
                .redirectErrorStream(true)
                .redirectOutput(Files.createDirectories(TestServers.DATA.resolve("logs"))
                        .resolve("moto-" + endpoint.getPort() + ".log")
                        .toFile())
                .start());
        await("moto").atMost(TestFleet.TIMEOUT).ignoreExceptions().until(() -> aws.describeAutoScalingGroups() != null);
    }

    public URI endpoint() {
        return endpoint;
    }

    /** Points a command's AWS clients here. */
    public Map<String, String> environment() {
        return Map.of(
                "AWS_ENDPOINT_URL",
                endpoint.toString(),
                "AWS_REGION",
                Region.US_EAST_1.id(),
                "AWS_ACCESS_KEY_ID",
                KEY,
                "AWS_SECRET_ACCESS_KEY",
                KEY);
    }

    public void createGroup(String name, int maxSize) {
        aws.createLaunchConfiguration(request ->
                request.launchConfigurationName(name).imageId("ami-12c6146b").instanceType("g4dn.xlarge"));
        aws.createAutoScalingGroup(request -> request.autoScalingGroupName(name)
                .launchConfigurationName(name)
                .availabilityZones("us-east-1a")
                .minSize(0)
                .maxSize(maxSize)
                .desiredCapacity(0));
    }

    public void addTerminationHook(String group, int timeoutSeconds) {
        aws.putLifecycleHook(request -> request.autoScalingGroupName(group)
                .lifecycleHookName("drain-" + timeoutSeconds)
                .lifecycleTransition("autoscaling:EC2_INSTANCE_TERMINATING")
                .heartbeatTimeout(timeoutSeconds));
    }

    public AutoScalingGroup group(String name) {
        return aws.describeAutoScalingGroups(request -> request.autoScalingGroupNames(name))
                .autoScalingGroups()
                .get(0);
    }

    @Override
    public void close() {
        aws.close();
        Processes.kill(server);
    }
}
