package io.stemfleet.worker.cli.api;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Json;
import io.stemfleet.common.SafeNames;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.cli.support.TenantFlag;
import io.stemfleet.worker.shared.keys.ApiKey;
import io.stemfleet.worker.shared.keys.ApiKeys;
import io.stemfleet.worker.shared.terminal.Output;
import java.time.Instant;
import java.util.function.Predicate;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "keys", description = "Adds, lists and revokes the keys of the HTTP API.")
public final class KeysCommand {
    @Command(
            name = "add",
            description =
                    "Prints a new key, once. A key without a tenant is an operator's, and can act for every tenant.")
    void add(@Mixin TenantFlag tenant, @Option(names = "--json", description = "Print JSON.") boolean json) {
        FleetConnections.withState(state -> {
            ApiKey.Issued key = ApiKey.issue(tenant.requireCurrent(state), Instant.now());
            ApiKeys.STORED.update(state, keys -> keys.with(key.stored()));
            if (json) {
                Output.json(describe(key.stored()).put("key", key.text()));
            } else {
                Output.result(key.text());
                Output.note("Its id is %s. Only its hash is stored, so keep it now"
                        .formatted(key.stored().id()));
            }
        });
    }

    @Command(name = "list", description = "Lists the keys that work.")
    void list(@Mixin TenantFlag tenant, @Option(names = "--json", description = "Print JSON.") boolean json) {
        FleetConnections.withState(state -> ApiKeys.STORED.read(state).keys().stream()
                .filter(key -> tenant.named().isEmpty() || tenant.get().name().equals(key.tenant()))
                .forEach(key -> {
                    if (json) {
                        Output.json(describe(key));
                    } else {
                        Output.result(String.join(
                                "  ", key.id(), key.created(), requireNonNullElse(key.tenant(), "(operator)")));
                    }
                }));
    }

    @Command(name = "revoke", description = "Revokes a key. Every replica refuses it within five seconds.")
    void revoke(@Parameters(paramLabel = "ID", description = "The key's id, or the key itself.") String id) {
        Predicate<ApiKey> isMeant =
                key -> key.id().equals(id.strip()) || key.sha256().equals(SafeNames.sha256(id.strip()));
        FleetConnections.withState(state -> {
            Checks.require(
                    ApiKeys.STORED.read(state).keys().stream().anyMatch(isMeant),
                    "there is no such key, or it has been revoked; see 'stemfleet keys list'");
            ApiKeys.STORED.update(state, keys -> keys.without(isMeant));
        });
        Output.note("The key is revoked");
    }

    private static ObjectNode describe(ApiKey key) {
        return Json.MAPPER.<ObjectNode>valueToTree(key).without("sha256");
    }
}
