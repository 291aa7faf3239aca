package io.stemfleet.worker.roles.autoscaler.simulation;

import static java.util.Objects.requireNonNullElse;

import io.stemfleet.common.Checks;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.tenants.TenantSettings;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The backfill of a simulated tenant.
 *
 * @param length that of its tracks, as a multiple of the average track
 */
public record TenantLoad(Tenant tenant, int weight, int jobs, double length) {
    /** Reads {@code NAME:WEIGHT:JOBS[:LENGTH]}. */
    public static TenantLoad parse(String text) {
        Matcher parts = Pattern.compile("([^:]*):(\\d{1,4}):(\\d{1,8})(?::(\\d{1,3}(?:\\.\\d{1,3})?))?")
                .matcher(text.strip());
        Checks.require(
                parts.matches(),
                "--tenant takes NAME:WEIGHT:JOBS or NAME:WEIGHT:JOBS:LENGTH, such as acme:3:100000, not %s",
                Text.quote(text));
        TenantLoad load = new TenantLoad(
                Tenant.named(parts.group(1)),
                Integer.parseInt(parts.group(2)),
                Integer.parseInt(parts.group(3)),
                Double.parseDouble(requireNonNullElse(parts.group(4), "1")));
        Checks.require(
                load.weight >= 1
                        && load.weight <= TenantSettings.MAX_WEIGHT
                        && load.jobs >= 1
                        && load.length >= 0.1
                        && load.length <= 100,
                "in %s, the weight must be from 1 to %d, the jobs 1 or more, and the length from 0.1 to 100",
                Text.quote(text),
                TenantSettings.MAX_WEIGHT);
        return load;
    }

    /** Two large backfills, of which one has a third of the weight and tracks that are four times as long, and then ten tracks. */
    public static List<TenantLoad> example(int backfill) {
        return List.of(
                new TenantLoad(new Tenant("songs"), 3, backfill, 1),
                new TenantLoad(new Tenant("concerts"), 1, backfill / 8, 4),
                new TenantLoad(new Tenant("small"), 1, 10, 1));
    }
}
