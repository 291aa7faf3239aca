package io.stemfleet.worker.roles.ingest;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatNoException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.stemfleet.common.SafeNames;
import io.stemfleet.protocol.Request;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.worker.cli.support.CommandResources;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.testing.TestBeans;
import io.stemfleet.worker.testing.TestFleet;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class IngestTest {
    private static final S3Location SONG = S3Location.parse("s3://music/a.wav");

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            aws:s3   | ObjectCreated:Put                     | in/C%2B%2B+100%2525+%C3%A9.wav | in/C++ 100%25 é.wav
            minio:s3 | s3:ObjectCreated:Put                  | in%2Fa+b.wav                   | in/a b.wav
            ceph:s3  | ObjectCreated:CompleteMultipartUpload | a+b%20.wav                     | a+b%20.wav
            aws:s3   | ObjectCreated:Copy                    | 100% a+b.wav                   | 100% a+b.wav
            """)
    void aKeyIsDecodedOnce(String source, String name, String sent, String key) {
        assertThat(read(S3NotificationSamples.record(source, name, "music", sent, "\"abc\"")))
                .singleElement()
                .satisfies(notification -> {
                    assertThat(notification.candidates().get(0)).isEqualTo(new S3Location("music", key));
                    assertThat(notification.version()).isEqualTo("abc");
                });
    }

    @Test
    void versionIdIsPreferredToTheETagInAnSnsEnvelope() {
        String record = S3NotificationSamples.created("music", "a.wav", "abc")
                .replace("\"versionId\":\"\"", "\"versionId\":\"v1\"");
        assertThat(read(S3NotificationSamples.text(Map.of("Type", "Notification", "Message", record))))
                .containsExactly(new S3Notification(List.of(SONG), "v1"));
    }

    @Test
    void testEventsAndDeletionsAreSkippedAndOtherMessagesRefused() {
        assertThat(read("{\"Service\": \"Amazon S3\", \"Event\": \"s3:TestEvent\"}"))
                .isEmpty();
        assertThat(read(S3NotificationSamples.record("aws:s3", "ObjectRemoved:Delete", "music", "a.wav", "")))
                .isEmpty();
        assertThat(read(S3NotificationSamples.eventBridge("Object Deleted", "music", "a.wav", "")))
                .isEmpty();
        assertThatThrownBy(() -> read("{\"input\": \"s3://music/a.wav\"}")).hasMessageContaining("no S3 notification");
    }

    @ParameterizedTest
    @CsvSource({
        "in/a.WAV, '', true",
        "in/cover.jpg, '', false",
        "in/cover.jpg, *, true",
        "in/a.wav, *.flac, false",
        "in/, *, false",
        "else/a.wav, *, false",
        "in/out/attempt-0123456789ab/bass.wav, *, false",
        "in/out/manifest.json, *, false",
        "in/state/probe, *, false",
        "in/attempt-2/a.wav, '', true"
    })
    void onlySongsAreTaken(String key, String suffix, boolean taken) {
        InputFilter filter = new InputFilter(
                List.of(new S3Location("music", "in/")),
                suffix.isEmpty() ? List.of() : List.of(suffix),
                new S3Location("music", "in/state/"));
        assertThat(filter.takes(new S3Location("music", key))).isEqualTo(taken);
    }

    @Test
    void sameWorkGetsTheSameIdAndANewVersionGetsAnother() {
        Request first = template("{'output': 's3://out/x', 'stems': ['bass', 'drums'], 'metadata': {'run': 1}}")
                .request(SONG, "v1");
        RequestTemplate respelled = template("{'output': 's3://out/x/', 'stems': ['Drums', 'bass'], 'shifts': 1}");

        assertThat(first.output()).hasToString("s3://out/x/" + first.id() + "/");
        assertThat(respelled.request(SONG, "v1").id()).isEqualTo(first.id());
        assertThat(respelled.request(SONG, "v2").id()).isNotEqualTo(first.id());
        assertThatThrownBy(() -> template("{'shfts': 2}")).hasMessageContaining("'shifts'");
    }

    @ParameterizedTest
    @CsvSource({
        "mono,true",
        "htdemucs_ft,true",
        "kuielab_b,true",
        "unheard-of,true",
        "scnet,false",
        "kim_vocal_2,false",
        "kim_scnet_large,false"
    })
    void anOverlapOfAQuarterChangesTheIdOnlyIfTheModelHasAnother(String model, boolean keepsItsId) {
        String withoutOverlap = SafeNames.sha256("{\"input\":\"%s\",\"model\":\"%s\"}".formatted(SONG, model));

        assertThat(template("{'model': '%s'}".formatted(model))
                        .request(SONG, "")
                        .id())
                .isEqualTo(withoutOverlap);
        assertThat(template("{'model': '%s', 'overlap': 0.25}".formatted(model))
                        .request(SONG, "")
                        .id()
                        .equals(withoutOverlap))
                .isEqualTo(keepsItsId);
    }

    @ParameterizedTest
    @ValueSource(strings = {"requests", "requests.bulk.7", "events", "progress", "cancellations", "dead-letters"})
    void notificationsCannotComeFromTheFleetsOwnTopics(String suffix) {
        assertThatThrownBy(() -> relay("stemfleet." + suffix)).hasMessageContaining("the fleet's own topics");
        assertThatNoException().isThrownBy(() -> relay("uploads." + suffix).close());
    }

    private static NotificationRelay relay(String topic) {
        return new TestBeans(Settings.of(Map.of("stemfleet.notifications.topic", topic))).get(NotificationRelay.class);
    }

    private static RequestTemplate template(String json) {
        return RequestTemplate.of(
                MessageReader.DEFAULT.readObject(json.replace('\'', '"').getBytes(UTF_8)),
                () -> CommandResources.modelLibrary(
                        Settings.of(Map.of("stemfleet.models.repo", TestFleet.TINY_MODELS.toString()))),
                warning -> {});
    }

    private static List<S3Notification> read(String message) {
        return S3Notification.read(message.getBytes(UTF_8));
    }
}
