package io.stemfleet.worker.shared.s3;

import io.stemfleet.common.SafeNames;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.models.checkpoint.Sha256;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.config.StorageConfig;
import jakarta.inject.Singleton;
import java.nio.file.Path;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Uploads a local file to the fleet's bucket, so that a request can name it. */
@Singleton
public final class InputUploader {
    private static final int HASH_DIGITS = 16;
    private static final Pattern KEY = Pattern.compile("(" + Tenant.FOLDER + Tenant.NAME_FORM + "/)?inputs/[0-9a-f]{"
            + HASH_DIGITS + "}(?<random>[0-9a-f]{" + HASH_DIGITS + "})?/[^/]+");

    private final Uploader uploader;
    private final StorageConfig storage;

    public InputUploader(ObjectStore store, StorageConfig storage) {
        this.uploader = new Uploader(store, storage);
        this.storage = storage;
    }

    /**
     * Tells from its key whether this class, or a caller of the API, uploaded an object. If so, the uploader also sends the request, and a
     * notification must not send another.
     */
    public static boolean hasUploaded(S3Location object, StorageConfig storage) {
        return object.bucket().equals(storage.bucket())
                && KEY.matcher(object.key()).matches();
    }

    /** A new place for a file that a caller of the API uploads itself. */
    public static S3Location placeForCaller(StorageConfig storage, Tenant tenant, String name) {
        return new S3Location(
                storage.bucket(),
                tenant.folder() + "inputs/" + UUID.randomUUID().toString().replace("-", "") + "/"
                        + SafeNames.segment(name));
    }

    public static boolean isPlaceForCaller(S3Location object, StorageConfig storage) {
        Matcher key = KEY.matcher(object.key());
        return object.bucket().equals(storage.bucket()) && key.matches() && key.group("random") != null;
    }

    public S3Location upload(Path file, Tenant tenant) {
        UncheckedIo.requireReadable(file);
        return upload(file, String.valueOf(file.getFileName()), tenant);
    }

    /** The key holds the content's hash, so sending the same file twice makes one job, and a changed file makes a new one. */
    public S3Location upload(Path file, String name, Tenant tenant) {
        String hash = UncheckedIo.get(() -> Sha256.hex(file)).substring(0, HASH_DIGITS);
        S3Location object =
                new S3Location(storage.bucket(), tenant.folder() + "inputs/" + hash + "/" + SafeNames.segment(name));
        uploader.upload(file, object, ObjectProperties.of("application/octet-stream"), StopSignal.NONE);
        return object;
    }
}
