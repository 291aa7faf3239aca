package io.stemfleet.worker;

import static org.assertj.core.api.Assertions.assertThat;

import io.micrometer.core.instrument.MeterRegistry;
import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.Lane;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.roles.jobs.intake.CancellationListener;
import io.stemfleet.worker.roles.jobs.supervision.WorkerHealth;
import io.stemfleet.worker.roles.local.ChildProcess;
import io.stemfleet.worker.roles.local.Installation;
import io.stemfleet.worker.shared.audit.AuditLoop;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.shared.host.Ports;
import io.stemfleet.worker.shared.kafka.Receipt;
import io.stemfleet.worker.shared.kafka.ReceiptWriter;
import io.stemfleet.worker.testing.SlotHarness;
import io.stemfleet.worker.testing.TestBeans;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.TestServers;
import io.stemfleet.worker.testing.WorkerProcess;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.acl.AccessControlEntry;
import org.apache.kafka.common.acl.AccessControlEntryFilter;
import org.apache.kafka.common.acl.AclBinding;
import org.apache.kafka.common.acl.AclBindingFilter;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.acl.AclPermissionType;
import org.apache.kafka.common.resource.PatternType;
import org.apache.kafka.common.resource.ResourcePattern;
import org.apache.kafka.common.resource.ResourcePatternFilter;
import org.apache.kafka.common.resource.ResourceType;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Runs a fleet against a broker that requires TLS and SASL, and grants only the ACLs that {@code stemfleet provision}
 * prints.
 */
@Tag("long")
class SecureKafkaIT {
    private static final String LOGIN = "org.apache.kafka.common.security.plain.PlainLoginModule required ";
    private static final Pattern ACL =
            Pattern.compile("--allow-principal '(\\S+)' --operation (\\w+) --(topic|group) (\\S+)");

    @TempDir
    Path folder;

    @Test
    void fleetRunsWithOnlyThePrintedPermissionsAndLogsNoSecrets() throws Exception {
        int plaintextPort = Ports.anyFree();
        int securePort = Ports.anyFree();
        ChildProcess broker = startBroker(plaintextPort, securePort);
        try (TestFleet fleet = new TestFleet(IntakeMode.SHARE);
                Admin admin = Admin.create(Map.of("bootstrap.servers", "127.0.0.1:" + plaintextPort))) {
            fleet.environment.put("KAFKA_BOOTSTRAP_SERVERS", "127.0.0.1:" + plaintextPort);
            String script =
                    fleet.run("provision", "--tenant", "acme").succeeded().out();
            assertThat(script).contains("--topic " + fleet.name + ".requests.bulk", "share.auto.offset.reset=earliest");
            Installation.awaitServer(broker);
            fleet.run("provision", "--apply").succeeded();
            fleet.addTenant("acme");
            fleet.addTenant("unseen");
            admin.createAcls(ACL.matcher(script)
                            .results()
                            .map(acl -> new AclBinding(
                                    new ResourcePattern(
                                            ResourceType.fromString(acl.group(3)), acl.group(4), PatternType.LITERAL),
                                    new AccessControlEntry(
                                            acl.group(1),
                                            "*",
                                            AclOperation.fromString(acl.group(2).replace("Configs", "_Configs")),
                                            AclPermissionType.ALLOW)))
                            .toList())
                    .all()
                    .get();

            fleet.environment.putAll(Map.of(
                    "KAFKA_BOOTSTRAP_SERVERS",
                    "127.0.0.1:" + securePort,
                    "KAFKA_SECURITY_PROTOCOL",
                    "SASL_SSL",
                    "KAFKA_SASL_MECHANISM",
                    "PLAIN",
                    "KAFKA_SSL_TRUSTSTORE_LOCATION",
                    folder.resolve("keys.p12").toString(),
                    "KAFKA_SSL_TRUSTSTORE_PASSWORD",
                    "s3cret-store"));
            signIn(fleet, "stemfleet-worker", "s3cret-worker");
            WorkerProcess worker = fleet.startWorker().awaitReady();
            assertThat(fleet.run("doctor").out())
                    .containsPattern("failed +Tenants' topics: .*" + fleet.name + ".tenants.unseen");
            fleet.run("tenants", "remove", "unseen").succeeded();
            fleet.run("doctor").succeeded();
            assertThat(fleet.set("partitions", 4).run("doctor").out())
                    .containsPattern("failed +Partitions: .* has 1 of 4.* may not add more");
            fleet.set("partitions", "");
            signIn(fleet, "stemfleet-producer", "s3cret-producer");
            assertThat(fleet.run("doctor").out())
                    .containsPattern("failed +Kafka rights: a worker may not write the topic " + fleet.topics.events()
                            + ", .*read the group");
            assertThat(fleet.run("submit", fleet.job("job").build().input().toString(), "--wait", "--timeout", "2m")
                            .succeeded()
                            .out())
                    .contains("\"status\":\"completed\"");
            verifyATenantMaySendOnlyItsOwnJobs(fleet);
            assertThat(worker.child().logTail())
                    .noneMatch(
                            line -> line.contains("s3cret") || line.contains("\"WARN\"") || line.contains("\"ERROR\""));

            worker.kill();
            verifyPostponedRequestComesBackWithoutTheAuditGroup(admin, plaintextPort, securePort);
            verifyWorkerWithThePermissionsOfTheFirstReleaseStillRunsJobs(fleet, admin);
            verifyWorkerWithoutConfigPermissionRunsAWaitingJob(fleet, admin);

            signIn(fleet, "stemfleet-worker", "s3cret-wrong");
            fleet.run("cancel", "job").failedWith("Authentication failed");
            fleet.environment.put("KAFKA_SASL_JAAS_CONFIG", LOGIN + "password=s3cret s3cret-tail;");
            assertThat(fleet.run("worker"))
                    .satisfies(run -> run.failedWith("[hidden]"))
                    .asString()
                    .doesNotContain("s3cret");

            // This broker has no IAM. If it refuses the mechanism, the MSK login module was at least loaded and used.
            fleet.environment.putAll(Map.of(
                    "KAFKA_SASL_MECHANISM",
                    "AWS_MSK_IAM",
                    "KAFKA_SASL_JAAS_CONFIG",
                    "software.amazon.msk.auth.iam.IAMLoginModule required;",
                    "KAFKA_SASL_CLIENT_CALLBACK_HANDLER_CLASS",
                    "software.amazon.msk.auth.iam.IAMClientCallbackHandler"));
            fleet.run("cancel", "job").failedWith("'AWS_MSK_IAM' not enabled in the server");
        } finally {
            broker.kill();
        }
    }

