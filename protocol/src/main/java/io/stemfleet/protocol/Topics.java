package io.stemfleet.protocol;

import io.stemfleet.common.Checks;
import io.stemfleet.common.Text;
import io.stemfleet.protocol.internal.Tenant;

/**
 * The names of a fleet's topics.
 *
 * @param prefix the start of every topic's and group's name, so that fleets can share a cluster
 */
public record Topics(String prefix) {
    /** The topics that start with {@code stemfleet}. */
    public static final Topics DEFAULT = new Topics("stemfleet");

    /** Refuses a prefix that is not valid in the name of a Kafka topic. */
    public Topics {
        Checks.require(
                prefix.matches("[A-Za-z0-9._-]{1,100}"),
                "a topic prefix has 1 to 100 letters, digits, dots, dashes or underscores, not %s",
                Text.quote(prefix));
    }

    /** Returns the topic for a lane's requests. */
    public String requests(Lane lane) {
        return prefix + (lane == Lane.BULK ? ".requests.bulk" : ".requests");
    }

    /** Returns the topic of one shard of a lane. Shard 0 is {@link #requests(Lane)}; only large fleets have more. */
    public String requests(Lane lane, int shard) {
        Checks.require(shard >= 0, "a shard's number must be 0 or more, not %d", shard);
        return requests(lane) + (shard == 0 ? "" : "." + shard);
    }

    /** Returns the topic for a tenant's requests in a lane. */
    public String tenantRequests(String tenant, Lane lane) {
        return prefix + ".tenants." + Tenant.named(tenant).name() + (lane == Lane.BULK ? ".bulk" : "");
    }

    /** Returns the topic for outcomes. */
    public String events() {
        return prefix + ".events";
    }

    /** Returns the topic for started and progress events. */
    public String progress() {
        return prefix + ".progress";
    }

    /** Returns the topic for cancellations. */
    public String cancellations() {
        return prefix + ".cancellations";
    }

    /** Returns the topic that tells of jobs whose files have been purged or deleted. */
    public String deletions() {
        return prefix + ".deletions";
    }

    /** Returns the topic that keeps rejected requests. */
    public String deadLetters() {
        return prefix + ".dead-letters";
    }
}
