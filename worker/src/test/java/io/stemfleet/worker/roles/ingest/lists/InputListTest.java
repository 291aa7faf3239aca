package io.stemfleet.worker.roles.ingest.lists;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class InputListTest {
    private static final String SONG = "{'input':'s3://music/é.wav','asset':'0071','metadata':{'title':'Né, 12\\''}}";

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE"})
    void aPlainListIsReadAsEditorsSaveIt(String encoding) throws IOException {
        String list = "\uFEFFs3://music/é.wav \r\n\r\n# done\r\"s3://music/12\"\", live.wav\"\na #1.wav\u001a";
        assertThat(read("list.txt", list.getBytes(encoding)))
                .containsExactly("s3://music/é.wav", "s3://music/12\", live.wav", "a #1.wav");
    }

    @Test
    void aBadLineOfAPlainListIsNamedAndTheOthersAreRead() throws IOException {
        assertThat(read("list.txt", ("a\r\né\n" + "b".repeat(5000) + "\nc").getBytes(ISO_8859_1)))
                .containsExactly(
                        "a",
                        "line 2 of the list is not valid UTF-8; save it as UTF-8",
                        "line 3 of the list is over the limit of 4096 characters",
                        "c");
    }

    @Test
    void aCsvFileOfInputsWithoutAHeaderIsStillAPlainList() throws IOException {
        assertThat(csv("\"s3://music/a.wav\"\ns3://music/b, live.wav\n"))
                .containsExactly("s3://music/a.wav", "s3://music/b, live.wav");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "input,asset,title\ns3://music/é.wav,0071,\"Né, 12\"\"\"\n",
                "sep=;\r\nCatalogue, spring;;\r\n;;\r\nInput;ASSET;title\r\n;;\r\ns3://music/é.wav;0071;Né, 12\"\r\n\r\n",
                "input\tasset\ttitle\tstems\t\rs3://music/é.wav\t0071\tNé, 12\"\t\\N\t\t\r",
                " input | asset | title\n s3://music/é.wav | =\"0071\" | Né, 12\"\n input | asset | title\n",
                "\"input\", \"asset\", \"title\", \"Bit Depth\"\n\"s3://music/é.wav\", \"0071\", \"Né, 12\"\"\"\u001a",
                "\n# exported\n{\"input\": \"s3://music/é.wav\", \"asset\": \"0071\", \"metadata\": {\"title\": \"Né, 12\\\"\"}}\r\n"
            })
    void theSameRowComesOutOfEveryExport(String text) throws IOException {
        for (String encoding : List.of("UTF-8", "UTF-16", "UTF-16LE")) {
            assertThat(read("export", text.getBytes(encoding)))
                    .singleElement()
                    .asString()
                    .endsWith(": " + SONG);
        }
        ByteArrayOutputStream compressed = new ByteArrayOutputStream();
        try (OutputStream out = new GZIPOutputStream(compressed)) {
            out.write(("\uFEFF" + text).getBytes(UTF_8));
        }
        assertThat(read("export", compressed.toByteArray()))
                .singleElement()
                .asString()
                .endsWith(": " + SONG);
    }

    @Test
    void csvThatIsNotUnicodeIsWindows1252() throws IOException {
        assertThat(read("a.csv", "input,title\ns3://music/a,5 € – ça".getBytes("windows-1252")))
                .satisfiesExactly(
                        warning -> assertThat(warning).contains("Windows-1252"),
                        row -> assertThat(row)
                                .isEqualTo("2: {'input':'s3://music/a','metadata':{'title':'5 € – ça'}}"));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '~', quoteCharacter = '`', textBlock = """
        Sample Rate ~ 44,100                  ~ 'sampleRate':'44100'
        overlap     ~ 0,250                   ~ 'overlap':'0.250'
        start       ~ 1,500                   ~ 'start':'1,500'
        sum_to_mix  ~ t                       ~ 'sumToMix':'true'
        stems       ~ vocals, no_vocals       ~ 'stems':['vocals','no_vocals']
        stems       ~ {vocals,bass}           ~ 'stems':['vocals','bass']
        stems       ~ []                      ~ 'stems':[]
        mixes       ~ a:Vocals=-12;b:bass=off ~ 'mixes':{'a':{'vocals':-12.0},'b':{'bass':'off'}}
        metadata    ~ {"n": 1}                ~ 'metadata':{'n':1}
        year        ~ 0999                    ~ 'metadata':{'year':'0999'}
        asset       ~ 6.02537E+11             ~ a spreadsheet has rounded its digits away
        metadata    ~ {n                      ~ metadata must be valid JSON
        """)
    void aCellIsReadByItsColumn(String column, String cell, String expected) throws IOException {
        assertThat(csv("input\t%s\ns3://music/a\t%s".formatted(column, cell)))
                .singleElement()
                .asString()
                .contains(expected);
    }

    @ParameterizedTest
    @CsvSource({
        "modle,model",
        "stem,stems",
        "Asset ID,asset",
        "samplrate,sampleRate",
        "isrc,",
        "artist,",
        "title,",
        "year,"
    })
    void aColumnThatIsNearlyAFieldGetsAWarning(String column, String field) throws IOException {
        assertThat(csv("input," + column))
                .isEqualTo(
                        field == null
                                ? List.of()
                                : List.of("the column '%s' goes into metadata. If you meant the field '%s', rename it"
                                        .formatted(column, field)));
    }

    @Test
    void aBrokenRowIsNamedByItsLineAndSpoilsNoOther() throws IOException {
        assertThat(csv("""
                input,title
                a,"two
                lines"
                b,"never closed
                c,plain
                d,"quoted"
                e,one,too many
                f,%s
                g,"open at the end
                h,last
                """.formatted("x".repeat(70_000))))
                .map(result -> result.replaceFirst("(line \\d+) of .*", "$1").replaceFirst(",'metadata':.'title'", ""))
                .containsExactly(
                        "2: {'input':'a':'two\\nlines'}}",
                        "line 4",
                        "5: {'input':'c':'plain'}}",
                        "6: {'input':'d':'quoted'}}",
                        "line 7",
                        "line 8",
                        "line 9",
                        "10: {'input':'h':'last'}}");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '~', textBlock = """
        path,asset        ~ no column named 'input'
        input,Model,model ~ two columns for the field 'model'
        PK\u0003\u0004... ~ save it as CSV
        """)
    void aFileThatCannotBeAListIsRefusedAsAWhole(String header, String cause) {
        assertThatThrownBy(() -> csv(header + "\ns3://music/a,1\n")).hasMessageContaining(cause);
    }

    private static List<String> csv(String text) throws IOException {
        return read("list.csv", text.getBytes(UTF_8));
    }

    private static List<String> read(String name, byte[] file) throws IOException {
        List<String> results = new ArrayList<>();
        InputList.read(new ByteArrayInputStream(file), name, new ListReceiver() {
            @Override
            public void input(String input) {
                results.add(input);
            }

            @Override
            public void row(long line, ObjectNode fields) {
                results.add(line + ": " + fields.toString().replace('"', '\''));
            }

            @Override
            public void problem(String problem) {
                results.add(problem);
            }

            @Override
            public void warning(String warning) {
                results.add(warning);
            }
        });
        return results;
    }
}
