package io.stemfleet.worker.cli.api;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Json;
import io.stemfleet.common.Text;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.cli.support.TenantFlag;
import io.stemfleet.worker.shared.terminal.Output;
import io.stemfleet.worker.shared.webhooks.Webhook;
import io.stemfleet.worker.shared.webhooks.WebhookProgress;
import io.stemfleet.worker.shared.webhooks.Webhooks;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "webhooks",
        description = "Manages the addresses to which 'stemfleet api' posts outcomes and deletions.")
public final class WebhooksCommand {
    @Command(
            name = "add",
            description =
                    "Adds a webhook, and prints the secret of its signatures. Without a tenant, it gets the events of all.")
    void add(
            @Parameters(paramLabel = "URL") String url,
            @Mixin TenantFlag tenant,
            @Option(names = "--json", description = "Print JSON.") boolean json) {
        FleetConnections.withState(state -> {
            Webhook webhook = Webhook.create(Text.trim(url), tenant.requireCurrent(state), Instant.now());
            Webhooks.STORED.update(state, all -> all.with(webhook));
            if (json) {
                Output.json(describe(webhook).put("secret", webhook.secret()));
            } else {
                Output.result(webhook.secret());
                Output.note("That is the secret of the webhook " + webhook.id());
            }
        });
    }

    @Command(name = "list", description = "Lists the webhooks, with how their deliveries go.")
    void list(@Mixin TenantFlag tenant, @Option(names = "--json", description = "Print JSON.") boolean json) {
        FleetConnections.withState(state -> {
            WebhookProgress progress = WebhookProgress.read(state);
            Webhooks.STORED.read(state).webhooks().stream()
                    .filter(webhook ->
                            tenant.named().isEmpty() || tenant.get().name().equals(webhook.tenant()))
                    .forEach(webhook -> print(webhook, progress.of(webhook.id()), json));
        });
    }

    @Command(
            name = "resend",
            description =
                    "Sends a webhook its events again, as far as Kafka has kept them. That also enables one that has answered 410.")
    void resend(
            @Parameters(paramLabel = "ID") String id,
            @Option(
                            names = "--since",
                            required = true,
                            paramLabel = "TIME",
                            description = "An age such as 2h, or 2026-12-21T10:00Z.")
                    Instant since) {
        FleetConnections.withState(state ->
                Webhooks.STORED.update(state, all -> all.with(all.get(id).resendingFrom(since))));
        Output.note("The API will send the events since " + since.truncatedTo(ChronoUnit.SECONDS) + " again");
    }

    @Command(name = "remove", description = "Removes a webhook, with any events that it has not been sent.")
    void remove(@Parameters(paramLabel = "ID") String id) {
        FleetConnections.withState(state -> Webhooks.STORED.update(state, all -> all.without(all.get(id)::equals)));
        Output.note("The webhook is removed");
    }

    private static void print(Webhook webhook, WebhookProgress.OfWebhook progress, boolean json) {
        if (json) {
            Output.json(describe(webhook)
                    .put("delivered", progress.delivered())
                    .put("failing", progress.failing().size())
                    .put("givenUp", progress.givenUp())
                    .put("disabled", progress.isDisabled())
                    .put("lastFailure", progress.lastFailure().isEmpty() ? null : progress.lastFailure()));
            return;
        }
        Output.result(
                String.join("  ", webhook.id(), requireNonNullElse(webhook.tenant(), "(all tenants)"), webhook.url()));
        Output.result("  %d delivered, %d failing, %d given up%s"
                .formatted(
                        progress.delivered(),
                        progress.failing().size(),
                        progress.givenUp(),
                        progress.isDisabled() ? ". It is disabled" : ""));
        if (!progress.lastFailure().isEmpty()) {
            Output.result("  The last failure was at " + progress.lastFailure());
        }
    }

    private static ObjectNode describe(Webhook webhook) {
        return Json.MAPPER.<ObjectNode>valueToTree(webhook).retain("id", "url", "tenant");
    }
}
