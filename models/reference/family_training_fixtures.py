"""Writes what PyTorch does with tiny networks of Demucs v2, Conv-TasNet, MDX-Net and SCNet, for the Java tests.

`stemfleet train` only supplies a file of each shape. Its weights are replaced by the reference's own initial ones.
"""

import itertools
import json
import tempfile
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import save_file

import family_references
import mdxnet
import training_runs as runs

FOLDER = Path(__file__).resolve().parents[1] / "src/test/resources/training/families"
FRAMES = 600
SCNET: dict[str, Any] = dict(dims=[4, 8, 8], nfft=128, win_size=128, hop_size=32, num_dplayer=2)
SCNET |= dict(band_stride=[1, 2, 4], band_kernel=[3, 2, 4], conv_depths=[2, 1, 1], compress=2)
CASES: dict[str, dict[str, Any]] = {
    "demucs-v2": dict(preset="demucs-v2", changes=dict(channels=4, depth=2)),
    "tasnet": dict(preset="tasnet", changes=dict(N=12, L=6, B=6, H=10, X=3, R=2)),
    "mdxnet": dict(preset="mdxnet", changes=dict(bins=32, frames=16, n_fft=96, hop=32, width=3, levels=2)),
    "scnet": dict(preset="scnet", changes=SCNET),
    # Only one of its tensors is large enough to be quantized, so both programs draw the same noise for it.
    "diffq": dict(preset="demucs-v2", changes=dict(channels=12, depth=2, lstm_layers=0), diffq=30.0),
}


def fresh(model: torch.nn.Module, changes: dict[str, Any]) -> torch.nn.Module:
    if isinstance(model, mdxnet.UNet):
        return mdxnet.UNet(changes["width"], changes["bins"], changes["levels"])
    return type(model)(sources=["high", "low"], **changes)


def write_case(name: str, case: dict[str, Any], folder: Path) -> dict[str, Any]:
    torch.manual_seed(0)
    runs.write_song(folder, ["high", "low"], torch.randn(2, 2, FRAMES) / 8)
    settings = [flag for key, value in case["changes"].items() for flag in ("--set", f"{key}={value}")]
    runs.train(folder, "tiny", 1, "--preset", case["preset"], *settings)
    reference = family_references.load(folder / "out", "tiny")

    drawn = [fresh(reference.model, case["changes"]) for _ in range(20)]
    stacks = [torch.stack(each).detach() for each in zip(*map(reference.tensors, drawn), strict=True)]
    moments = [[float(f"{x:.4g}") for x in (stack.mean(), stack.square().mean().sqrt())] for stack in stacks]
    reference.model.load_state_dict(drawn[0].state_dict())

    sources = (torch.randn(3, 2, 2, reference.frames(FRAMES)) * torch.rand(3, 2, 1, 1)).half().float()
    before = reference.weights()
    steps = reference.steps(sources, case.get("diffq", 0))
    losses = [next(steps)]
    gradient = reference.gradient()
    losses += itertools.islice(steps, 9)
    tensors = dict(sources=sources.half(), before=before, gradient=gradient, after=reference.weights())
    save_file(tensors | dict(losses=torch.tensor(losses)), FOLDER / f"{name}.safetensors")
    return case | dict(moments=moments)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    index = {}
    for name, case in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            index[name] = write_case(name, case, Path(folder))
    (FOLDER / "cases.json").write_text(json.dumps(index) + "\n")


if __name__ == "__main__":
    main()
