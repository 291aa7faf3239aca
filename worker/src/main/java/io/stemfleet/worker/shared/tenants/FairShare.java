package io.stemfleet.worker.shared.tenants;

import io.stemfleet.protocol.internal.Tenant;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;

/**
 * Chooses whose job goes next in one lane, by start-time fair queueing: it is the waiting tenant that has used the least device time
 * for its weight. A job's cost is known only when it ends, so until then it counts as an average job of its tenant. This class has no
 * clock and calls nothing, so the simulation runs it as it is.
 */
public final class FairShare {
    /** How much the latest job counts in an average. */
    private static final double SMOOTHING = 0.1;

    /** A job that barely uses the device still keeps its slot from others, and pays at least this part of what that is worth. */
    private static final double MIN_PART_OF_SLOT_COST = 0.25;

    private static final class Account {
        private int weight = TenantSettings.DEFAULT_WEIGHT;
        /** Device seconds, divided by the weight at the time. */
        private double used;

        private double secondsPerJob;
        private int unfinished;
        private boolean isWaiting;
    }

    private final Map<Tenant, Account> accounts = new LinkedHashMap<>();
    private double deviceSecondsPerJob;
    private double slotSecondsPerJob;

    /** How many jobs some slots should be given at a time: one each, and enough more that none of them waits for its next. */
    public static int jobsFor(int slots) {
        return slots + (slots + 1) / 2;
    }

    public void setWeight(Tenant tenant, int weight) {
        account(tenant).weight = weight;
    }

    /** A tenant that begins to wait starts level with the one that is next, so it gains nothing from having been idle. */
    public void setWaiting(Tenant tenant, boolean isWaiting) {
        Account account = account(tenant);
        if (isWaiting && !account.isWaiting) {
            // If nobody waits, nobody has been kept from the devices, and all earlier use is forgiven.
            double level = next().map(next -> account(next).used)
                    .orElseGet(() -> accounts.values().stream()
                            .mapToDouble(each -> each.used)
                            .max()
                            .orElse(0));
            account.used = Math.max(account.used, level);
        }
        account.isWaiting = isWaiting;
    }

    /** Returns nothing if no tenant is waiting. */
    public Optional<Tenant> next() {
        Tenant best = null;
        double lowest = Double.POSITIVE_INFINITY;
        for (Map.Entry<Tenant, Account> entry : accounts.entrySet()) {
            Account account = entry.getValue();
            double expected = account.used + account.unfinished * expectedSeconds(account) / account.weight;
            if (account.isWaiting && expected < lowest) {
                best = entry.getKey();
                lowest = expected;
            }
        }
        return Optional.ofNullable(best);
    }

    public void jobDispatched(Tenant tenant) {
        account(tenant).unfinished++;
    }

    public void jobEnded(Tenant tenant) {
        account(tenant).unfinished--;
    }

    /**
     * Charges a tenant for a job. One that never reached the device, as when it was cancelled, pays for the device time that another
     * job would have had in its slot. Otherwise a million such jobs would be free, and would fill every slot.
     */
    public void charge(Tenant tenant, double deviceSeconds, double slotSeconds) {
        if (deviceSeconds > 0) {
            deviceSecondsPerJob = average(deviceSecondsPerJob, deviceSeconds);
            slotSecondsPerJob = average(slotSecondsPerJob, slotSeconds);
        }
        double slotCost = slotSeconds * (slotSecondsPerJob > 0 ? deviceSecondsPerJob / slotSecondsPerJob : 1);
        double cost = deviceSeconds > 0 ? Math.max(deviceSeconds, MIN_PART_OF_SLOT_COST * slotCost) : slotCost;
        Account account = account(tenant);
        account.used += cost / account.weight;
        account.secondsPerJob = average(account.secondsPerJob, cost);
    }

    private double expectedSeconds(Account account) {
        if (account.secondsPerJob > 0) {
            return account.secondsPerJob;
        }
        return deviceSecondsPerJob > 0 ? deviceSecondsPerJob : 1;
    }

    private static double average(double before, double latest) {
        return before == 0 ? latest : before + SMOOTHING * (latest - before);
    }

    private Account account(Tenant tenant) {
        return accounts.computeIfAbsent(tenant, first -> new Account());
    }
}
