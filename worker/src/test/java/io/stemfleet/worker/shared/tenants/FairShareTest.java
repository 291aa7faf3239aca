package io.stemfleet.worker.shared.tenants;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.stemfleet.protocol.internal.Tenant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

class FairShareTest {
    private static final Tenant A = new Tenant("a");
    private static final Tenant B = new Tenant("b");

    private final FairShare shares = new FairShare();
    private final Deque<Tenant> dispatched = new ArrayDeque<>();

    @Test
    void deviceTimeFollowsTheWeightsWhateverTheLengthsOfTheJobs() {
        Random random = new Random(1);
        for (int trial = 0; trial < 50; trial++) {
            FairShareTest lane = new FairShareTest();
            Map<Tenant, Integer> weights = new HashMap<>();
            Map<Tenant, Double> lengths = new HashMap<>();
            for (int number = random.nextInt(2, 6); number > 0; number--) {
                Tenant tenant = new Tenant("t" + number);
                weights.put(tenant, random.nextInt(1, 6));
                lengths.put(tenant, random.nextDouble(1, 8));
                lane.shares.setWeight(tenant, weights.get(tenant));
                lane.shares.setWaiting(tenant, true);
            }
            Map<Tenant, Double> used = new HashMap<>();
            lane.run(10_000, tenant -> {
                double seconds = lengths.get(tenant) * random.nextDouble(0.5, 1.5);
                used.merge(tenant, seconds / weights.get(tenant), Double::sum);
                lane.shares.charge(tenant, seconds, 3 * seconds);
            });
            assertThat(Collections.max(used.values())).isCloseTo(Collections.min(used.values()), withinPercentage(3));
        }
    }

    @Test
    void anIdleTenantSavesNoCredit() {
        shares.setWaiting(B, true);
        shares.setWaiting(B, false);
        shares.setWaiting(A, true);
        run(1000, tenant -> shares.charge(tenant, 1, 3));
        shares.setWaiting(B, true);

        assertThat(shares.next()).contains(B);
        assertThat(Collections.frequency(run(100, tenant -> shares.charge(tenant, 1, 3)), B))
                .isCloseTo(50, within(5));
    }

    @Test
    void timeThatNobodyElseWantedIsNoDebt() {
        shares.setWaiting(A, true);
        shares.setWaiting(A, false);
        shares.charge(A, 3600, 3600);
        shares.setWaiting(B, true);
        shares.setWaiting(A, true);

        assertThat(Collections.frequency(run(100, tenant -> shares.charge(tenant, 1, 1)), A))
                .isPositive();
    }

    @Test
    void cancelledJobsTakeNoMoreOfTheSlotsThanTheirTenantsShare() {
        shares.setWaiting(A, true);
        shares.setWaiting(B, true);

        List<Tenant> ended =
                run(100_000, tenant -> shares.charge(tenant, tenant.equals(A) ? 0 : 6, tenant.equals(A) ? 0.1 : 18));

        assertThat(0.1 * Collections.frequency(ended, A))
                .isCloseTo(18.0 * Collections.frequency(ended, B), withinPercentage(5));
    }

    /** Keeps six jobs dispatched, and ends the oldest each time. Returns whose jobs ended. */
    private List<Tenant> run(int jobs, Consumer<Tenant> charge) {
        List<Tenant> ended = new ArrayList<>();
        while (ended.size() < jobs) {
            while (dispatched.size() < 6) {
                dispatched.add(shares.next().orElseThrow());
                shares.jobDispatched(dispatched.getLast());
            }
            Tenant tenant = dispatched.remove();
            shares.jobEnded(tenant);
            charge.accept(tenant);
            ended.add(tenant);
        }
        return ended;
    }
}
