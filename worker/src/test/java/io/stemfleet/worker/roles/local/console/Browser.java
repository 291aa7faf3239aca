package io.stemfleet.worker.roles.local.console;

import static org.awaitility.Awaitility.await;

import io.stemfleet.common.UncheckedIo;
import io.stemfleet.worker.testing.ExternalTools;
import io.stemfleet.worker.testing.TestFleet;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.logging.Level;
import java.util.stream.Stream;
import org.openqa.selenium.By;
import org.openqa.selenium.Keys;
import org.openqa.selenium.WebDriverException;
import org.openqa.selenium.WebElement;
import org.openqa.selenium.chrome.ChromeDriver;
import org.openqa.selenium.chrome.ChromeDriverService;
import org.openqa.selenium.chrome.ChromeOptions;
import org.openqa.selenium.interactions.Actions;

/** Headless Chromium, as wide as a phone. */
final class Browser implements AutoCloseable {
    private final ChromeDriver driver;
    private final Path downloads;

    Browser(URI page, Path folder) {
        downloads = folder.resolve("downloads");
        ChromeOptions options = new ChromeOptions()
                .setBinary(ExternalTools.require("chromium").toFile())
                .addArguments(
                        "--headless",
                        "--no-sandbox",
                        "--disable-gpu",
                        "--disable-dev-shm-usage",
                        "--disable-quic",
                        "--no-first-run",
                        "--disable-background-networking",
                        "--disable-component-update",
                        "--disable-sync",
                        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
                .setExperimentalOption("prefs", Map.of("download.default_directory", downloads.toString()));
        driver = new ChromeDriver(
                new ChromeDriverService.Builder()
                        .usingDriverExecutable(
                                ExternalTools.require("chromedriver").toFile())
                        .build(),
                options);
        driver.executeCdpCommand(
                "Emulation.setDeviceMetricsOverride",
                Map.of("width", 360, "height", 740, "deviceScaleFactor", 1, "mobile", true));
        driver.get(page.toString());
    }

    WebElement find(String selector) {
        return driver.findElement(By.cssSelector(selector));
    }

    List<WebElement> all(String selector) {
        return driver.findElements(By.cssSelector(selector));
    }

    WebElement focus() {
        return driver.switchTo().activeElement();
    }

    void press(Keys... keys) {
        new Actions(driver).sendKeys(keys).perform();
    }

    void open(URI page) {
        driver.get(page.toString());
    }

    /** Drops files or folders on the page, as a mouse does. */
    void drop(Path... files) {
        Map<String, Object> data = Map.of(
                "items",
                List.of(),
                "dragOperationsMask",
                1,
                "files",
                Stream.of(files).map(Path::toString).toList());
        List.of("dragEnter", "dragOver", "drop")
                .forEach(type -> driver.executeCdpCommand(
                        "Input.dispatchDragEvent", Map.of("type", type, "x", 50, "y", 50, "data", data)));
    }

    Object run(String script) {
        return driver.executeScript(script);
    }

    void until(String what, Callable<Boolean> condition) {
        await(what)
                .atMost(TestFleet.TIMEOUT)
                .pollInterval(Duration.ofMillis(250))
                .ignoreExceptionsInstanceOf(WebDriverException.class)
                .until(condition);
    }

    List<Path> downloads() {
        return Files.isDirectory(downloads)
                ? UncheckedIo.list(downloads).stream()
                        .filter(file -> file.toString().endsWith(".wav"))
                        .toList()
                : List.of();
    }

    /** Returns the browser's error log: script errors, and resources that were blocked or failed to load. */
    List<String> errors() {
        return driver.manage().logs().get("browser").getAll().stream()
                .filter(entry -> entry.getLevel().equals(Level.SEVERE))
                // The page asks whether a song has a job already.
                .filter(entry -> !entry.getMessage().matches(".*/v1/jobs/song-.* 404 .*"))
                .map(Object::toString)
                .toList();
    }

    @Override
    public void close() {
        driver.quit();
    }
}
