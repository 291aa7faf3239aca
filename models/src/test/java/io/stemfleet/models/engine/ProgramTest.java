package io.stemfleet.models.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.stemfleet.models.Fixtures;
import io.stemfleet.models.MsstFixtures;
import io.stemfleet.models.graph.ConstantKey;
import io.stemfleet.models.graph.FastPath;
import io.stemfleet.models.graph.FourierOps;
import io.stemfleet.models.graph.Graph;
import io.stemfleet.models.graph.Lowering;
import io.stemfleet.models.graph.Node;
import io.stemfleet.models.graph.Precision;
import io.stemfleet.models.graph.ProgramOptions;
import io.stemfleet.models.graph.Tensor;
import io.stemfleet.models.graph.TorchScriptModule;
import io.stemfleet.models.network.TrainedNetwork;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ProgramTest {
    /** Nothing but the inverse transform reads the whole spectrum, so the test takes it from before that. */
    @ParameterizedTest
    @CsvSource({"6, 4, '1 0 1 1 1 1 1 0'", "7, 4, '1 0 1 1 1 1 1 1'", "6, 2, '1 0 1 1 0 0 0 0'"})
    void theInverseTransformGetsNoImaginaryPartInItsFirstAndLastBin(int length, int bins, String expected) {
        Tensor spectrum = new Graph(Lowering.plain(Precision.FP32), 0).input(1, bins, 2);
        Tensor whole = firstArgument(firstArgument(FourierOps.invert(spectrum, length)));
        float[] ones = new float[2 * bins];
        Arrays.fill(ones, 1);
        List<String> values = new ArrayList<>();

        try (DeviceConstants constants = new DeviceConstants(ai.djl.Device.cpu(), Tensor::tabulate);
                ForwardProgram program = new ForwardProgram(
                        TorchScriptModule.forInference(
                                List.of(whole.add(whole.graph().filled(0, 2)))),
                        constants,
                        1)) {
            program.run(List.of(ones), spectrum.shape(), result -> {
                while (result.hasRemaining()) {
                    values.add(String.valueOf((int) result.get()));
                }
            });
        }

        assertThat(String.join(" ", values)).isEqualTo(expected);
    }

    @Test
    void theWorkingMemoryIsThatOfTheTensorsWhichAreAliveTogether() {
        Tensor x = new Graph(Lowering.plain(Precision.FP32), 0).input(1, 1000);
        Tensor wide = Tensor.concat(1, x, x, x).reshape(1, 3, 1000);

        // The input has died by then. The reshape is a view, and the cosine is as large as what it reads.
        assertThat(TorchScriptModule.forInference(List.of(wide.cos().sum(1))).workingBytes())
                .isEqualTo(4 * (3000 + 3000));
    }

    @Test
    void noConstantThatDependsOnTheLengthStaysWithTheNetwork() {
        TrainedNetwork network = Fixtures.model("hybrid").members().get(0).network();
        IntFunction<Set<String>> sharedKeys = frames -> TorchScriptModule.forInference(
                        List.of(network.trace(Lowering.of(ProgramOptions.PLAIN.with(FastPath.ONEDNN)), frames, 0)))
                .given()
                .stream()
                .flatMap(constant -> ConstantKey.of(constant).stream())
                .collect(Collectors.toSet());

        assertThat(sharedKeys.apply(2000)).isEqualTo(sharedKeys.apply(3000));
    }

    /** A length at which there is no network shows where the program is made. */
    @Test
    void theThreadThatSubmitsAMiniBatchCompilesItsProgram() {
        TrainedNetwork network = MsstFixtures.model("mdx23c").members().get(0).network();
        ProgramKey impossible = new ProgramKey(
                network, ProgramOptions.PLAIN, 0, network.signature().segmentFrames() + 32);

        assertThatThrownBy(() -> Fixtures.CPU.submit(
                        new Device.MiniBatch(impossible, List.of(), List.of(), false, new DeviceTime()),
                        Device.Priority.ORDINARY))
                .hasMessageContaining("do not make a network");
    }

    private static Tensor firstArgument(Tensor result) {
        return (Tensor) ((Node.Call) result.node()).arguments().get(0);
    }
}
