"""Compares `stemfleet train` with PyTorch on full-size networks: the losses, the first gradient and the speed."""

import argparse
import sys
from pathlib import Path

import torch
from demucs.demucs import Demucs
from demucs.hdemucs import HDemucs
from demucs.htdemucs import HTDemucs
from demucs.pretrained import get_model
from demucs.states import load_model

import tracks
import training_runs as runs
import training_steps
from checkpoints import FOUR_SOURCES, HTDEMUCS, Settings, save_random

SMALL: Settings = dict(sources=FOUR_SOURCES, channels=16, t_layers=2, t_heads=4, dconv_comp=4, cac=False)
SHAPES: dict[str, tuple[type, Settings]] = {
    "small": (HTDemucs, SMALL | dict(wiener_iters=-1, end_iters=-1)),
    "htdemucs": (HTDemucs, HTDEMUCS | dict(t_dropout=0.0)),
    "hdemucs": (HDemucs, dict(sources=FOUR_SOURCES)),
    "demucs": (Demucs, dict(sources=FOUR_SOURCES)),
}


def matches_pytorch(name: str, stems: torch.Tensor, folder: Path, count: int) -> bool:
    klass, settings = SHAPES[name]
    save_random(folder / "start.th", settings | dict(segment=stems.shape[-1] / tracks.RATE), 0, klass)
    runs.write_song(folder, FOUR_SOURCES, stems)
    first, ours = (runs.train(folder, "ours-1", steps, "--from", folder / "start.th") for steps in (1, count))
    loaded = training_steps.flat(get_model("ours-1", repo=folder / "out").parameters())

    model = load_model(folder / "start.th")
    steps = training_steps.steps(model, runs.normalized(stems).repeat(runs.BATCH, 1, 1, 1))
    # A snapshot has no gradient, but after the first step Adam's momentum is exactly a tenth of the gradient.
    close = runs.print_row(
        name, steps, lambda: tracks.parity_db(training_steps.gradient(model), 10 * first["momentum"]), ours
    )
    return close and torch.equal(loaded, ours["weights"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("music", type=Path, help="a .stem.mp4 file")
    parser.add_argument("--seconds", type=int, default=2, help="of each of the two examples in a batch")
    parser.add_argument("--steps", type=int, default=10, help="at least 3")
    parser.add_argument("-n", "--name", choices=SHAPES, action="append")
    args = parser.parse_args()

    stems = runs.true_stems(args.music, args.seconds)
    return runs.print_table(args.name or SHAPES, lambda name, folder: matches_pytorch(name, stems, folder, args.steps))


if __name__ == "__main__":
    sys.exit(main())
