package io.stemfleet.worker.cli.fleet;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.stemfleet.common.Checks;
import io.stemfleet.common.Clock;
import io.stemfleet.common.Json;
import io.stemfleet.common.StopSignal;
import io.stemfleet.common.Text;
import io.stemfleet.common.UsageException;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.cli.support.CommandSettings;
import io.stemfleet.worker.cli.support.FleetConnections;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.config.StorageConfig;
import io.stemfleet.worker.shared.config.ValueParsers;
import io.stemfleet.worker.shared.kafka.BacklogReader;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.TenantBacklog;
import io.stemfleet.worker.shared.kafka.TenantQueue;
import io.stemfleet.worker.shared.kafka.TopicLayout;
import io.stemfleet.worker.shared.kafka.TopicProvisioner;
import io.stemfleet.worker.shared.keys.ApiKeys;
import io.stemfleet.worker.shared.operations.QueueSearch;
import io.stemfleet.worker.shared.s3.AllowList;
import io.stemfleet.worker.shared.s3.ObjectStore;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.StateStore;
import io.stemfleet.worker.shared.tenants.TenantList;
import io.stemfleet.worker.shared.tenants.TenantSettings;
import io.stemfleet.worker.shared.terminal.Output;
import io.stemfleet.worker.shared.webhooks.Webhooks;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "tenants",
        description = "Adds, lists and removes the customers who share the fleet. No process has to restart.",
        subcommands = {TenantsCommand.Add.class, TenantsCommand.ListAll.class, TenantsCommand.Remove.class})
public final class TenantsCommand {
    @Command(
            name = "add",
            description =
                    "Adds a tenant and creates its topics. For a tenant that exists, it changes what the flags name and keeps the rest.")
    static final class Add implements Callable<Integer> {
        @Parameters(paramLabel = "NAME", description = "1 to 32 of a-z, 0-9 and -.")
        Tenant tenant = Tenant.NONE;

        @Option(
                names = "--weight",
                paramLabel = "N",
                description = "Its share of the devices' time, from 1 to 1000. Default: 1.")
        @Nullable
        Integer weight;

        @Option(
                names = "--allow-input",
                paramLabel = "PREFIX",
                description =
                        "A bucket or s3://bucket/prefix/ that it may read besides its own folder. Repeat it for several, or give '' for none.")
        @Nullable
        List<String> inputs;

        @Option(
                names = "--allow-output",
                paramLabel = "PREFIX",
                description = "The same, for a place that it may write.")
        @Nullable
        List<String> outputs;

        @Override
        public Integer call() {
            Settings settings = CommandSettings.load();
            List<String> problems = new ArrayList<>();
            try (ObjectStore store = FleetConnections.store(settings);
                    KafkaCluster kafka = new KafkaCluster(settings.kafka(), settings.queue())) {
                // The state comes first, because a worker rejects the requests of a tenant that is not in it.
                TenantList.STORED.update(
                        stateIn(store, settings),
                        list -> list.with(changed(
                                list.find(tenant).orElseGet(() -> TenantSettings.withDefaults(tenant)),
                                settings.storage())));
                TopicLayout layout = TopicLayout.ofTenants(settings.queue(), List.of(tenant));
                FleetConnections.createTopicsIfPermitted(kafka);
                new TopicProvisioner(kafka).configure(layout, problems::add);
                List<String> missing = kafka.missingTopics(layout);
                if (!missing.isEmpty()) {
                    throw new UsageException(
                            "the tenant is stored, but we may not create or see %s; 'stemfleet provision --tenant %s' prints what an administrator has to set up"
                                    .formatted(String.join(", ", missing), tenant.name()));
                }
            }
            problems.stream().distinct().forEach(Output::warn);
            Output.note("The tenant %s takes requests on %s"
                    .formatted(
                            tenant.name(),
                            TenantQueue.of(settings.queue().topics(), tenant).stream()
                                    .map(TenantQueue::topic)
                                    .collect(Collectors.joining(" and "))));
            return 0;
        }

        private TenantSettings changed(TenantSettings before, StorageConfig storage) {
            return new TenantSettings(
                    tenant.name(),
                    requireNonNullElse(weight, before.weight()),
                    inputs == null ? before.allowedInputs() : places("--allow-input", inputs, storage),
                    outputs == null ? before.allowedOutputs() : places("--allow-output", outputs, storage));
        }

