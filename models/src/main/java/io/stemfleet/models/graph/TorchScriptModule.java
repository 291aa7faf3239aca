package io.stemfleet.models.graph;

import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * A part of a graph, written out as a TorchScript module. Whatever no result depends on is left out.
 *
 * @param source the module's text. Its {@code forward} returns a list of tensors
 * @param given the tensors that {@code forward} takes as its last argument, in order
 * @param workingBytes the most memory that the activations of one segment take at once; 0 unless the module is for inference
 */
public record TorchScriptModule(String source, List<Tensor> given, long workingBytes) {
    public static final String CLASS = """
        class M(Module):
          __parameters__ = []
          __buffers__ = []
          training : bool
        """;

    private static final String MODULE =
            CLASS + "%s  def forward(self: __torch__.M, %sgiven: List[Tensor]) -> List[Tensor]:\n%s";

    private static final String RETURN_IF_EMPTY = "    if torch.eq(torch.len(given), 0):\n      return given\n";

    private static final String TRAINING_MODULE = CLASS + """
        %s  def network(self: __torch__.M, x: Tensor, given: List[Tensor]) -> List[Tensor]:
        %s  def forward(self: __torch__.M, sources: Tensor, weights: Tensor, tables: List[Tensor]) -> List[Tensor]:
            parts = torch.split_with_sizes(weights, %s)
            shapes = %s
            given = annotate(List[Tensor], [])
            for i in range(torch.len(parts)):
              _ = torch.append(given, torch.requires_grad_(torch.detach(torch.view(parts[i], shapes[i])), True))
            shares = torch.pop(tables)
            estimates = self.network(torch.sum(sources, [1]), torch.add(given, tables))
            error = torch.sub(estimates[0], sources)
            loss = torch.sum(torch.mul(%s, shares))
            gradients = torch.grad([loss], given, None, None, False, True)
            results = [torch.detach(loss)]
            for i in range(torch.len(given)):
              gradient = gradients[i]
              _ = torch.append(results, torch.zeros_like(given[i]) if gradient is None else gradient)
            return results
        """;

    /** Returns the module that runs for each batch. It computes the outputs from the input and the constants. Given no
     * constants it returns at once, which lets a caller have it compiled without running it. */
    public static TorchScriptModule forInference(List<Tensor> outputs) {
        List<Tensor> results =
                outputs.stream().map(output -> output.fp32().contiguous()).toList();
        List<Tensor> needed = dependencies(results, tensor -> !tensor.constant);
        List<Tensor> constants =
                needed.stream().filter(tensor -> tensor.constant).toList();
        return new TorchScriptModule(
                MODULE.formatted(methods(needed), "x: Tensor, ", RETURN_IF_EMPTY + body(constants, needed, results)),
                constants,
                WorkingMemory.peak(needed));
    }

    /** Returns the module that runs once, at loading. It computes the given constants from parameters and tables. */
    public static TorchScriptModule forConstants(List<Tensor> constants) {
        List<Tensor> needed = dependencies(constants, tensor -> true);
        List<Tensor> leaves = needed.stream()
                .filter(tensor -> !(tensor.node() instanceof Node.Call))
                .toList();
        return new TorchScriptModule(MODULE.formatted("", "", body(leaves, needed, constants)), leaves, 0);
    }

    /**
     * Returns the module that runs for each batch in training. It takes the true sources, one vector of all weights,
     * and a list that holds the {@link #given} tables and then each source's share of the loss. It returns the loss and
     * each weight's gradient.
     */
    public static TorchScriptModule forTraining(Tensor estimate, List<Tensor> parameters, Loss loss) {
        List<Tensor> needed = dependencies(List.of(estimate), tensor -> true);
        List<Tensor> tables = needed.stream()
                .filter(tensor -> tensor.node() instanceof Node.Table || tensor.node() instanceof Node.Filled)
                .toList();
        List<Tensor> leaves =
                Stream.concat(parameters.stream(), tables.stream()).toList();
        return new TorchScriptModule(
                TRAINING_MODULE.formatted(
                        methods(needed),
                        body(leaves, needed, List.of(estimate)),
                        text(parameters.stream()
                                .map(each -> Shapes.elements(each.shape()))
                                .toList()),
                        text(parameters.stream().map(Tensor::shape).toList()),
                        loss.expression),
                tables,
                0);
    }

    private static String methods(List<Tensor> needed) {
        return needed.stream()
                .flatMap(
                        tensor -> tensor.node() instanceof Node.Call call ? Stream.of(call.function()) : Stream.empty())
                .distinct()
                .flatMap(ScriptMethods::withCallees)
                .distinct()
                .map(ScriptMethods::source)
                .collect(Collectors.joining())
                .indent(2);
    }

    /**
     * Returns the tensors that the results need, in the order of their creation, in which they can also be computed.
     */
    static List<Tensor> dependencies(List<Tensor> results, Predicate<Tensor> isComputedHere) {
        Set<Tensor> seen = new TreeSet<>(Comparator.comparingInt(tensor -> tensor.id));
        Deque<Tensor> pending = new ArrayDeque<>(results);
        while (!pending.isEmpty()) {
            Tensor next = pending.pop();
            if (seen.add(next) && isComputedHere.test(next) && next.node() instanceof Node.Call call) {
                pending.addAll(call.inputs());
            }
        }
        return List.copyOf(seen);
    }

    private static String body(List<Tensor> given, List<Tensor> needed, List<Tensor> returned) {
        StringBuilder body = new StringBuilder("    ");
        given.forEach(tensor -> body.append(text(tensor)).append(", "));
        body.append(given.isEmpty() ? "pass\n" : "= given\n");
        Set<Tensor> known = new HashSet<>(given);
        for (Tensor tensor : needed) {
            if (!known.contains(tensor)) {
                String value = tensor.node() instanceof Node.Call call
                        ? call.function() + "(" + join(call.arguments()) + ")"
                        : "x";
                body.append("    ")
                        .append(text(tensor))
                        .append(" = ")
                        .append(value)
                        .append('\n');
            }
        }
        return body.append("    return annotate(List[Tensor], ")
                .append(text(returned))
                .append(")\n")
                .toString();
    }

    private static String join(List<?> values) {
        return values.stream().map(TorchScriptModule::text).collect(Collectors.joining(", "));
    }

    static String text(Object value) {
        if (value instanceof Tensor tensor) {
            return "t" + tensor.id;
        } else if (value instanceof List<?> items) {
            return "[" + join(items) + "]";
        } else if (value instanceof int[] numbers) {
            return Arrays.toString(numbers);
        } else if (value instanceof Boolean flag) {
            return flag ? "True" : "False";
        } else if (value instanceof Number number) {
            return number.toString().replace('E', 'e');
        } else if (value instanceof Node.Hint hint) {
            return text(hint.value());
        }
        return ((ScriptFragment) value).text();
    }
}
