package io.stemfleet.worker;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.audio.WarningCode;
import io.stemfleet.common.UncheckedIo;
import io.stemfleet.protocol.ErrorCode;
import io.stemfleet.protocol.Event;
import io.stemfleet.protocol.internal.MessageReader;
import io.stemfleet.protocol.internal.RequestField;
import io.stemfleet.protocol.internal.RequiredSetting;
import io.stemfleet.protocol.internal.records.EventRecords;
import io.stemfleet.protocol.internal.records.ParsedRequest;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

/** Holds the docs' tables and examples to the code. */
class DocsTest {
    @Test
    void everyErrorCodeIsExplainedAndHasAdvice() {
        List<ErrorCode> codes = Arrays.stream(ErrorCode.values())
                .filter(code -> code != ErrorCode.UNRECOGNIZED)
                .toList();
        assertThat(rows("docs/guarantees.md", "(?m)^\\| `([A-Z_]+)` \\| (yes|no) \\|"))
                .containsExactlyElementsOf(codes.stream()
                        .map(code -> code + (code.isRetryable() ? " yes" : " no"))
                        .toList());
        assertThat(read("docs/operating.md"))
                .contains(codes.stream().map(code -> "`" + code + "`").toList());
    }

    @Test
    void everyRequiredSettingIsListed() {
        assertThat(read("docs/operating.md").replace("`", ""))
                .contains(Arrays.stream(RequiredSetting.values())
                        .map(setting -> "\n| " + setting.key() + " |")
                        .toList());
    }

    @Test
    void everyWarningCodeIsExplained() {
        assertThat(read("docs/audio.md"))
                .contains(Arrays.stream(WarningCode.values())
                        .map(code -> "\n| `" + code + "` |")
                        .toList());
    }

    @Test
    void everyRequestFieldIsExplainedWithItsDefault() {
        String page = read("docs/messages.md").replace("`", "");
        for (RequestField<?> field : RequestField.all()) {
            Object value = field.defaultValue();
            boolean isPlain = value != null
                    && !(value instanceof List || value instanceof Map)
                    && !field.name().equals("overlap");
            String defaultCell = isPlain ? value.toString().replaceFirst("\\.0$", "") + " |" : "";
            assertThat(page).contains("\n| " + field.name() + " | " + defaultCell);
        }
    }

    @Test
    void theReadmesRequestAndEventAreReal() {
        List<byte[]> examples = Pattern.compile("(?s)```json\n(.*?)```")
                .matcher(read("README.md"))
                .results()
                .map(block -> block.group(1).getBytes(UTF_8))
                .toList();
        ParsedRequest request = ParsedRequest.read(examples.get(0), MessageReader.DEFAULT);
        assertThat(request).isInstanceOf(ParsedRequest.Valid.class);
        assertThat(EventRecords.read(examples.get(1)))
                .containsInstanceOf(Event.Completed.class)
                .map(Event::id)
                .contains(request.id());
    }

    private static List<String> rows(String page, String row) {
        return Pattern.compile(row)
                .matcher(read(page))
                .results()
                .map(cells -> cells.group(1) + " " + cells.group(2))
                .toList();
    }

    private static String read(String page) {
        return UncheckedIo.get(() -> Files.readString(Path.of("..", page)));
    }
}
