package io.stemfleet.worker.shared.kafka;

import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Topics;
import io.stemfleet.protocol.internal.Tenant;
import java.util.Collection;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * The topic in which one tenant's requests for one lane wait to be dispatched to the lane's own topics. Once a fleet has tenants, the
 * requests without one have a queue too, to which the workers move them.
 */
public record TenantQueue(Topics topics, Tenant tenant, Lane lane) {

    private static final Pattern END_OF_NAME =
            Pattern.compile("(" + Tenant.NAME_FORM + "|" + Tenant.NONE.label() + ")(\\.bulk)?");

    public static List<TenantQueue> of(Topics topics, Tenant tenant) {
        return Stream.of(Lane.values())
                .map(lane -> new TenantQueue(topics, tenant, lane))
                .toList();
    }

    /** Returns the queues among some topics, in the order of their names. */
    public static List<TenantQueue> among(Collection<String> names, Topics topics) {
        String start = startOfName(topics);
        return names.stream()
                .filter(name -> name.startsWith(start))
                .sorted()
                .map(name -> END_OF_NAME.matcher(name.substring(start.length())))
                .filter(Matcher::matches)
                .map(end -> new TenantQueue(
                        topics, Tenant.orNone(end.group(1)), end.group(2) == null ? Lane.ORDINARY : Lane.BULK))
                .toList();
    }

    /** Returns the tenants that have a queue among some topics. */
    public static List<Tenant> tenantsAmong(Collection<String> names, Topics topics) {
        return among(names, topics).stream()
                .map(TenantQueue::tenant)
                .filter(tenant -> !tenant.isNone())
                .distinct()
                .toList();
    }

    public static String startOfName(Topics topics) {
        return topics.prefix() + ".tenants.";
    }

    public String topic() {
        return tenant.isNone()
                ? startOfName(topics) + tenant.label() + (lane == Lane.BULK ? ".bulk" : "")
                : topics.tenantRequests(tenant.name(), lane);
    }
}
