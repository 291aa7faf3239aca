package io.stemfleet.worker.roles.autoscaler;

import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.stemfleet.worker.shared.kafka.TenantBacklog;
import jakarta.inject.Singleton;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Exposes the latest readings as gauges. A gauge is absent until its first reading, because a 0 would tell KEDA to
 * stop the fleet.
 */
@Singleton
final class AutoscalerMetrics {
    private record Series(String name, Tags tags) {}

    private final MeterRegistry meters;
    private final Map<Series, Double> values = new ConcurrentHashMap<>();

    AutoscalerMetrics(MeterRegistry meters) {
        this.meters = meters;
        set("stemfleet.autoscale.backlog.readable", Tags.empty(), 0);
        for (AutoscalerReading.Source source : AutoscalerReading.Source.values()) {
            countErrors(source, 0);
        }
    }

    void show(AutoscalerReading reading) {
        reading.backlogs().forEach((lane, backlog) -> {
            Tags tags = Tags.of("lane", AutoscalerReading.label(lane));
            set("stemfleet.backlog.jobs", tags, (double) backlog.jobs());
            set("stemfleet.backlog.age.seconds", tags, backlog.age().toMillis() / 1000.0);
        });
        for (TenantBacklog backlog : reading.tenants()) {
            Tags tags = Tags.of(
                    "tenant",
                    backlog.queue().tenant().label(),
                    "lane",
                    AutoscalerReading.label(backlog.queue().lane()));
            set("stemfleet.tenant.backlog.jobs", tags, (double) backlog.jobs());
            set("stemfleet.tenant.backlog.age.seconds", tags, backlog.age().toMillis() / 1000.0);
        }
        reading.decision().ifPresent(decision -> {
            set("stemfleet.autoscale.desired.workers", Tags.empty(), decision.workers());
            decision.jobSeconds().forEach((lane, seconds) -> {
                Tags tags = Tags.of("lane", AutoscalerReading.label(lane));
                set("stemfleet.autoscale.job.seconds", tags, seconds);
                set(
                        "stemfleet.autoscale.queue.limited",
                        tags,
                        decision.queueLimited().contains(lane) ? 1 : 0);
            });
        });
        set(
                "stemfleet.autoscale.backlog.readable",
                Tags.empty(),
                reading.backlogs().isEmpty() ? 0 : 1);
        reading.problems().keySet().forEach(source -> countErrors(source, 1));
    }

    private void countErrors(AutoscalerReading.Source source, int errors) {
        meters.counter("stemfleet.autoscale.errors", "source", AutoscalerReading.label(source))
                .increment(errors);
    }

    private void set(String name, Tags tags, double value) {
        Series series = new Series(name, tags);
        if (values.put(series, value) == null) {
            Gauge.builder(name, () -> values.getOrDefault(series, value))
                    .tags(tags)
                    .register(meters);
        }
    }
}
