package io.stemfleet.worker.roles.doctor;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Checks;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Threads;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.shared.config.KafkaClientConfig;
import io.stemfleet.worker.shared.config.QueueConfig;
import io.stemfleet.worker.shared.config.RetryConfig;
import io.stemfleet.worker.shared.config.StorageConfig;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.ReceiptReader;
import io.stemfleet.worker.shared.kafka.TopicLayout;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.s3.S3Clients;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.tenants.TenantList;
import io.stemfleet.worker.shared.tenants.TenantSettings;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** Checks that each tenant has its topics, and that a worker can use its places in S3. A fleet without tenants gets no findings. */
public final class TenantChecks {
    private TenantChecks() {}

    public static List<Finding> run(
            KafkaClientConfig client, QueueConfig queue, StorageConfig storage, RetryConfig retry) {
        try (ObjectStore store = ObjectStore.failingFast(S3Clients.fromEnvironment(storage), storage, retry)) {
            List<TenantSettings> tenants = TenantList.STORED
                    .read(FleetState.inS3(store, storage).store(StopSignal.NONE))
                    .tenants();
            if (tenants.isEmpty()) {
                return List.of();
            }
            List<Finding> findings = new ArrayList<>(List.of(checkTopics(client, queue, tenants)));
            List<Finding> failed = Threads.map(tenants, tenant -> checkPlaces(store, storage, tenant)).stream()
                    .flatMap(List::stream)
                    .toList();
            findings.addAll(
                    failed.isEmpty() ? List.of(Finding.ok("Tenants' places", "a worker can use them all")) : failed);
            return findings;
        } catch (JobFailure | UsageException stateIsUnreadable) {
            // The check of S3 says why.
            return List.of();
        }
    }

    private static Finding checkTopics(KafkaClientConfig client, QueueConfig queue, List<TenantSettings> tenants) {
        return Finding.of(
                "Tenants' topics",
                "Run 'stemfleet tenants add' again, or have an administrator run what 'stemfleet provision --tenant NAME' prints",
                () -> {
                    try (KafkaCluster kafka = new KafkaCluster(client, queue)) {
                        List<String> missing = kafka.missingTopics(TopicLayout.ofTenants(
                                queue,
                                tenants.stream().map(TenantSettings::tenant).toList()));
                        Checks.require(
                                missing.isEmpty(), "missing, or hidden from a worker: %s", String.join(", ", missing));
                        Checks.require(
                                new ReceiptReader(kafka).isAvailable(),
                                "the dispatcher needs %s, which is missing or hidden",
                                TopicLayout.receiptsTopic(queue.topics()));
                        return "a worker sees those of all %d tenant(s)".formatted(tenants.size());
                    }
                });
    }

    /** Returns only the failures, since there may be hundreds of places. */
    private static List<Finding> checkPlaces(ObjectStore store, StorageConfig storage, TenantSettings tenant) {
        S3Location stems = new S3Location(storage.bucket(), tenant.tenant().folder() + "stems/");
        return Stream.concat(
                        Stream.concat(Stream.of(stems), tenant.allowedOutputs().stream())
                                .map(prefix -> StorageChecks.checkOutputPrefix(store, prefix)),
                        tenant.allowedInputs().stream().map(prefix -> StorageChecks.checkInputPrefix(store, prefix)))
                .filter(Finding::failed)
                .map(failure ->
                        Finding.failure("Tenants' places", tenant.name() + ": " + failure.detail(), failure.advice()))
                .toList();
    }
}
