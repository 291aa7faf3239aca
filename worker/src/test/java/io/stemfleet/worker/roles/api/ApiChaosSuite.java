package io.stemfleet.worker.roles.api;

import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.common.Clock;
import io.stemfleet.protocol.Event;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.testing.ApiClient;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.WebhookReceiver;
import io.stemfleet.worker.testing.WorkerProcess;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Kills replicas at random while they take jobs and send webhooks. Run by {@code -Pchaos -Dit.test=ApiChaosSuite}. */
class ApiChaosSuite {
    private static final int JOBS = 1000;
    private static final int REPLICAS = 3;

    @Test
    void everyAcceptedJobEndsAndEveryOutcomeReachesTheWebhook() {
        Random random = new Random(1);
        try (TestFleet fleet = new TestFleet(IntakeMode.SHARE);
                WebhookReceiver receiver = new WebhookReceiver();
                WebhookReceiver dead = new WebhookReceiver()) {
            dead.status = 503;
            Stream.of(receiver, dead)
                    .forEach(each -> fleet.run("webhooks", "add", each.url()).succeeded());
            String key = fleet.addKey().get("key").asText();
            String input = fleet.job("song").build().input().toString();
            fleet.startWorker();
            List<WorkerProcess> replicas = new CopyOnWriteArrayList<>(
                    Stream.generate(fleet::startApi).limit(REPLICAS).toList());
            replicas.forEach(WorkerProcess::awaitReady);

            // A job whose answer was lost is not sent again, so that it cannot hide a loss.
            Set<String> accepted = ConcurrentHashMap.newKeySet();
            int kills = 0;
            for (int sent = 0; accepted.size() < JOBS; sent++) {
                String id = "job-" + sent;
                var unused = new ApiClient(replicas.get(random.nextInt(REPLICAS)), key)
                        .callAsync("POST /v1/jobs", Map.of("id", id, "input", input))
                        .thenAccept(answer -> Optional.of(id)
                                .filter(each -> answer.status() == 202)
                                .ifPresent(accepted::add));
                if (sent % 60 == 59) {

                    int victim = random.nextInt(REPLICAS);
                    replicas.get(victim).kill();
                    replicas.set(victim, fleet.startApi());
                    kills++;
                }
                Clock.SYSTEM.sleep(Duration.ofMillis(120));
            }

            ApiClient api = new ApiClient(replicas.get(0).awaitReady(), key);
            accepted.forEach(id -> assertThat(api.call("GET /v1/jobs/" + id, null, "Prefer", "wait=60")
                            .json(200)
                            .get("status")
                            .asText())
                    .isEqualTo("completed"));
            Set<String> ended =
                    fleet.events(Event.Outcome.class).stream().map(Event::id).collect(Collectors.toSet());
            TestFleet.until(
                    "every outcome to reach the webhook",
                    () -> receiver.accepted.stream()
                            .map(message -> message.json().get("id").asText())
                            .collect(Collectors.toSet())
                            .containsAll(ended));
            System.out.printf(
                    "Chaos: %d replicas killed; %d jobs accepted, %d outcomes, %d messages to the webhook, %d attempts at a dead one%n",
                    kills, accepted.size(), ended.size(), receiver.accepted.size(), dead.refused.get());
        }
    }
}
