package io.stemfleet.worker.testing;

import io.stemfleet.common.UncheckedIo;
import io.stemfleet.worker.roles.local.ChildProcess;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;

/** The packaged application's {@code worker} command, or another that serves probes. */
public record WorkerProcess(ChildProcess child, int port) {
    private static final HttpClient HTTP = HttpClient.newHttpClient();

    public WorkerProcess awaitReady() {
        child.awaitReady(this::isReady);
        return this;
    }

    public boolean isReady() {
        return get("/q/health/ready")
                .filter(response -> response.statusCode() == 200)
                .isPresent();
    }

    /** Tells whether the readiness probe shows this requirement as false. */
    public boolean lacks(String requirement) {
        return get("/q/health/ready")
                .filter(response -> response.body().replace(" ", "").contains("\"" + requirement + "\":false"))
                .isPresent();
    }

    public boolean isLive() {
        return get("/q/health/live")
                .filter(response -> response.statusCode() == 200)
                .isPresent();
    }

    public boolean isBusy() {
        return get("/q/metrics")
                .filter(response -> Pattern.compile("(?m)^stemfleet_jobs_running [1-9]")
                        .matcher(response.body())
                        .find())
                .isPresent();
    }

    public String metrics() {
        return get("/q/metrics").orElseThrow().body();
    }

    /** The value of one series, given with its labels. */
    public double metric(String series) {
        return metrics()
                .lines()
                .filter(line -> line.startsWith(series + " "))
                .mapToDouble(line -> Double.parseDouble(line.substring(series.length())))
                .findFirst()
                .orElseThrow();
    }

    public boolean isAlive() {
        return child.process().isAlive();
    }

    public void signal(String name) {
        UncheckedIo.get(() -> new ProcessBuilder(
                                "sh",
                                "-c",
                                "kill -" + name + " " + child.process().pid())
                        .start())
                .onExit()
                .join();
    }

    public void kill() {
        List<ProcessHandle> helpers = child.process().descendants().toList();
        child.kill();
        helpers.forEach(ProcessHandle::destroyForcibly);
    }

    private Optional<HttpResponse<String>> get(String path) {
        HttpRequest request = HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + port + path))
                .timeout(Duration.ofSeconds(10))
                .build();
        return HTTP.sendAsync(request, HttpResponse.BodyHandlers.ofString())
                .handle((response, error) -> Optional.ofNullable(response))
                .join();
    }
}
