package io.stemfleet.worker.shared.webhooks;

import io.stemfleet.common.Checks;
import io.stemfleet.common.Text;
import io.stemfleet.worker.shared.state.RevisedObject;
import io.stemfleet.worker.shared.state.StateStore;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** All of a fleet's webhooks. */
public record Webhooks(int formatVersion, List<Webhook> webhooks) {
    public static final int MAX_WEBHOOKS = 512;

    public static final RevisedObject<Webhooks> STORED =
            new RevisedObject<>("webhooks/", Webhooks.class, new Webhooks(StateStore.FORMAT_VERSION, List.of()));

    public Webhook get(String id) {
        return webhooks.stream()
                .filter(each -> each.id().equals(id))
                .findAny()
                .orElseThrow(() -> new IllegalArgumentException(
                        "there is no webhook %s; see 'stemfleet webhooks list'".formatted(Text.quote(id))));
    }

    /** Adds a webhook, or replaces the one with its id. */
    public Webhooks with(Webhook webhook) {
        List<Webhook> others = without(each -> each.id().equals(webhook.id())).webhooks;
        Checks.require(
                others.size() < MAX_WEBHOOKS,
                "the fleet has reached its limit of %d webhooks; remove one first",
                MAX_WEBHOOKS);
        return new Webhooks(
                formatVersion,
                Stream.concat(others.stream(), Stream.of(webhook)).toList());
    }

    public Webhooks without(Predicate<Webhook> isRemoved) {
        return new Webhooks(
                formatVersion, webhooks.stream().filter(isRemoved.negate()).toList());
    }
}
