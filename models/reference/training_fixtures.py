"""Writes the expected values for the Java training tests: `models/reference/run training_fixtures`.

It trains the checkpoints that `models/reference/run fixtures` writes, so run that first.
"""

import itertools
import json
from typing import Any
from unittest import mock

import torch
from demucs.demucs import Demucs
from demucs.hdemucs import HDemucs
from demucs.htdemucs import HTDemucs
from demucs.states import load_model
from demucs.transformer import create_sin_embedding_cape
from safetensors.torch import save_file

import sparse_attention
import training_steps
from checkpoints import Settings
from fixtures import OUT

FOLDER = OUT.with_name("training")
CASES: dict[str, Settings] = {
    "complex": dict(model="complex"),
    "mask": dict(model="mask"),
    "hybrid": dict(model="hybrid", penalty=0.01),
    "wave": dict(model="wave", penalty=0.01),
    "per_source": dict(model="complex", weights=[0.0, 1.0], rate=0.003, clip=0.05, decay=1.0),
    "sparse": dict(model="sparse", changes=dict(segment=1.1)),
    "cape": dict(model="complex", changes=dict(t_emb="cape", t_lr=0.003, t_weight_decay=2.0, t_weight_pos_embed=3.0)),
}
UNTRAINED: dict[str, tuple[type, Settings]] = {
    "htdemucs": (
        HTDemucs,
        dict(channels=32, depth=2, t_layers=2, bottom_channels=96, dconv_mode=3, segment=1, t_emb="scaled"),
    ),
    "hdemucs": (HDemucs, dict(channels=32, depth=2, dconv_lstm=1, dconv_attn=1, dconv_comp=2, norm_starts=1)),
    "demucs": (Demucs, dict(channels=32, depth=2, dconv_lstm=1, dconv_attn=1, dconv_comp=2, lstm_layers=1)),
}


def cape_with_torch_numbers(length: int, dim: int, batch: int, **settings: Any) -> torch.Tensor:
    """Runs the reference's CAPE on the random numbers that stemfleet draws, in place of NumPy's."""
    local, overall, scale = (torch.rand(batch, tokens, 1).transpose(0, 1) for tokens in (length, 1, 1))
    draws = iter([overall, local, scale])
    with mock.patch("numpy.random.uniform", lambda low, high, size: (low + (high - low) * next(draws)).numpy()):
        return create_sin_embedding_cape(length, dim, batch, **settings)


@mock.patch("demucs.transformer.create_sin_embedding_cape", cape_with_torch_numbers)
def write_steps(name: str, case: Settings) -> None:
    package = torch.load(OUT / f"repo/{case['model']}.th", weights_only=False)
    model = load_model(package | dict(kwargs=package["kwargs"] | case.get("changes", {})))
    sparse_attention.install(model, 0)
    torch.manual_seed(0)
    frames = int(model.segment * model.samplerate)
    sources = (torch.randn(3, 2, 2, frames) * torch.rand(3, 2, 1, 1)).half().float()
    options = {key: value for key, value in case.items() if key not in ("model", "changes")}
    steps = training_steps.steps(model, sources, penalized_megabytes=0, **options)
    before = training_steps.flat(model.parameters())
    losses = [next(steps)]
    gradient = training_steps.gradient(model)
    losses += itertools.islice(steps, 9)
    change = training_steps.flat(model.parameters()) - before
    tensors = {"sources": sources.half(), "gradient": gradient, "losses": torch.tensor(losses), "change": change.half()}
    save_file(tensors, FOLDER / f"{name}.safetensors")


def describe_initial_weights(klass: type, settings: Settings) -> Settings:
    """Returns each tensor's mean and root mean square, over 20 newly initialized networks."""
    states = [klass(["low", "high"], **settings).state_dict() for _ in range(20)]
    stacks = {name: torch.stack([state[name] for state in states]) for name in states[0]}
    moments = {name: [float(f"{x:.4g}") for x in (v.mean(), v.square().mean().sqrt())] for name, v in stacks.items()}
    return dict(klass=f"{klass.__module__}.{klass.__name__}", settings=settings, moments=moments)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for name, case in CASES.items():
        write_steps(name, case)
    fresh = {name: describe_initial_weights(*each) for name, each in UNTRAINED.items()}
    (FOLDER / "cases.json").write_text(json.dumps({"steps": CASES, "fresh": fresh}) + "\n")


if __name__ == "__main__":
    main()
