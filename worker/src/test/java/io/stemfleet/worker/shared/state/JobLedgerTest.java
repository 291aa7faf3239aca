package io.stemfleet.worker.shared.state;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.RequestField;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.state.JobLedger.ClaimResult;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.Collectors;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;

class JobLedgerTest {
    private static final Optional<S3Location> OUTPUT = Optional.of(S3Location.parse("s3://bucket/out/"));

    /**
     * An in-memory store that lets other workers act before each call. That is the only way in which concurrency can
     * affect a ledger.
     */
    private static final class InterleavingStateStore implements StateStore {
        final Map<String, byte[]> objects = new TreeMap<>();
        Runnable beforeEachCall = () -> {};

        @Override
        public Map<String, Instant> list(String prefix) {
            beforeEachCall.run();
            return objects.keySet().stream()
                    .filter(name -> name.startsWith(prefix))
                    .collect(Collectors.toMap(name -> name.substring(prefix.length()), name -> Instant.EPOCH));
        }

        @Override
        public Optional<byte[]> read(String name) {
            beforeEachCall.run();
            return Optional.ofNullable(objects.get(name));
        }

        @Override
        public void put(String name, byte[] json) {
            objects.put(name, json);
        }

        @Override
        public byte[] putIfAbsent(String name, byte[] json) {
            beforeEachCall.run();
            return objects.computeIfAbsent(name, absent -> json);
        }
    }

    private final InterleavingStateStore store = new InterleavingStateStore();
    private final JobLedger ledger = new JobLedger(store, Tenant.NONE, "job");

    @Property(tries = 500, seed = "5")
    void underAnyInterleavingOneRequestOwnsTheIdAndAtMostOneRunCompletes(@ForAll long seed) {
        store.objects.clear();
        Random random = new Random(seed);
        List<Integer> running = new ArrayList<>();
        Set<Integer> worksRun = new HashSet<>();
        Set<StoredOutcome> published = new HashSet<>();
        AtomicInteger steps = new AtomicInteger(25);
        Runnable step = () -> {
            if (running.isEmpty() || random.nextBoolean()) {
                int retry = random.nextInt(4);
                int work = random.nextInt(8) / 7;
                ClaimResult claim = ledger.claim(retry, work(work), OUTPUT);
                if (claim instanceof ClaimResult.Granted) {
                    running.add(retry);
                    worksRun.add(work);
                } else if (claim instanceof ClaimResult.Finished replay) {
                    published.add(replay.outcome());
                }
            } else {
                int retry = running.remove(random.nextInt(running.size()));
                published.add(ledger.storeOutcome(outcome(
                        retry,
                        List.of("completed", "failed", "cancelled").get(random.nextInt(3)),
                        "try" + random.nextInt())));
            }
        };
        store.beforeEachCall = () -> {
            if (random.nextInt(3) == 0 && steps.decrementAndGet() > 0) {
                step.run();
            }
        };
        while (steps.decrementAndGet() > 0) {
            step.run();
        }
        store.beforeEachCall = () -> {};
        running.forEach(retry -> published.add(ledger.storeOutcome(outcome(retry, "completed", "last"))));

        assertThat(worksRun).hasSize(1);
        assertThat(published.stream().map(StoredOutcome::retry)).doesNotHaveDuplicates();
        assertThat(published.stream().filter(StoredOutcome::hasStems)).hasSizeLessThan(2);
        assertThat(ledger.claim(9, work(worksRun.iterator().next()), OUTPUT))
                .isInstanceOf(
                        published.stream().anyMatch(StoredOutcome::hasStems)
                                ? ClaimResult.Finished.class
                                : ClaimResult.Granted.class);
    }

    @Test
    void aHigherRetryWaitsThenRunsAfterAFailureAndReplaysACompletion() {
        assertThat(ledger.claim(0, work(0), OUTPUT)).isInstanceOf(ClaimResult.Granted.class);
        assertThat(ledger.claim(1, work(0), OUTPUT)).isInstanceOf(ClaimResult.Blocked.class);
        StoredOutcome failed = ledger.storeOutcome(outcome(0, "failed", "a"));
        assertThat(ledger.claim(1, work(0), OUTPUT)).isInstanceOf(ClaimResult.Granted.class);
        StoredOutcome completed = ledger.storeOutcome(outcome(1, "completed", "b"));
        assertThat(ledger.claim(2, work(0), OUTPUT)).isEqualTo(new ClaimResult.Finished(completed));
        assertThat(ledger.claim(0, work(0), OUTPUT)).isEqualTo(new ClaimResult.Finished(failed));
    }

    @Test
    void aRefusedRequestChangesNothing() {
        ledger.claim(0, work(0), OUTPUT);
        Set<String> before = Set.copyOf(store.objects.keySet());
        assertThat(ledger.claim(0, work(1), Optional.of(S3Location.parse("s3://bucket/other/"))))
                .isEqualTo(new ClaimResult.Conflict(
                        ErrorCode.ID_CONFLICT, "the id 'job' is in use for other work: it differs in overlap"));
        assertThat(new JobLedger(store, Tenant.NONE, "other").claim(0, work(0), OUTPUT))
                .hasFieldOrPropertyWithValue("code", ErrorCode.OUTPUT_CONFLICT);
        assertThat(store.objects.keySet()).isEqualTo(before);
    }

