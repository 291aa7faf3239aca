package io.stemfleet.worker.shared.s3;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.S3Location;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import software.amazon.awssdk.core.exception.SdkException;
import software.amazon.awssdk.services.s3.model.DeleteObjectRequest;

/** Deletes objects with all their versions. It passes each failure to a handler and, unless that throws, goes on with the rest. */
public final class Eraser {
    private final ObjectStore store;
    private final StopSignal stop;
    private final boolean isDryRun;
    private final Consumer<JobFailure> onFailure;
    private final Set<S3Location> erased = new HashSet<>();
    private int deleted;
    private boolean sawReplication;

    public Eraser(ObjectStore store, StopSignal stop, Consumer<JobFailure> onFailure) {
        this(store, stop, onFailure, /* isDryRun= */ false);
    }

    /** In a dry run it deletes nothing, and {@link #erased} tells what it would have. */
    public Eraser(ObjectStore store, StopSignal stop, Consumer<JobFailure> onFailure, boolean isDryRun) {
        this.isDryRun = isDryRun;
        this.store = store;
        this.stop = stop;
        this.onFailure = onFailure;
    }

    /** Takes one object, or a folder with its unfinished uploads. */
    public void erase(S3Location location) {
        boolean isFolder = location.key().endsWith("/");
        attempt(() -> {
            List<DeleteObjectRequest> deletions = new ObjectVersions(store, stop)
                    .deletions(location).stream()
                            .filter(each -> isFolder
                                    ? !each.key().endsWith("/")
                                    : each.key().equals(location.key()))
                            .toList();
            if (isFolder && !isDryRun) {
                attempt(() -> store.abortUploads(location, stop));
            }
            sawReplication = sawReplication || deletions.stream().limit(1).anyMatch(this::isReplicated);
            deletions.forEach(deletion -> attempt(() -> delete(deletion)));
        });
    }

    public StopSignal stopSignal() {
        return stop;
    }

    /** The objects of which it has deleted a version. */
    public Set<S3Location> erased() {
        return erased;
    }

    /** How many versions it has deleted. */
    public int deleted() {
        return deleted;
    }

    /** Tells whether S3 copies any of the objects to or from another bucket. It never repeats the deletion of a version there. */
    public boolean sawReplication() {
        return sawReplication;
    }

    private void delete(DeleteObjectRequest deletion) {
        S3Location object = new S3Location(deletion.bucket(), deletion.key());
        if (!isDryRun) {
            store.retries.call("delete", object, stop, () -> store.s3.deleteObject(deletion));
            deleted++;
        }
        erased.add(object);
    }

    private boolean isReplicated(DeleteObjectRequest object) {
        try {
            return store.s3
                            .headObject(
                                    request -> request.bucket(object.bucket()).key(object.key()))
                            .replicationStatusAsString()
                    != null;
        } catch (SdkException goneOrUnreadable) {
            return false;
        }
    }

    /** Runs a step of the caller's own, whose failure goes to the same handler. */
    public void attempt(Runnable step) {
        try {
            step.run();
        } catch (JobFailure e) {
            onFailure.accept(e);
        }
    }
}