    private static void verifyATenantMaySendOnlyItsOwnJobs(TestFleet fleet) {
        String input = fleet.job(new Tenant("acme"), "own").build().input().toString();
        signIn(fleet, "stemfleet-tenant-acme", "s3cret-acme");
        fleet.run("submit", input, "--id", "own", "--tenant", "acme").succeeded();
        assertThat(fleet.run("submit", input, "--id", "own").status()).isOne();
        assertThat(fleet.run("cancel", "own", "--tenant", "acme").status()).isOne();
        TestFleet.until("the tenant's job", () -> fleet.keys().contains("tenants/acme/stems/own/manifest.json"));
    }

    /** With receipts but no audit, nobody would send a postponed request again. */
    private void verifyPostponedRequestComesBackWithoutTheAuditGroup(Admin admin, int plaintextPort, int securePort)
            throws Exception {
        try (SlotHarness harness = new SlotHarness("127.0.0.1:" + plaintextPort, IntakeMode.SHARE).provision()) {
            admin.createAcls(List.of(
                            aclForPrefix(harness.prefix + ".", ResourceType.TOPIC, AclOperation.ALL),
                            aclForPrefix(harness.prefix + ".workers", ResourceType.GROUP, AclOperation.ALL)))
                    .all()
                    .get();
            harness.setKafka("bootstrap.servers", "127.0.0.1:" + securePort)
                    .setKafka("security.protocol", "SASL_SSL")
                    .setKafka("sasl.mechanism", "PLAIN")
                    .setKafka("sasl.jaas.config", LOGIN + "username=\"stemfleet-worker\" password=\"s3cret-worker\";")
                    .setKafka("ssl.truststore.location", folder.resolve("keys.p12"))
                    .setKafka("ssl.truststore.password", "s3cret-store");
            AtomicBoolean firstDelivery = new AtomicBoolean(true);
            harness.postponeOnly(id -> firstDelivery.getAndSet(false));
            harness.keepRunningOnly(id -> false);
            TestBeans worker = harness.startSlots(Lane.ORDINARY, 1);
            AuditLoop audit = worker.get(AuditLoop.class);
            audit.start(() -> IntakeMode.SHARE, System.out::println);
            TestFleet.until("the audit to be refused", audit::isForbidden);

            harness.submit(Lane.ORDINARY, "postponed", 1);

            TestFleet.until("the postponed job", () -> harness.done.contains("postponed0"));
            assertThat(worker.get(MeterRegistry.class)
                            .counter("stemfleet.audit.failures")
                            .count())
                    .isPositive();

            Receipt receipt = Receipt.finished(new TopicPartition(harness.prefix + ".requests", 0), 0);
            verifyRecoveryAfterDenial(
                    admin,
                    harness.prefix + ".receipts",
                    AclOperation.WRITE,
                    () -> worker.get(ReceiptWriter.class).write(receipt, StopSignal.NONE));
            worker.get(CancellationListener.class).start();
            verifyRecoveryAfterDenial(
                    admin,
                    harness.prefix + ".cancellations",
                    AclOperation.READ,
                    worker.get(WorkerHealth.class)::isReady);
        }
    }

