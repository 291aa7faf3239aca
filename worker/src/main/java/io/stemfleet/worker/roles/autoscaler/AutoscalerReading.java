package io.stemfleet.worker.roles.autoscaler;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.protocol.Lane;
import io.stemfleet.worker.roles.autoscaler.policy.ScalingPolicy;
import io.stemfleet.worker.shared.kafka.Backlog;
import io.stemfleet.worker.shared.kafka.TenantBacklog;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;

/**
 * What one step of the autoscaler's loop read and decided.
 *
 * @param backlogs empty if Kafka could not be read
 * @param problems the error message of each service that failed
 */
record AutoscalerReading(
        Map<Lane, Backlog> backlogs,
        List<TenantBacklog> tenants,
        Optional<ScalingPolicy.Decision> decision,
        Optional<FailureCounter.Count> failures,
        Map<Source, String> problems) {
    enum Source {
        KAFKA,
        AWS
    }

    static String label(Enum<?> value) {
        return value.name().toLowerCase(Locale.ROOT);
    }

    /** Returns flat JSON with numeric values, which is what CloudWatch's metric filters need. */
    ObjectNode toJson(Instant time) {
        ObjectNode line = Json.MAPPER
                .createObjectNode()
                .put("time", time.truncatedTo(ChronoUnit.SECONDS).toString())
                .put("errors", problems.isEmpty() ? 0 : 1);
        decision.ifPresent(made -> line.put("desiredWorkers", made.workers()));
        backlogs.forEach((lane, backlog) -> line.put(label(lane) + "Backlog", backlog.jobs())
                .put(label(lane) + "AgeSeconds", backlog.age().toSeconds()));
        failures.ifPresent(count -> line.put("failed", count.failed()).put("rejected", count.rejected()));
        return problems.isEmpty() ? line : line.put("message", String.join("; ", problems.values()));
    }
}
