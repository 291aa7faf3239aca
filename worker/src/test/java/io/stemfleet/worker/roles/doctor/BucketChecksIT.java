package io.stemfleet.worker.roles.doctor;

import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.s3.S3Clients;
import io.stemfleet.worker.testing.ExternalTools;
import io.stemfleet.worker.testing.Moto;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.model.LifecycleRule;

/** Uses the AWS emulator moto, because the local S3 server has no lifecycle rules, replication or Object Lock. */
class BucketChecksIT {
    private final Settings settings =
            Settings.of(Map.of("stemfleet.bucket", "fleet", "stemfleet.allowed-outputs", "s3://locked/"));

    @Test
    void onlyRulesThatTakeNeededStateFailAndCopiesThatOutliveAPurgeWarn() {
        ExternalTools.require("moto_server");
        try (Moto moto = new Moto();
                S3Client s3 = S3Clients.at(moto.endpoint(), "moto", "moto", settings.storage())) {
            s3.createBucket(request -> request.bucket("fleet"));
            s3.createBucket(request -> request.bucket("locked").objectLockEnabledForBucket(true));
            assertThat(check(s3))
                    .allMatch(finding -> finding.status() == Finding.Status.OK)
                    .hasSize(3);

            s3.putBucketLifecycleConfiguration(request -> request.bucket("fleet")
                    .lifecycleConfiguration(all -> all.rules(
                            expiry("stems", "stems/", 1).build(),
                            expiry("old jobs", "stemfleet-state/jobs/", 200).build(),
                            expiry("off", "", 1).status("Disabled").build(),
                            expiry("tagged", "", 1)
                                    .filter(filter ->
                                            filter.tag(tag -> tag.key("kind").value("stem")))
                                    .build(),
                            expiry("too soon", "stemfleet-state/jobs/", 30).build(),
                            expiry("everything", "", 365).build())));
            s3.putBucketVersioning(request ->
                    request.bucket("fleet").versioningConfiguration(versioning -> versioning.status("Enabled")));
            s3.putBucketReplication(request -> request.bucket("fleet")
                    .replicationConfiguration(all -> all.role("arn:aws:iam::123456789012:role/replication")
                            .rules(rule -> rule.id("copy")
                                    .status("Enabled")
                                    .destination(copy -> copy.bucket("arn:aws:s3:::locked")))));
            s3.putObjectLockConfiguration(request -> request.bucket("locked")
                    .objectLockConfiguration(lock -> lock.objectLockEnabled("Enabled")
                            .rule(rule -> rule.defaultRetention(
                                    retention -> retention.mode("COMPLIANCE").days(7)))));

            assertThat(check(s3))
                    .map(finding -> finding.status() + " " + finding.detail())
                    .satisfiesExactly(
                            lifecycle -> assertThat(lifecycle)
                                    .startsWith("failed")
                                    .contains(
                                            "'too soon' deletes or archives stemfleet-state/jobs/ after 30 days",
                                            "'everything' deletes or archives stemfleet-state/purged/, stemfleet-state/inputs/, stemfleet-state/ids/, stemfleet-state/assets/, stemfleet-state/contents/, stemfleet-state/fleets/, stemfleet-state/tenants/, stemfleet-state/keys/, stemfleet-state/webhooks/, stemfleet-state/models/ after 365")
                                    .doesNotContain("'stems'", "'old jobs'", "'off'", "'tagged'"),
                            replication -> assertThat(replication).startsWith("warning it is on for fleet,"),
                            lock -> assertThat(lock).startsWith("warning it is on for locked,"));
        }
    }

    private List<Finding> check(S3Client s3) {
        return BucketChecks.run(
                ObjectStore.failingFast(s3, settings.storage(), settings.retry()),
                settings.storage(),
                settings.queue().retention());
    }

    private static LifecycleRule.Builder expiry(String name, String prefix, int days) {
        return LifecycleRule.builder()
                .id(name)
                .status("Enabled")
                .filter(filter -> filter.prefix(prefix))
                .expiration(expiration -> expiration.days(days));
    }
}
