package io.stemfleet.worker.shared.s3;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.stemfleet.common.StopSignal;
import io.stemfleet.common.StoppedException;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.worker.testing.TestClock;
import java.time.Duration;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import software.amazon.awssdk.core.exception.SdkClientException;
import software.amazon.awssdk.services.s3.model.S3Exception;

class S3RetryPolicyTest {
    private static final S3Location OBJECT = S3Location.parse("s3://bucket/song");

    private final TestClock clock = new TestClock();
    private Duration outage = Duration.ZERO;
    private int calls;
    private int writeProbes;

    @Test
    void aWorkerWaitsOutAnOutageOfAnyLength() {
        outage = Duration.ofHours(2);

        assertThat(policy(true).call("read", OBJECT, StopSignal.NONE, this::callS3))
                .isEqualTo("content");
        assertThat(clock.elapsed()).isBetween(outage, outage.plusSeconds(11));
    }

    @Test
    void aCommandReportsAnOutageAfterTwoCalls() {
        outage = Duration.ofHours(2);

        assertThatThrownBy(() -> policy(false).call("read", OBJECT, StopSignal.NONE, this::callS3))
                .hasFieldOrPropertyWithValue("code", ErrorCode.STORAGE_UNAVAILABLE);
        assertThat(calls).isEqualTo(2);
    }

    @ParameterizedTest
    @CsvSource({
        "500, 5, STORAGE_UNAVAILABLE",
        "429, 5, STORAGE_UNAVAILABLE",
        "409, 5, STORAGE_UNAVAILABLE",
        "404, 5, STORAGE_UNAVAILABLE",
        "403, 2, ACCESS_DENIED"
    })
    void aFaultOfOneObjectIsRetriedOnlyAFewTimes(int status, int expectedCalls, ErrorCode code) {
        Supplier<String> failing = () -> {
            calls++;
            throw S3Exception.builder().statusCode(status).build();
        };

        assertThatThrownBy(() -> policy(true).call("read", OBJECT, StopSignal.NONE, failing))
                .hasFieldOrPropertyWithValue("code", code)
                .hasMessageContaining("could not read s3://bucket/song: S3 answered " + status);
        assertThat(calls).isEqualTo(expectedCalls);
    }

    @Test
    void aRefusalAfterAnotherFaultIsStillRetriedOnce() {
        Supplier<String> recovering = () -> {
            if (++calls < 3) {
                throw S3Exception.builder().statusCode(calls == 1 ? 500 : 403).build();
            }
            return "content";
        };

        assertThat(policy(true).call("read", OBJECT, StopSignal.NONE, recovering))
                .isEqualTo("content");
    }

    @Test
    void theStopSignalEndsTheWaitForAnOutage() {
        outage = Duration.ofHours(2);
        StopSignal afterAMinute = () -> {
            if (clock.elapsed().toMinutes() >= 1) {
                throw new StoppedException(StoppedException.Reason.HANDED_BACK);
            }
        };

        assertThatThrownBy(() -> policy(true).call("read", OBJECT, afterAMinute, this::callS3))
                .isInstanceOf(StoppedException.class);
        assertThat(clock.elapsed()).isLessThan(Duration.ofMinutes(2));
    }

    @Test
    void theHealthCheckWritesNothingWhileS3IsUp() {
        assertThat(policy(true).isAvailable("bucket")).isTrue();
        assertThat(writeProbes).isZero();
    }

    private String callS3() {
        calls++;
        failDuringOutage();
        return "content";
    }

    private void failDuringOutage() {
        if (clock.elapsed().compareTo(outage) < 0) {
            throw SdkClientException.create("connection refused");
        }
    }

    private S3RetryPolicy policy(boolean waitsOutOutages) {
        S3RetryPolicy.Probes probes = new S3RetryPolicy.Probes() {
            @Override
            public void useState() {
                writeProbes++;
                failDuringOutage();
            }

            @Override
            public void headBucket(String bucket) {
                failDuringOutage();
            }
        };
        return new S3RetryPolicy(probes, Duration.ofSeconds(1), clock, waitsOutOutages);
    }
}
