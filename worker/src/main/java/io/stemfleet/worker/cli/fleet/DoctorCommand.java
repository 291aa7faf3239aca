package io.stemfleet.worker.cli.fleet;

import io.stemfleet.common.Threads;
import io.stemfleet.worker.cli.support.CommandResources;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.ModelFlags;
import io.stemfleet.worker.roles.doctor.Finding;
import io.stemfleet.worker.roles.doctor.HostChecks;
import io.stemfleet.worker.roles.doctor.KafkaChecks;
import io.stemfleet.worker.roles.doctor.StorageChecks;
import io.stemfleet.worker.roles.doctor.TenantChecks;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.terminal.Output;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.function.Supplier;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "doctor",
        description =
                "Checks Kafka, S3, the codecs, the default model and the device with a worker's settings, and says how to mend each. It downloads nothing.")
public final class DoctorCommand implements Callable<Integer> {
    @Mixin
    ModelFlags.Running model = new ModelFlags.Running();

    @Option(names = "--json", description = "Print one JSON object for each check.")
    boolean json;

    @Override
    public Integer call() {
        Map<String, String> flags = model.asSettings();
        flags.put("stemfleet.models.download", "false");
        Settings settings = CommandSettings.load(flags);
        List<Supplier<List<Finding>>> parts = List.of(
                () -> KafkaChecks.run(settings.kafka(), settings.queue(), settings.notifications()),
                () -> StorageChecks.run(settings.storage(), settings.stemStorage(), settings.queue(), settings.retry()),
                () -> TenantChecks.run(settings.kafka(), settings.queue(), settings.storage(), settings.retry()),
                () -> new HostChecks(settings.host(), settings.limits(), settings.device(), settings.models())
                        .run(() -> CommandResources.modelLibrary(settings)));
        List<Finding> findings = Threads.map(parts, Supplier::get).stream()
                .flatMap(List::stream)
                .map(each -> new Finding(
                        each.check(), each.status(), settings.kafka().redact(each.detail()), each.advice()))
                .toList();
        findings.forEach(this::print);
        return findings.stream().anyMatch(Finding::failed) ? 1 : 0;
    }

    private void print(Finding finding) {
        if (json) {
            Output.json(finding);
            return;
        }
        Output.result("%-8s %s: %s".formatted(finding.status(), finding.check(), finding.detail()));
        if (!finding.advice().isEmpty()) {
            Output.result("         " + finding.advice());
        }
    }
}
