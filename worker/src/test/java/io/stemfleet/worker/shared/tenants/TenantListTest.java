package io.stemfleet.worker.shared.tenants;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.stemfleet.common.StopSignal;
import io.stemfleet.protocol.S3Location;
import io.stemfleet.protocol.internal.Tenant;
import io.stemfleet.worker.shared.config.Settings;
import io.stemfleet.worker.shared.s3.AllowList;
import io.stemfleet.worker.testing.InMemoryStateStore;
import io.stemfleet.worker.testing.TestClock;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TenantListTest {
    private final TestClock clock = new TestClock();
    private final InMemoryStateStore store = new InMemoryStateStore(clock);
    private final TenantDirectory directory = new TenantDirectory(
            stop -> store,
            new AllowList(
                    Settings.of(Map.of("stemfleet.allowed-inputs", "operators")).storage()),
            clock);

    @Test
    void theTenantAfterTheLimitIsRefusedButAnExistingOneCanStillChange() {
        IntStream.range(0, 256).forEach(number -> add("t" + number));

        assertThatThrownBy(() -> add("more")).hasMessageContaining("limit of 256 tenants");
        assertThat(add("t7", "s3://masters/").tenants()).hasSize(256);
    }

    @Test
    void ofTwoChangesAtOnceNeitherIsLost() {
        TenantList.STORED.update(store, list -> {
            add("first");
            return list.with(TenantSettings.withDefaults(new Tenant("second")));
        });

        assertThat(TenantList.STORED.read(store).tenants())
                .extracting(TenantSettings::name)
                .containsExactly("first", "second");
    }

    @Test
    void aWorkerSeesAGrantAtOnceAndARemovalWithinSeconds() {
        add("a");
        assertThat(mayRead("masters/song")).isFalse();
        add("a", "s3://masters/");
        assertThat(mayRead("masters/song")).isTrue();

        TenantList.STORED.update(store, list -> list.without(new Tenant("a")));
        clock.sleep(Duration.ofSeconds(5));
        assertThat(directory.isKnown(new Tenant("a"), StopSignal.NONE)).isFalse();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            # allowed besides | input                          | may read
            other/            | stemfleet/tenants/a/song       | true
            other/            | other/song                     | true
            other/            | stemfleet/song                 | false
            other/            | operators/song                 | false
            other/            | stemfleet/tenants/ab/song      | false
            other/            | stemfleet/tenants/a/../b/song  | false
            stemfleet/        | stemfleet/song                 | true
            stemfleet/        | stemfleet/tenants/b/song       | false
            stemfleet/        | stemfleet//tenants/./b/song    | false
            stemfleet/        | stemfleet/stemfleet-state/x    | false
            """)
    void aTenantReadsOnlyItsOwnFolderAndWhatItWasAllowed(String allowed, String input, boolean expected) {
        add("a", "s3://" + allowed);

        assertThat(mayRead(input)).isEqualTo(expected);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", " ", "Acme", "a.bulk", "a/b", "_none", "é", "a23456789012345678901234567890123"})
    void aNameThatCouldNotBeATopicOfItsOwnIsRefused(String name) {
        assertThatThrownBy(() -> Tenant.named(name)).hasMessageContaining("a tenant's name");
    }

    private boolean mayRead(String input) {
        return directory
                .objection(
                        new Tenant("a"),
                        S3Location.parse("s3://" + input),
                        S3Location.parse("s3://stemfleet/tenants/a/out/"),
                        StopSignal.NONE)
                .isEmpty();
    }

    private TenantList add(String name, String... inputs) {
        return TenantList.STORED.update(
                store,
                list -> list.with(new TenantSettings(
                        name, 1, Stream.of(inputs).map(S3Location::parse).toList(), List.of())));
    }
}