    private static void verifyRecoveryAfterDenial(
            Admin admin, String topic, AclOperation operation, Callable<Boolean> works) throws Exception {
        AclBinding denial = new AclBinding(
                new ResourcePattern(ResourceType.TOPIC, topic, PatternType.LITERAL),
                new AccessControlEntry("User:stemfleet-worker", "*", operation, AclPermissionType.DENY));
        admin.createAcls(List.of(denial)).all().get();
        TestFleet.until("the denial of " + topic + " to show", () -> !works.call());
        admin.deleteAcls(List.of(denial.toFilter())).all().get();
        TestFleet.until("the worker to use " + topic + " again", works);
    }

    /** Those ACLs cover neither the receipts topic, the audit's group nor the dispatch. */
    private static void verifyWorkerWithThePermissionsOfTheFirstReleaseStillRunsJobs(TestFleet fleet, Admin admin)
            throws Exception {
        admin.deleteAcls(Stream.of(".receipts", ".audit", ".dispatch")
                        .map(name -> new AclBindingFilter(
                                new ResourcePatternFilter(ResourceType.ANY, fleet.name + name, PatternType.LITERAL),
                                AccessControlEntryFilter.ANY))
                        .toList())
                .all()
                .get();
        signIn(fleet, "stemfleet-worker", "s3cret-worker");
        WorkerProcess worker = fleet.startWorker().awaitReady();
        signIn(fleet, "stemfleet-producer", "s3cret-producer");
        fleet.run("submit", fleet.job("unaudited").build().input().toString(), "--wait", "--timeout", "2m")
                .succeeded();
        assertThat(worker.child().logTail()).anyMatch(line -> line.contains("cannot audit the requests"));
        worker.kill();
    }

    private static void verifyWorkerWithoutConfigPermissionRunsAWaitingJob(TestFleet fleet, Admin admin)
            throws Exception {
        admin.createAcls(List.of(
                        aclForPrefix("bare.", ResourceType.TOPIC, AclOperation.ALL),
                        aclForPrefix("bare.", ResourceType.GROUP, AclOperation.READ)))
                .all()
                .get();
        signIn(fleet.set("topic-prefix", "bare"), "stemfleet-worker", "s3cret-worker");
        fleet.run("submit", fleet.job("waited").build().input().toString(), "--id", "waited")
                .succeeded();
        WorkerProcess worker = fleet.startWorker().awaitReady();
        assertThat(worker.child().logTail()).anyMatch(line -> line.contains("Could not read the settings of bare."));
        TestFleet.until("the job that waited is done", () -> fleet.keys().contains("stems/waited/manifest.json"));
    }

    private static AclBinding aclForPrefix(String prefix, ResourceType type, AclOperation operation) {
        return new AclBinding(
                new ResourcePattern(type, prefix, PatternType.PREFIXED),
                new AccessControlEntry("User:stemfleet-worker", "*", operation, AclPermissionType.ALLOW));
    }

    private static void signIn(TestFleet fleet, String user, String password) {
        fleet.environment.put(
                "KAFKA_SASL_JAAS_CONFIG", LOGIN + "username=\"%s\" password=\"%s\";".formatted(user, password));
    }

    private ChildProcess startBroker(int plaintextPort, int securePort) throws Exception {
        String keys = folder.resolve("keys.p12").toString();
        Process keytool = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "keytool")
                                .toString(),
                        "-genkeypair",
                        "-keyalg",
                        "EC",
                        "-dname",
                        "CN=localhost",
                        "-ext",
                        "san=ip:127.0.0.1",
                        "-keystore",
                        keys,
                        "-storepass",
                        "s3cret-store")
                .start();
        assertThat(keytool.waitFor()).isZero();
        int controller = Ports.anyFree();
        return TestServers.APP.startBroker(
                folder,
                plaintextPort,
                controller,
                "listeners=PLAINTEXT://127.0.0.1:%d,SASL_SSL://127.0.0.1:%d,CONTROLLER://127.0.0.1:%d"
                        .formatted(plaintextPort, securePort, controller),
                "listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT",
                "ssl.keystore.location=" + keys,
                "ssl.keystore.password=s3cret-store",
                "sasl.enabled.mechanisms=PLAIN",
                "listener.name.sasl_ssl.plain.sasl.jaas.config=" + LOGIN
                        + "user_stemfleet-worker=\"s3cret-worker\" user_stemfleet-producer=\"s3cret-producer\" user_stemfleet-tenant-acme=\"s3cret-acme\";",
                "authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer",
                "super.users=User:ANONYMOUS",
                "auto.create.topics.enable=false");
    }
}
