package io.stemfleet.models.graph;

import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Backpropagation through a network with {@link HashedAttention}, in memory that grows linearly with the tokens. TorchScript has no
 * checkpointing, so this does the same by hand. Each attention runs outside autograd, and ends a stage. Whatever a later stage needs
 * is replaced by a detached copy, and a tape remembers both. The stages are then differentiated from the last to the first.
 *
 * <p>The tape has three lists for each stage: the tensors that it hands on, their copies, and the attention's operands.
 */
final class StagedGradients {
    static final String METHODS = """
        def hand_on(self: __torch__.M, tape: List[List[Tensor]], tensors: List[Tensor]) -> List[Tensor]:
          copies = annotate(List[Tensor], [])
          for tensor in tensors:
            _ = torch.append(copies, torch.requires_grad_(torch.detach(tensor), ops.prim.requires_grad(tensor)))
          _ = torch.append(tape, tensors)
          _ = torch.append(tape, copies)
          return copies
        def taped_attention(self: __torch__.M, tape: List[List[Tensor]], q: Tensor, k: Tensor, v: Tensor, directions: Tensor, rank: int) -> Tensor:
          attended = self.hashed_attention(torch.detach(q), torch.detach(k), torch.detach(v), directions, rank)
          _ = torch.append(tape, [q, k, v, directions, torch.requires_grad_(attended, True), torch.tensor(rank)])
          return attended
        def attention_backward(self: __torch__.M, operands: List[Tensor]) -> NoneType:
          q, k, v, directions, attended, rank = operands
          key_buckets = self.buckets(k, directions)
          blocks = self.query_blocks(torch.detach(q))
          incoming = self.query_blocks(ops.prim.grad(attended))
          outgoing = self.query_blocks(ops.prim.grad(q))
          for i in range(torch.len(blocks)):
            block = torch.requires_grad_(torch.detach(blocks[i]), True)
            torch.backward(self.attend_block(block, k, v, key_buckets, directions, int(rank)), incoming[i])
            _ = torch.add_(outgoing[i], ops.prim.grad(block))
          return None
        def backward_from(self: __torch__.M, tensors: List[Tensor], gradients: List[Tensor]) -> NoneType:
          roots = annotate(List[Tensor], [])
          seeds = annotate(List[Optional[Tensor]], [])
          for i in range(torch.len(tensors)):
            if ops.prim.requires_grad(tensors[i]):
              _ = torch.append(roots, tensors[i])
              _ = torch.append(seeds, gradients[i])
          torch.backward(roots, seeds)
          return None
        def gradients(self: __torch__.M, loss: Tensor, weights: List[Tensor], tape: List[List[Tensor]]) -> List[Tensor]:
          stages = torch.floordiv(torch.len(tape), 3)
          leaves = torch.list(weights)
          for stage in range(stages):
            torch.extend(leaves, tape[3 * stage + 1])
          self.backward_from(leaves, [torch.zeros_like(leaf) for leaf in leaves])
          torch.backward(loss)
          for done in range(stages):
            first = 3 * (stages - 1 - done)
            self.attention_backward(tape[first + 2])
            self.backward_from(tape[first], [ops.prim.grad(copy) for copy in tape[first + 1]])
          return [ops.prim.grad(weight) for weight in weights]
        """;

    private StagedGradients() {}

    static boolean endsStage(Tensor tensor) {
        return tensor.node() instanceof Node.Call call && call.function().equals(HashedAttention.ATTEND);
    }

    /**
     * Returns the statements that end a stage.
     *
     * @param program the computed tensors, in their order
     * @param index the attention's place among them
     */
    static String statements(List<Tensor> program, int index) {
        int start = index;
        while (start > 0 && !endsStage(program.get(start - 1))) {
            start--;
        }
        Set<Tensor> neededLater = program.subList(index, program.size()).stream()
                .flatMap(tensor -> tensor.node() instanceof Node.Call call ? call.inputs().stream() : Stream.empty())
                .collect(Collectors.toSet());
        String handedOn = TorchScriptModule.join(program.subList(start, index).stream()
                .filter(neededLater::contains)
                .toList());
        Tensor attention = program.get(index);
        return "    %s, = self.hand_on(tape, [%s])\n    %s = self.taped_attention(tape, %s)\n"
                .formatted(
                        handedOn,
                        handedOn,
                        TorchScriptModule.text(attention),
                        TorchScriptModule.join(((Node.Call) attention.node()).arguments()));
    }
}
