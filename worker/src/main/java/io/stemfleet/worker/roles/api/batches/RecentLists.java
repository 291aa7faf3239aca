package io.stemfleet.worker.roles.api.batches;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.protocol.internal.Tenant;
import jakarta.inject.Singleton;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;

/** Keeps the lists of the tenants that have asked lately, so that a console which asks every second reads only what is new. */
@Singleton
public final class RecentLists {
    private static final int MAX_KEPT = 16;

    private final TopicScans scans;
    private final Map<Tenant, RecentList> idle = new LinkedHashMap<>();

    RecentLists(TopicScans scans) {
        this.scans = scans;
    }

    public List<ObjectNode> read(Tenant tenant, Collection<String> openBatches) {
        return scans.run(tenant, () -> {
            RecentList list = take(tenant).orElseGet(() -> scans.newList(tenant));
            try {
                List<ObjectNode> entries = list.read(openBatches);
                keep(tenant, list).forEach(RecentList::close);
                return entries;
            } catch (RuntimeException e) {
                list.close();
                throw e;
            }
        });
    }

    private synchronized Optional<RecentList> take(Tenant tenant) {
        return Optional.ofNullable(idle.remove(tenant));
    }

    /** Returns the lists that have had to make room. */
    private synchronized List<RecentList> keep(Tenant tenant, RecentList list) {
        return Stream.of(
                        idle.put(tenant, list),
                        idle.size() > MAX_KEPT
                                ? idle.remove(idle.keySet().iterator().next())
                                : null)
                .filter(Objects::nonNull)
                .toList();
    }
}
