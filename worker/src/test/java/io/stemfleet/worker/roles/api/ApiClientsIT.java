package io.stemfleet.worker.roles.api;

import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.audio.testing.TestAudio;
import io.stemfleet.common.Json;
import io.stemfleet.worker.shared.config.IntakeMode;
import io.stemfleet.worker.testing.CommandResult;
import io.stemfleet.worker.testing.ExternalTools;
import io.stemfleet.worker.testing.TestFleet;
import io.stemfleet.worker.testing.WebhookReceiver;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Has other people's tools check the API against its specification, and its signatures against theirs. */
@Tag("long")
class ApiClientsIT {
    @TempDir
    Path folder;

    @Test
    void aGeneratedClientSeparatesASongAndSchemathesisFindsNothing() throws IOException {
        String python = ExternalTools.requirePython("schemathesis, openapi_python_client, standardwebhooks")
                .toString();
        try (TestFleet fleet = new TestFleet(IntakeMode.SHARE);
                WebhookReceiver receiver = new WebhookReceiver()) {
            // The specification's example names this bucket.
            fleet.set("allowed-inputs", "stemfleet").set("bulk-slots", 1).startWorker();
            String key = fleet.addKey().get("key").asText();
            String secret = fleet.run("webhooks", "add", receiver.url())
                    .succeeded()
                    .out()
                    .strip();
            String address = "http://127.0.0.1:" + fleet.startApi().awaitReady().port();
            Files.write(
                    folder.resolve("song.wav"),
                    TestAudio.chirp(TestFleet.TINY_RATE, 1, TestFleet.TINY_RATE).wav());

            run(
                    "openapi-python-client",
                    "generate",
                    "--url",
                    address + "/v1/openapi.json",
                    "--meta",
                    "none",
                    "--fail-on-warning");
            assertThat(run(python, "-c", """
                    import sys, httpx
                    from stemfleet_client import AuthenticatedClient
                    from stemfleet_client.api.jobs import create_upload, submit_job
                    from stemfleet_client.models import JobRequest, UploadRequest
                    client = AuthenticatedClient(base_url=sys.argv[1], token=sys.argv[2], timeout=90)
                    song = open("song.wav", "rb").read()
                    upload = create_upload.sync(client=client, body=UploadRequest(name="song.wav", bytes_=len(song)))
                    httpx.put(upload.url, content=song).raise_for_status()
                    job = submit_job.sync(client=client, body=JobRequest(input_=upload.input_, id="é"), prefer="wait=60")
                    print(job.status, httpx.get(job.stems[0].url).content[:4])
                    """, address, key)).contains("completed b'RIFF'");

            Files.write(folder.resolve("message.json"), Json.bytes(receiver.await("é", "completed")));
            assertThat(run(python, "-c", """
                    import json, sys, standardwebhooks
                    message = json.load(open("message.json", encoding="utf-8"))
                    print(standardwebhooks.Webhook(sys.argv[1]).verify(message["body"], message["headers"])["status"])
                    """, secret)).contains("completed");

            System.out.println(
                    run(
                            "schemathesis",
                            "run",
                            address + "/v1/openapi.json",
                            "--header",
                            "Authorization: Bearer " + key,
                            "--seed",
                            "1",
                            "--max-examples",
                            "50",
                            "--phases",
                            "examples,coverage,fuzzing",
                            "--request-timeout",
                            "70",
                            "--checks",
                            "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,response_schema_conformance,ignored_auth"));
        }
    }

    private String run(String... command) {
        CommandResult result = CommandResult.run(new ProcessBuilder(command).directory(folder.toFile()));
        assertThat(result.status()).as(result.out() + result.err()).isZero();
        return result.out();
    }
}
