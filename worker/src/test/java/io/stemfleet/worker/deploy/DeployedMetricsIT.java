package io.stemfleet.worker.deploy;

import static io.stemfleet.worker.deploy.DeployedFiles.find;
import static io.stemfleet.worker.deploy.DeployedFiles.read;
import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Request;
import io.stemfleet.worker.roles.local.ChildProcess;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.host.Ports;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.TestServers;
import io.stemfleet.worker.testing.WorkerProcess;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * Checks that the dashboard, the alerts, KEDA and CloudWatch's filters use only what a worker and an autoscaler really
 * expose.
 */
class DeployedMetricsIT {
    private static final Pattern SELECTOR = Pattern.compile("\\b(stemfleet_[a-z_]+)(?:\\{(.*?)})?");
    private static final Pattern LABEL = Pattern.compile("\\w+=\"[^\"]*\"");
    private static final Pattern GROUPING = Pattern.compile("by \\(([^)]*)\\) \\((?:\\w+\\()?(stemfleet_\\w+)");

    @Test
    void everyReferencedMetricLabelAndFieldIsExposed() {
        int port = Ports.anyFree();
        try (TestFleet fleet = new TestFleet(IntakeMode.SHARE);
                ChildProcess child = startAutoscaler(fleet, port)) {
            fleet.addTenant("measured");
            WorkerProcess worker = fleet.startWorker().awaitReady();
            // Some series exist only after their first event.
            fleet.send(fleet.job("measured"));
            fleet.send(Request.of("s3://" + fleet.name + "/unmeasured").id("unmeasured"));
            fleet.completed("measured");
            fleet.failed("unmeasured", ErrorCode.INPUT_NOT_FOUND);
            TestFleet.until("the error's count", () -> worker.metrics().contains("INPUT_NOT_FOUND"));
            WorkerProcess autoscaler = new WorkerProcess(child, port).awaitReady();
            verifySeries((worker.metrics() + autoscaler.metrics()).lines().toList());

            TestFleet.until("a reading", () -> String.join("", child.logTail()).contains("desiredWorkers"));
            String fields = String.join("", find("readings = \\[(.*)]", read("terraform/modules/fleet/monitoring.tf")));
            assertThat(find("\"(\\w+)\":\\d", String.join("", child.logTail()))).containsAll(find("(\\w+)", fields));
        }
    }

    private static void verifySeries(List<String> served) {
        String text = DeployedFiles.all().replace("\\\"", "\"");
        assertThat(SELECTOR.matcher(text).results()).isNotEmpty().allSatisfy(selector -> {
            List<String> labels = LABEL.matcher(requireNonNullElse(selector.group(2), ""))
                    .results()
                    .map(label -> label.group())
                    .toList();
            assertThat(series(served, selector.group(1)))
                    .as(selector.group())
                    .anyMatch(line -> labels.stream().allMatch(line::contains));
        });
        assertThat(GROUPING.matcher(text).results()).isNotEmpty().allSatisfy(grouping -> {
            String lines = series(served, grouping.group(2)).collect(joining());
            // The label "job" is added by Prometheus.
            assertThat(grouping.group(1).split(", "))
                    .as(grouping.group())
                    .allMatch(label -> label.equals("job") || lines.contains(label + "=\""));
        });
    }

    private static Stream<String> series(List<String> served, String name) {
        return served.stream().filter(line -> line.startsWith(name + " ") || line.startsWith(name + "{"));
    }

    private static ChildProcess startAutoscaler(TestFleet fleet, int port) {
        Map<String, String> environment = new HashMap<>(fleet.environment);
        environment.putAll(Map.of("QUARKUS_HTTP_HOST", "127.0.0.1", "QUARKUS_HTTP_PORT", String.valueOf(port)));
        return new ChildProcess(
                "scaler",
                TestServers.APP.command("autoscale", "--metrics-only"),
                environment,
                TestServers.DATA.resolve("logs/" + fleet.name + "-scaler.log"));
    }
}
