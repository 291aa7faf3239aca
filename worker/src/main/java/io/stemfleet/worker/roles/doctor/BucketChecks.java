package io.stemfleet.worker.roles.doctor;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.RequiredSetting;
import io.stemfleet.worker.shared.config.StorageConfig;
import io.stemfleet.worker.shared.s3.BucketSettings;
import io.stemfleet.worker.shared.s3.ObjectStore;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** Checks the {@link RequiredSetting}s of the buckets, which only their owner can set. */
final class BucketChecks {
    private static final List<String> PERMANENT_FOLDERS = List.of(
            "purged/",
            "inputs/",
            "ids/",
            "assets/",
            "contents/",
            "fleets/",
            "tenants/",
            "keys/",
            "webhooks/",
            "models/");
    private static final List<String> EXPIRING_FOLDERS = List.of("jobs/", "outputs/", "rejected/");

    private BucketChecks() {}

    static List<Finding> run(ObjectStore store, StorageConfig storage, Duration retention) {
        List<BucketSettings> withStems = Stream.concat(
                        Stream.of(storage.bucket()),
                        storage.allowedOutputs().values().stream().map(S3Location::bucket))
                .distinct()
                .map(bucket -> new BucketSettings(store, bucket))
                .toList();
        return List.of(
                ifReadable(
                        RequiredSetting.LIFECYCLE,
                        "GetLifecycleConfiguration",
                        () -> lifecycle(withStems.get(0).expiries(), storage.statePrefix(), retention)),
                ifReadable(
                        RequiredSetting.REPLICATION,
                        "GetReplicationConfiguration",
                        () -> warnOfAny(
                                RequiredSetting.REPLICATION,
                                withStems,
                                BucketSettings::isReplicated,
                                "After each purge, delete the same keys in the replicas")),
                ifReadable(
                        RequiredSetting.OBJECT_LOCK,
                        "GetBucketObjectLockConfiguration",
                        () -> warnOfAny(
                                RequiredSetting.OBJECT_LOCK,
                                withStems,
                                BucketSettings::locksNewObjects,
                                "Keep stems in a bucket without a default retention")));
    }

    private static Finding lifecycle(List<BucketSettings.Expiry> expiries, String statePrefix, Duration retention) {
        List<String> faults = new ArrayList<>();
        for (BucketSettings.Expiry expiry : expiries) {
            boolean isTooSoon = Duration.ofDays(expiry.days()).compareTo(retention) < 0;
            List<String> lost = Stream.concat(
                            PERMANENT_FOLDERS.stream(),
                            EXPIRING_FOLDERS.stream().filter(folder -> isTooSoon))
                    .map(folder -> statePrefix + folder)
                    .filter(folder -> folder.startsWith(expiry.prefix())
                            || expiry.prefix().startsWith(folder))
                    .toList();
            if (!lost.isEmpty()) {
                faults.add("the rule %s deletes or archives %s after %d days"
                        .formatted(Text.quote(expiry.rule()), String.join(", ", lost), expiry.days()));
            }
        }
        String check = RequiredSetting.LIFECYCLE.key();
        return faults.isEmpty()
                ? Finding.ok(check, "none takes state that the fleet still needs")
                : Finding.failure(
                        check,
                        String.join("; ", faults) + ". Without that state, " + RequiredSetting.LIFECYCLE.consequence(),
                        "Under the state prefix, expire only %s, and no sooner than STEMFLEET_RETENTION (%d days)"
                                .formatted(String.join(", ", EXPIRING_FOLDERS), retention.toDays()));
    }

    private static Finding warnOfAny(
            RequiredSetting setting, List<BucketSettings> buckets, Predicate<BucketSettings> isOn, String advice) {
        List<String> names =
                buckets.stream().filter(isOn).map(BucketSettings::bucket).toList();
        return names.isEmpty()
                ? Finding.ok(setting.key(), "it is off")
                : Finding.warning(
                        setting.key(),
                        "it is on for %s, so %s".formatted(String.join(", ", names), setting.consequence()),
                        advice);
    }

    private static Finding ifReadable(RequiredSetting setting, String permission, Supplier<Finding> check) {
        try {
            return check.get();
        } catch (JobFailure e) {
            return Finding.warning(
                    setting.key(), e.getMessage(), "To have it checked, grant s3:" + permission + " on the bucket");
        }
    }
}
