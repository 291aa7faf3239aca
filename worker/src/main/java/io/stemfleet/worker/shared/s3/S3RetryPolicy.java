package io.stemfleet.worker.shared.s3;

import static java.util.Objects.requireNonNullElse;

import io.stemfleet.audio.JobFailure;
import io.stemfleet.common.BackOff;
import io.stemfleet.common.Clock;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.S3Location;
import java.time.Duration;
import java.util.Set;
import java.util.function.Supplier;
import org.jboss.logging.Logger;
import software.amazon.awssdk.core.exception.SdkException;
import software.amazon.awssdk.services.s3.model.S3Exception;

/**
 * Decides what a failed S3 call means. If a probe of S3 fails as well, there is an outage, and a worker waits for as long
 * as it lasts. If the probe succeeds, the fault lies with this one object, and the call is retried a few times.
 */
final class S3RetryPolicy {
    private static final Logger LOG = Logger.getLogger(S3RetryPolicy.class);
    private static final int MAX_CALLS = 5;

    /** A refusal is retried once, because it may have been the last moment of an outage, such as expired credentials. */
    private static final int MAX_REFUSED_CALLS = 2;

    /** The calls that show whether S3 is up. Each throws an {@link SdkException} if it fails. */
    interface Probes {
        /** Writes, reads and lists an object of the state. No job can end without all three. */
        void useState();

        void headBucket(String bucket);
    }

    private final Probes probes;
    private final BackOff outageBackOff;
    private final BackOff faultBackOff;
    private final boolean waitsOutOutages;
    private volatile boolean inOutage;

    S3RetryPolicy(Probes probes, Duration backOff, Clock clock, boolean waitsOutOutages) {
        this.probes = probes;
        this.outageBackOff = new BackOff(backOff.dividedBy(2), clock);
        this.faultBackOff = new BackOff(backOff.dividedBy(4), clock);
        this.waitsOutOutages = waitsOutOutages;
    }

    <T> T call(String action, S3Location where, StopSignal stop, Supplier<T> request) {
        int faults = 0;
        int refusals = 0;
        int outageWaits = 0;
        while (true) {
            stop.check();
            try {
                return request.get();
            } catch (SdkException e) {
                String problem = "could not %s %s: %s".formatted(action, where, describe(e));
                if (waitsOutOutages && !(stateIsUsable() && answers(where.bucket()))) {
                    LOG.warnf("Waiting for S3: %s", Text.printable(problem, 2000));
                    outageBackOff.await(++outageWaits, stop);
                } else if (++faults >= (waitsOutOutages ? MAX_CALLS : MAX_REFUSED_CALLS)
                        || (isRefusal(e) && ++refusals >= MAX_REFUSED_CALLS)) {
                    throw new JobFailure(
                            isRefusal(e) ? ErrorCode.ACCESS_DENIED : ErrorCode.STORAGE_UNAVAILABLE, problem, e);
                } else {
                    faultBackOff.await(faults, stop);
                }
            }
        }
    }

    /** Tells whether S3 is up. Every worker asks often and writes cost more, so it writes only to confirm or end an outage. */
    boolean isAvailable(String bucket) {
        return inOutage ? stateIsUsable() : answers(bucket) || stateIsUsable();
    }

    private boolean stateIsUsable() {
        try {
            probes.useState();
            inOutage = false;
        } catch (SdkException e) {
            inOutage = true;
        }
        return !inOutage;
    }

    /** A refusal counts as an answer: it shows that the bucket's service is up. */
    private boolean answers(String bucket) {
        try {
            probes.headBucket(bucket);
            return true;
        } catch (SdkException e) {
            return isRefusal(e);
        }
    }

    private static boolean isRefusal(SdkException error) {
        return error instanceof S3Exception answer
                && answer.statusCode() < 500
                && !Set.of(408, 409, 429).contains(answer.statusCode())
                && !answer.isThrottlingException()
                // Only its body tells a missing object from a missing bucket, and that body was lost.
                && !(answer.statusCode() == ObjectStore.NOT_FOUND
                        && errorCode(answer).isEmpty())
                && !errorCode(answer).matches("RequestTimeout|BadDigest|IncompleteBody|ExpiredToken|NoSuchUpload");
    }

    private static String describe(SdkException error) {
        if (error instanceof S3Exception answer) {
            String detail = answer.awsErrorDetails() == null
                    ? null
                    : answer.awsErrorDetails().errorMessage();
            return ("S3 answered " + answer.statusCode() + " " + errorCode(answer)).strip()
                    + (detail == null ? "" : " (" + detail + ")");
        }
        String message = String.valueOf(error.getMessage());
        return message.contains("Unable to load credentials") ? "no AWS credentials were found" : message;
    }

    private static String errorCode(S3Exception answer) {
        return answer.awsErrorDetails() == null
                ? ""
                : requireNonNullElse(answer.awsErrorDetails().errorCode(), "");
    }
}
