package io.stemfleet.worker.cli.support;

import io.stemfleet.protocol.Event;

/** Formats an event as one line for a person to read. */
public final class EventLines {
    private EventLines() {}

    public static String of(Event.Warning warning) {
        return "%s (%s)".formatted(warning.message(), warning.code());
    }

    public static String of(Event event) {
        String detail = String.valueOf(event.input());
        if (event instanceof Event.Progress progress) {
            detail = Math.round(100 * progress.fraction()) + "%";
        } else if (event instanceof Event.Completed completed) {
            detail += " -> " + completed.output();
        } else if (event instanceof Event.Failed failed) {
            detail = FleetConnections.describe(failed);
        }
        return "%s%s%s  %s  %s"
                .formatted(
                        event.id(),
                        event.tenant() == null ? "" : " (tenant " + event.tenant() + ")",
                        event.retry() == 0 ? "" : " (retry " + event.retry() + ")",
                        event.status(),
                        detail);
    }
}