    @Test
    void onlyFaultsAndCrashesInIsolationSpendAttempts() {
        ledger.recordAttempt(0, "me", "a", AttemptHistory.AttemptStatus.STARTED_IN_ISOLATION);
        ledger.recordAttempt(0, "me", "a", AttemptHistory.AttemptStatus.HANDED_BACK);
        ledger.recordAttempt(0, "a repeat", "b", AttemptHistory.AttemptStatus.STARTED_IN_ISOLATION);
        ledger.recordAttempt(1, "me", "c", AttemptHistory.AttemptStatus.STARTED_IN_ISOLATION);
        assertThat(ledger.attempts(0).hasUnfinishedAttempt("me")).isFalse();
        ledger.recordAttempt(0, "me", "d", AttemptHistory.AttemptStatus.STARTED);
        assertThat(ledger.attempts(0).hasUnfinishedAttempt("me")).isTrue();
        assertThat(ledger.attempts(0).countedAttempts("me")).isZero();
        ledger.recordAttempt(0, "me", "e", AttemptHistory.AttemptStatus.STARTED_IN_ISOLATION);
        ledger.recordAttempt(0, "me", "f", AttemptHistory.AttemptStatus.STARTED_IN_ISOLATION);
        ledger.recordAttempt(0, "me", "f", AttemptHistory.AttemptStatus.FAULTED);
        assertThat(ledger.attempts(0).countedAttempts("me")).isEqualTo(2);
    }

    /**
     * Running fleets have these objects in their buckets, so this test must keep passing unchanged when the format
     * changes.
     */
    @Test
    void anOutputThatLostItsIdToAnotherGoesToExactlyOneLaterJob() {
        Optional<S3Location> lost = Optional.of(S3Location.parse("s3://bucket/lost/"));
        Function<Optional<S3Location>, ObjectNode> workFor = output -> RequestField.work(Request.of("s3://bucket/k")
                .output(output.get().toString())
                .build()
                .toJson());
        // The rival claims the id just after this request has claimed its output.
        store.beforeEachCall = () -> {
            if (!store.objects.isEmpty()) {
                store.beforeEachCall = () -> {};
                assertThat(ledger.claim(0, workFor.apply(OUTPUT), OUTPUT)).isInstanceOf(ClaimResult.Granted.class);
            }
        };
        assertThat(ledger.claim(0, workFor.apply(lost), lost)).isInstanceOf(ClaimResult.Conflict.class);
        Map<String, byte[]> abandoned = Map.copyOf(store.objects);

        for (int rivalsTurn = 0; rivalsTurn < 4; rivalsTurn++) {
            store.objects.clear();
            store.objects.putAll(abandoned);
            List<ClaimResult> results = new ArrayList<>();
            AtomicInteger callsLeft = new AtomicInteger(rivalsTurn);
            store.beforeEachCall = () -> {
                if (callsLeft.getAndDecrement() == 0) {
                    results.add(new JobLedger(store, Tenant.NONE, "rival").claim(0, workFor.apply(lost), lost));
                }
            };
            results.add(new JobLedger(store, Tenant.NONE, "new").claim(0, workFor.apply(lost), lost));

            assertThat(results).hasExactlyElementsOfTypes(ClaimResult.Granted.class, ClaimResult.Conflict.class);
            assertThat(new JobLedger(store, Tenant.NONE, "rival").otherOwnerOf(lost.get()))
                    .isEmpty();
            assertThat(new JobLedger(store, Tenant.NONE, "new").otherOwnerOf(lost.get()))
                    .isPresent();
        }
        assertThat(new JobLedger(store, Tenant.NONE, "third").claim(0, workFor.apply(OUTPUT), OUTPUT))
                .isInstanceOf(ClaimResult.Conflict.class);
    }

    @Test
    void stateOfFormat1Opens() {
        String folder = "jobs/5e8c9902207afaeb7120430c585a445f21e92932081d64bc99f80e4925bcb002/";
        Map.of(
                        folder + "turn.0.json",
                        "{\"formatVersion\":1,\"id\":\"job\",\"retry\":0,\"work\":{\"input\":\"s3://bucket/k\",\"overlap\":0.5}}",
                        folder + "outcome.0.json",
                        """
                    {"formatVersion":1,"event":{"id":"job","retry":0,"status":"completed","added":true},"origin":"t-0-1@2","lane":"BULK",
                     "request":{"input":"s3://bucket/k","id":"job"},"output":"s3://bucket/out/","attempt":"0123456789ab","inputETag":"\\"e\\""}""")
                .forEach((name, json) -> store.objects.put(name, json.getBytes(UTF_8)));
        StoredOutcome stored = ((ClaimResult.Finished) ledger.claim(0, work(0).without("output"), OUTPUT)).outcome();
        assertThat(stored.event().has("added")).isTrue();
        assertThat(List.of(stored.lane(), stored.attempt(), stored.output()))
                .containsExactly(Lane.BULK, "0123456789ab", OUTPUT.get());
    }

    private static ObjectNode work(int kind) {
        return RequestField.work(Request.of("s3://bucket/k")
                .output(OUTPUT.get().toString())
                .overlap(0.5 + 0.1 * kind)
                .build()
                .toJson());
    }

    private static StoredOutcome outcome(int retry, String status, String attempt) {
        return new StoredOutcome(
                StateStore.FORMAT_VERSION,
                Json.MAPPER.createObjectNode().put("retry", retry).put("status", status),
                "origin",
                Lane.ORDINARY,
                null,
                null,
                attempt,
                null,
                null);
    }
}
