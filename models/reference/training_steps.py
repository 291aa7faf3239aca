"""Takes training steps in PyTorch in the way that the demucs training code does."""

import itertools
from collections.abc import Iterable, Iterator

import torch
from demucs.svd import svd_penalty


def flat(tensors: Iterable[torch.Tensor]) -> torch.Tensor:
    return torch.cat([tensor.detach().flatten() for tensor in tensors])


def gradient(model: torch.nn.Module) -> torch.Tensor:
    return flat(torch.zeros_like(each) if each.grad is None else each.grad for each in model.parameters())


def steps(
    model: torch.nn.Module,
    sources: torch.Tensor,
    weights: list[float] | None = None,
    rate: float = 3e-4,
    clip: float = 0,
    decay: float = 0,
    penalty: float = 0,
    penalized_megabytes: float = 1,
    exact: bool = True,
) -> Iterator[float]:
    """Trains on the same batch at every step, and yields each step's loss.

    While the generator is paused, the model still holds the gradient of the step that it has just taken.
    """
    groups = [
        {
            "params": [
                each for name, each in model.named_parameters() if name.startswith("crosstransformer") == decays
            ],
            "weight_decay": decay * decays,
        }
        for decays in (False, True)
    ]
    if getattr(model, "crosstransformer", None) and not decay:
        groups[1] = model.get_submodule("crosstransformer").make_optim_group()
    optimizer = torch.optim.AdamW(groups, rate)
    shares = torch.tensor(weights or [1.0] * sources.shape[1])
    model.train()
    for step in itertools.count(1):
        torch.manual_seed(step)
        optimizer.zero_grad()
        errors = torch.nn.functional.l1_loss(model(sources.sum(1)), sources, reduction="none").mean((2, 3)).mean(0)
        loss = (errors * shares).sum() / shares.sum()
        extra = penalty and penalty * svd_penalty(model, penalized_megabytes, dim=100, niters=4, exact=exact)
        (loss + extra).backward()
        if clip:
            torch.nn.utils.clip_grad_norm_(model.parameters(), clip)
        optimizer.step()
        yield loss.item()
