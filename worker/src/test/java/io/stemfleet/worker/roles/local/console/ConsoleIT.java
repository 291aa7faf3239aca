package io.stemfleet.worker.roles.local.console;

import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.audio.testing.TestAudio;
import io.stemfleet.common.Clock;
import io.stemfleet.protocol.Request;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.testing.ApiClient;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.WorkerProcess;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.openqa.selenium.By;
import org.openqa.selenium.Keys;
import org.openqa.selenium.WebElement;

/** Goes through the console in Chromium, as {@code stemfleet api} serves it. The worker starts late, so that jobs wait at first. */
@Tag("long")
class ConsoleIT {
    @TempDir
    Path folder;

    private Browser page;

    @Test
    void theListStaysTrueThroughCancellationsBatchesRestartsAndPurges() throws IOException {
        try (TestFleet fleet = new TestFleet(IntakeMode.SHARE)
                        .set("model", "starter-2")
                        .set("models.repo", "");
                Browser browser = new Browser(addressOf(fleet.startApi().awaitReady()), folder)) {
            page = browser;
            String key = fleet.addKey().get("key").asText();
            signIn("wrong");
            page.until(
                    "the refusal",
                    () -> page.find("#problem").getText().equals("That key is wrong, or has been revoked."));
            signIn(key);

            // A cancellation shows at once, and the song can be dropped again.
            drop("one", 20);
            awaitRow("one", "queued");
            row("one").findElement(By.tagName("button")).click();
            awaitRow("one", "cancelled\nRun again");
            drop("one", 20);
            awaitRow("one", "queued");

            // That also works for a song that other jobs have pushed off the list.
            drop("two", 2);
            awaitRow("two", "queued");
            row("two").findElement(By.tagName("button")).click();
            awaitRow("two", "cancelled");
            Request.Builder absent = Request.of("s3://" + fleet.name + "/absent");
            IntStream.range(0, 60).forEach(job -> fleet.send(absent.id("other" + job)));
            page.until("the song to go", () -> !page.find("#jobs").getText().contains("two.wav"));
            drop("two", 2);
            awaitRow("two", "queued");

            // A batch is one entry, and a replica that has just started shows the same list.
            IntStream.range(0, 60)
                    .forEach(job -> fleet.send(absent.id("spring" + job).batch("spring")));
            awaitRow("spring", "60 queued");
            String before = page.find("#jobs").getText();
            assertThat(before).contains("two.wav");
            WorkerProcess replica = fleet.startApi().awaitReady();
            page.open(addressOf(replica));
            signIn(key);
            page.until("the same list", () -> page.find("#jobs").getText().equals(before));
            page.find("summary").click();
            page.until("the batch to open", () -> page.all("details li").size() == 60);
            page.find("summary").click();

            // A message outlasts the next success.
            page.drop(Files.createDirectory(folder.resolve("album")), song("three", 2));
            fleet.startWorker();
            awaitRow("two", "completed");
            page.until("the player", () -> page.find("#song").getText().equals("three.wav"));
            assertThat(page.find("#messages").getText()).contains("album: It cannot be read. If it is a folder");

            // A finished song that is dropped again keeps its stems, and plays on while another finishes.
            drop("one", 20);
            page.until(
                    "the player",
                    () -> page.find("#song").getText().equals("one.wav")
                            && page.find("#play").isEnabled());
            page.find("#position").sendKeys(Keys.ARROW_RIGHT, Keys.ARROW_RIGHT);
            assertThat(page.find("#clock").getText()).startsWith("0:02");
            page.find("#play").click();
            drop("four", 1);
            awaitRow("four", "completed");
            Clock.SYSTEM.sleep(Duration.ofSeconds(1));
            assertThat(page.find("#song").getText() + " " + page.find("#play").getText())
                    .isEqualTo("one.wav Pause");

            // Stems that are gone say so in their row.
            String id = row("two").getDomAttribute("data-key").substring("job ".length());
            fleet.expire("stems/" + id);
            row("two").findElement(By.tagName("button")).click();
            awaitRow("two", "This job has no stems now: it is deleted.");
            new ApiClient(replica, key)
                    .call("DELETE /v1/jobs/" + id + "?purge=true")
                    .json(200);
            awaitRow("two", "purged");
        }
    }

    private static URI addressOf(WorkerProcess replica) {
        return URI.create("http://127.0.0.1:" + replica.port() + "/");
    }

    private void signIn(String key) {
        page.until("the form", () -> page.find("#key").isDisplayed());
        page.find("#key").sendKeys(key, Keys.ENTER);
        page.until(
                "the answer",
                () -> page.find("#drop").isDisplayed()
                        || (key.equals("wrong")
                                && !page.find("#problem").getText().isEmpty()));
    }

    private Path song(String name, int seconds) throws IOException {
        return Files.write(
                folder.resolve(name + ".wav"),
                TestAudio.chirp(22050, 2, seconds * 22050).wav(name));
    }

    private void drop(String name, int seconds) throws IOException {
        page.find("#files").sendKeys(song(name, seconds).toString());
    }

    private WebElement row(String name) {
        return page.find("#jobs").findElement(By.xpath("li[div/strong[starts-with(., '" + name + "')]]"));
    }

    private void awaitRow(String name, String text) {
        page.until(name + " to say " + text, () -> row(name).getText().contains(text));
    }
}
