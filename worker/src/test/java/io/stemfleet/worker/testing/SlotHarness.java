package io.stemfleet.worker.testing;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.stemfleet.common.Clock;
import io.stemfleet.common.Json;
import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.FleetClient;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.protocol.internal.records.ParsedRequest;
import io.stemfleet.worker.roles.jobs.intake.Disposition;
import io.stemfleet.worker.roles.jobs.intake.RequestHandler;
import io.stemfleet.worker.roles.jobs.intake.ShardDirectory;
import io.stemfleet.worker.roles.jobs.intake.SlotPool;
import io.stemfleet.worker.roles.jobs.supervision.Drainer;
import io.stemfleet.worker.roles.jobs.supervision.WorkerHealth;
import io.stemfleet.worker.shared.audit.AuditLoop;
import io.stemfleet.worker.shared.audit.RequestAuditor;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.kafka.Backlog;
import io.stemfleet.worker.shared.kafka.BacklogReader;
import io.stemfleet.worker.shared.kafka.KafkaCluster;
import io.stemfleet.worker.shared.kafka.KafkaFutures;
import io.stemfleet.worker.shared.kafka.RequestRecord;
import io.stemfleet.worker.shared.kafka.TopicLayout;
import io.stemfleet.worker.shared.kafka.TopicProvisioner;
import io.stemfleet.worker.shared.models.DevicePool;
import io.stemfleet.worker.shared.state.FleetState;
import io.stemfleet.worker.shared.state.StateStore;
import io.stemfleet.worker.shared.tenants.TenantList;
import io.stemfleet.worker.shared.tenants.TenantSettings;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;

/**
 * Runs a worker's real slots against its own topics on a real broker. The jobs are fake, and run until the test lets
 * them finish.
 */
public final class SlotHarness implements AutoCloseable {
    private static final AtomicInteger COUNT = new AtomicInteger();

    public final String prefix = "queue" + COUNT.incrementAndGet();
    public final Set<String> running = ConcurrentHashMap.newKeySet();
    public final List<String> done = new CopyOnWriteArrayList<>();

    private final Map<String, String> values = new HashMap<>();
    private final KafkaCluster kafka;
    private final BacklogReader reader;
    private final List<TestBeans> workers = new ArrayList<>();
    private final List<TestBeans> clients = new ArrayList<>();
    private volatile Predicate<String> keepsRunning = id -> true;
    private volatile Predicate<String> isPostponed = id -> false;
    private final StateStore state = new InMemoryStateStore(new TestClock());
    private volatile Consumer<RequestRecord> work = request -> {};
    private volatile boolean closed;

    public SlotHarness(String broker, IntakeMode mode) {
        values.put("kafka.bootstrap.servers", broker);
        set("topic-prefix", prefix).set("intake", mode).set("lock", "1s").set("back-off", "100ms");
        values.put("kafka.session.timeout.ms", "30000");
        values.put("kafka.fetch.max.wait.ms", "100");
        TestBeans beans = new TestBeans(settings());
        clients.add(beans);
        kafka = beans.get(KafkaCluster.class);
        reader = beans.get(BacklogReader.class);
    }

    public SlotHarness set(String name, Object value) {
        values.put("stemfleet." + name, value.toString());
        return this;
    }

    public SlotHarness setKafka(String name, Object value) {
        values.put("kafka." + name, value.toString());
        return this;
    }

    public Settings settings() {
        return Settings.of(values);
    }

    /** Returns settings for a client that should notice quickly that the broker is gone. */
    public Settings settingsWithShortTimeouts() {
        Map<String, String> shortTimeouts = new HashMap<>(values);
        shortTimeouts.putAll(Map.of("kafka.default.api.timeout.ms", "500", "kafka.request.timeout.ms", "500"));
        return Settings.of(shortTimeouts);
    }

    /**
     * Creates the topics and groups. The groups get the default lease time, so that a busy machine does not lose
     * leases. The slots' short lease setting only makes them switch shards sooner.
     */
    public SlotHarness provision() {
        Map<String, String> withDefaultLease = new HashMap<>(values);
        withDefaultLease.remove("stemfleet.lock");
        try (TestBeans beans = new TestBeans(Settings.of(withDefaultLease))) {
            KafkaCluster cluster = beans.get(KafkaCluster.class);
            new TopicProvisioner(cluster).apply(cluster.layout(cluster.preferredMode()));
        }
        return this;
    }

