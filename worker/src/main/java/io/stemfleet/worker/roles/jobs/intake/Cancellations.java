package io.stemfleet.worker.roles.jobs.intake;

import io.stemfleet.protocol.Request;
import java.time.Instant;

/** The runs and batches that producers have cancelled. */
@FunctionalInterface
public interface Cancellations {

    /** The time at which the request was first sent decides whether a cancellation of its batch covers it. */
    boolean covers(Request request, Instant sent);
}