        /** A place that no request could use, such as another tenant's folder, is refused now and not with each job. */
        private List<S3Location> places(String flag, List<String> given, StorageConfig storage) {
            List<S3Location> places = given.stream()
                    .map(Text::trim)
                    .filter(text -> !text.isEmpty())
                    .map(ValueParsers::prefix)
                    .distinct()
                    .toList();
            for (S3Location place : places) {
                Checks.require(
                        new AllowList(storage)
                                .objection(flag, place, tenant, places)
                                .isEmpty(),
                        "%s %s cannot be allowed: it lies in the fleet's state or among other tenants' folders, or leads out of itself",
                        flag,
                        Text.quote(place.toString()));
                if (Stream.of("stems/", "inputs/")
                        .anyMatch(folder -> place.contains(new S3Location(storage.bucket(), folder)))) {
                    Output.warn("%s %s opens the files of your own jobs to this tenant".formatted(flag, place));
                }
            }
            return places;
        }
    }

    @Command(name = "list", description = "Lists the tenants, with the jobs that wait for their turn.")
    static final class ListAll implements Runnable {
        @Option(names = "--json", description = "Print one JSON object for each tenant.")
        boolean json;

        @Override
        public void run() {
            Settings settings = CommandSettings.load();
            try (ObjectStore store = FleetConnections.store(settings);
                    KafkaCluster kafka = new KafkaCluster(settings.kafka(), settings.queue());
                    BacklogReader backlogs = new BacklogReader(kafka, Clock.SYSTEM)) {
                TenantList list = TenantList.STORED.read(stateIn(store, settings));
                if (!list.removed().isEmpty()) {
                    Output.note("Removed tenants, whose stems may remain: " + String.join(", ", list.removed()));
                }
                List<TenantSettings> tenants = list.tenants();
                if (tenants.isEmpty()) {
                    Output.note("The fleet has no tenants");
                    return;
                }
                print(
                        tenants,
                        backlogs.readTenants().stream()
                                .collect(Collectors.toMap(
                                        backlog -> backlog.queue().tenant(), TenantBacklog::jobs, Long::sum)));
            }
        }

        private void print(List<TenantSettings> tenants, Map<Tenant, Long> queued) {
            if (json) {
                tenants.forEach(each -> Output.json(
                        Json.MAPPER.<ObjectNode>valueToTree(each).put("queued", queued.get(each.tenant()))));
                return;
            }
            List<List<String>> rows =
                    new ArrayList<>(List.of(List.of("tenant", "weight", "queued", "other inputs", "other outputs")));
            tenants.forEach(each -> rows.add(List.of(
                    each.name(),
                    String.valueOf(each.weight()),
                    Objects.toString(queued.get(each.tenant()), "no topics"),
                    join(each.allowedInputs()),
                    join(each.allowedOutputs()))));
            Output.table(rows);
        }

        private static String join(List<S3Location> places) {
            return places.isEmpty()
                    ? "-"
                    : places.stream().map(S3Location::toString).collect(Collectors.joining(" "));
        }
    }

    @Command(
            name = "remove",
            description =
                    "Removes a tenant that has no queued or running job. Its keys and webhooks go, its stems, state and topics stay, and later requests are rejected.")
    static final class Remove implements Runnable {
        @Parameters(paramLabel = "NAME", description = "The tenant.")
        Tenant tenant = Tenant.NONE;

        @Override
        public void run() {
            Settings settings = CommandSettings.load();
            try (ObjectStore store = FleetConnections.store(settings)) {
                TenantList before = TenantList.STORED.read(stateIn(store, settings));
                if (!before.removed().contains(tenant.name())) {
                    Checks.require(
                            before.find(tenant).isPresent(),
                            "there is no tenant %s; see 'stemfleet tenants list'",
                            tenant.name());
                    long jobs = new QueueSearch(
                                    settings.kafka(),
                                    settings.queue(),
                                    settings.limits().messageReader(),
                                    tenant)
                            .countUnfinished();
                    Checks.require(
                            jobs == 0,
                            "the tenant %s still has %d job(s) queued or running; let them end, or cancel them, and then try again",
                            tenant.name(),
                            jobs);
                    TenantList.STORED.update(stateIn(store, settings), list -> list.without(tenant));
                }
                // Whoever is given the name next must not inherit these.
                ApiKeys.STORED.update(
                        stateIn(store, settings),
                        keys -> keys.without(key -> tenant.name().equals(key.tenant())));
                Webhooks.STORED.update(
                        stateIn(store, settings),
                        all -> all.without(webhook -> tenant.name().equals(webhook.tenant())));
            }
            Output.note("The tenant %s is removed. Its stems stay until you purge them".formatted(tenant.name()));
        }
    }

    private static StateStore stateIn(ObjectStore store, Settings settings) {
        return FleetState.inS3(store, settings.storage()).store(StopSignal.NONE);
    }
}
