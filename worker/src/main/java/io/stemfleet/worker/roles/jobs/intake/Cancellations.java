package io.stemfleet.worker.roles.jobs.intake;

import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.Tenant;
import java.time.Instant;

/** The runs and batches that producers have cancelled. */
@FunctionalInterface
public interface Cancellations {

    /** The time at which the request was first sent decides whether a cancellation of its batch covers it. */
    boolean covers(Tenant tenant, Request request, Instant sent);
}