    /** Sends the jobs name0, name1 and so on as a new producer does, in one batch to a shard. Returns their ids. */
    public List<String> submit(Lane lane, String name, int jobs) {
        return submit(Tenant.NONE, lane, name, jobs);
    }

    public List<String> submit(Tenant tenant, Lane lane, String name, int jobs) {
        List<String> ids = IntStream.range(0, jobs).mapToObj(job -> name + job).toList();
        Map<String, Object> client = settings().kafka().properties();
        client.putAll(Map.of("linger.ms", 60_000, "batch.size", 1 << 19));
        List<Future<RecordMetadata>> receipts;
        try (FleetClient fleet = new FleetClient(client, settings().queue().topics())) {
            receipts = ids.stream()
                    .map(id -> (tenant.isNone() ? fleet : fleet.forTenant(tenant.name()))
                            .submit(Request.of("s3://bucket/song").id(id).build(), lane))
                    .toList();
        }
        receipts.forEach(KafkaFutures::join);
        return ids;
    }

    /** A request for the ordinary lane's first partition. */
    public ProducerRecord<byte[], byte[]> request(String id, Duration age) {
        return new ProducerRecord<>(
                settings().queue().topics().requests(Lane.ORDINARY),
                0,
                System.currentTimeMillis() - age.toMillis(),
                id.getBytes(UTF_8),
                Json.bytes(Map.of("id", id, "input", "s3://bucket/song")));
    }

    /** Returns the beans of the worker that the slots belong to. */
    public TestBeans startSlots(Lane lane, int count) {
        TestBeans worker = new TestBeans(settings())
                .with(RequestHandler.class, this::run)
                .with(FleetState.class, stop -> state)
                .with(DevicePool.class, new DevicePool(List.of()));
        workers.add(worker);
        Stream.of(WorkerHealth.Requirement.values())
                .forEach(requirement -> worker.get(WorkerHealth.class).set(requirement, true));
        worker.get(ShardDirectory.class).provision(kafka.preferredMode());
        worker.get(ShardDirectory.class).watchForNewShards(kafka.preferredMode());
        worker.get(RequestAuditor.class).enable(kafka.preferredMode(), StopSignal.NONE);
        worker.get(SlotPool.class).open(lane, count);
        return worker;
    }

    public Tenant addTenant(String name, int weight) {
        TenantList.STORED.update(state, list -> list.with(new TenantSettings(name, weight, List.of(), List.of())));
        new TopicProvisioner(kafka)
                .createTopics(TopicLayout.ofTenants(settings().queue(), List.of(new Tenant(name))));
        return new Tenant(name);
    }

    /** Every job does this first. */
    public void onEachJob(Consumer<RequestRecord> action) {
        work = action;
    }

    public void stopSlots() {
        workers.forEach(worker -> worker.get(Drainer.class).drain(() -> true));
        TestFleet.until(
                "the slots to close",
                () -> workers.stream()
                        .allMatch(worker -> worker.get(SlotPool.class).areClosed()));
    }

    /** Starts a process that only audits, and returns its beans. */
    public TestBeans startAudit() {
        TestBeans auditor = beans(settings());
        auditor.get(AuditLoop.class).start(kafka::preferredMode, System.out::println);
        return auditor;
    }

    public void postponeOnly(Predicate<String> ids) {
        isPostponed = ids;
    }

    /** Beans with clients of their own, which close with the harness. */
    public TestBeans beans(Settings settings) {
        TestBeans beans = new TestBeans(settings);
        clients.add(beans);
        return beans;
    }

    /** Keeps the matching jobs running, and lets all others finish at once. Initially every job keeps running. */
    public void keepRunningOnly(Predicate<String> ids) {
        keepsRunning = ids;
    }

    public Backlog backlog(Lane lane) {
        return reader.read().get(lane);
    }

    @Override
    public void close() {
        closed = true;
        stopSlots();
        workers.forEach(TestBeans::close);
        clients.forEach(TestBeans::close);
    }

    private Disposition run(RequestRecord request) {
        String id = ParsedRequest.read(request.value(), MessageReader.DEFAULT).id();
        if (isPostponed.test(id)) {
            return Disposition.POSTPONE;
        }
        running.add(id);
        work.accept(request);
        while (keepsRunning.test(id) && !closed) {
            Clock.SYSTEM.sleep(Duration.ofMillis(20));
        }
        running.remove(id);
        done.add(id);
        return Disposition.ACKNOWLEDGE;
    }
}
