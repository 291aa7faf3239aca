package io.stemfleet.worker.roles.ingest;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.config.LimitsConfig;
import io.stemfleet.worker.shared.config.NotificationsConfig;
import io.stemfleet.worker.shared.config.StorageConfig;
import io.stemfleet.worker.shared.models.ModelLibrary;
import io.stemfleet.worker.shared.s3.InputUploader;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.s3.ObjectVersions;
import jakarta.inject.Provider;
import jakarta.inject.Singleton;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jboss.logging.Logger;

/** Turns one message of S3 notifications into a request for each song that it names. */
@Singleton
final class NotificationTranslator {
    private static final Logger LOG = Logger.getLogger(NotificationTranslator.class);
    private static final Pattern IN_A_TENANTS_FOLDER = Pattern.compile(Tenant.FOLDER + "(" + Tenant.NAME_FORM + ")/");

    record Job(Tenant tenant, Request request) {}

    private final StorageConfig storage;
    private final Provider<ObjectStore> store;
    private final RequestTemplate template;
    private final InputFilter filter;

    /** The store is created only if a key is ambiguous, since an autoscaler otherwise needs no access to S3. */
    NotificationTranslator(
            NotificationsConfig config,
            StorageConfig storage,
            LimitsConfig limits,
            Provider<ObjectStore> store,
            Provider<ModelLibrary> models) {
        this.storage = storage;
        this.store = store;
        try {
            this.template = RequestTemplate.of(
                    limits.messageReader().readObject(config.template().getBytes(UTF_8)), models::get, LOG::warn);
        } catch (IllegalArgumentException e) {
            throw new UsageException("STEMFLEET_NOTIFICATIONS_TEMPLATE: " + e.getMessage(), e);
        }
        this.filter =
                new InputFilter(config.prefixes().values(), config.suffixes().values(), storage.stateLocation());
    }

    /**
     * Throws an {@link IllegalArgumentException} if the message is not a notification.
     *
     * @param exists tells whether the fleet has a tenant. If it has not, a folder with that name is like any other
     */
    List<Job> toJobs(byte[] message, Predicate<Tenant> exists) {
        return S3Notification.read(message).stream()
                .flatMap(notification -> Stream.of(resolveAmbiguity(notification.candidates()))
                        .filter(object -> filter.takes(object) && !InputUploader.hasUploaded(object, storage))
                        .map(object -> toJob(object, notification.version(), exists)))
                .toList();
    }

    /** The template's output is the operator's, so a tenant's stems go to its own folder instead. */
    private Job toJob(S3Location object, String version, Predicate<Tenant> exists) {
        Matcher folder = IN_A_TENANTS_FOLDER.matcher(object.key());
        return object.bucket().equals(storage.bucket())
                        && folder.lookingAt()
                        && exists.test(new Tenant(folder.group(1)))
                ? new Job(new Tenant(folder.group(1)), template.withoutOutput().request(object, version))
                : new Job(Tenant.NONE, template.request(object, version));
    }

    /** Picks the first candidate that exists. If S3 cannot tell, it picks the likeliest, whose job will then fail visibly. */
    private S3Location resolveAmbiguity(List<S3Location> candidates) {
        S3Location likeliest = candidates.get(0);
        if (candidates.size() == 1) {
            return likeliest;
        }
        try {
            ObjectVersions objects = new ObjectVersions(store.get(), StopSignal.NONE);
            return candidates.stream()
                    .filter(object -> objects.find(object).isPresent())
                    .findFirst()
                    .orElse(likeliest);
        } catch (JobFailure | UsageException e) {
            return likeliest;
        }
    }
}
