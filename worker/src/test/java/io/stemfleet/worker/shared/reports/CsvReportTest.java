package io.stemfleet.worker.shared.reports;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.stemfleet.audio.scratch.ScratchSpace;
import io.stemfleet.audio.testing.TestHost;
import io.stemfleet.common.Json;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CsvReportTest {
    @Test
    void earlierRowsGetTheColumnsOfLaterOnes() throws IOException {
        assertThat(write(Map.of("id", "a"), Map.of("bass.shareDb", -3.5)))
                .isEqualTo("\"id\",\"bass.shareDb\"\r\n\"a\",\r\n,-3.5\r\n");
    }

    @ParameterizedTest
    @ValueSource(strings = {"=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t1", "\r1", "\uFF1D1"})
    void textNeverBecomesAFormula(String text) throws IOException {
        assertThat(write(Map.of(text, text))).endsWith("\"id\",\"'%1$s\"\r\n,\"'%1$s\"\r\n".formatted(text));
    }

    @Test
    void textBeyondAsciiGetsTheMarkThatExcelNeeds() throws IOException {
        assertThat(write(Map.of("id", "é\";=1"))).isEqualTo("\uFEFF\"id\"\r\n\"é\"\";=1\"\r\n");
    }

    private static String write(Map<?, ?>... rows) throws IOException {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        try (ScratchSpace scratch = TestHost.scratchSpace();
                CsvReport report = new CsvReport(List.of("id"), scratch)) {
            Stream.of(rows).forEach(row -> report.add(Json.MAPPER.valueToTree(row)));
            report.writeTo(out);
        }
        return out.toString(UTF_8);
    }
}
