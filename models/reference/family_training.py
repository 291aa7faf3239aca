"""Compares `stemfleet train` with PyTorch for Demucs v2, Conv-TasNet, MDX-Net and SCNet, at their full sizes."""

import argparse
import sys
from pathlib import Path

import torch

import family_references
import training_runs as runs
from tracks import parity_db

SECONDS = {"demucs-v2": 2.0, "tasnet": 0.25, "mdxnet": 31 * 1024 / 44100, "scnet": 1.0}
"""The length of an example. These are short, because PyTorch needs several gigabytes even for them."""


def matches_pytorch(preset: str, music: Path, folder: Path, count: int) -> bool:
    is_mdx = preset == "mdxnet"
    stems = runs.true_stems(music, SECONDS[preset])
    # MDX-Net trains a network for each source, so two save time.
    stems = torch.stack([stems[1], stems[0] + stems[2] + stems[3]]) if is_mdx else stems
    runs.write_song(folder, ["bass", "other"] if is_mdx else ["drums", "bass", "other", "vocals"], stems)
    flags = ["--preset", preset, *(["--set", "frames=32"] if is_mdx else [])]
    # At this rate a step changes nothing, so the reference starts from our file with our initial weights.
    first = runs.train(folder, "first", 1, *flags, "--rate", 1e-9)
    ours = runs.train(folder, "ours", count, *flags)
    loaded = family_references.load(folder / "out", "ours").weights()

    reference = family_references.load(folder / "out", "first")
    example = stems if is_mdx else runs.normalized(stems)
    example = torch.nn.functional.pad(example, (0, reference.frames(stems.shape[-1]) - stems.shape[-1]))

    def gradient_db() -> float:
        """After one step, Adam's momentum is a tenth of the gradient, and RMSProp's variance the square of that."""
        if is_mdx:
            return parity_db(reference.gradient().abs(), 10 * first["variance"].sqrt())
        return parity_db(reference.gradient(), 10 * first["momentum"])

    close = runs.print_row(preset, reference.steps(example.repeat(runs.BATCH, 1, 1, 1)), gradient_db, ours)
    return close and torch.equal(loaded, ours["weights"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("music", type=Path, help="a .stem.mp4 file")
    parser.add_argument("--steps", type=int, default=10, help="at least 3")
    parser.add_argument("-n", "--name", choices=SECONDS, action="append")
    args = parser.parse_args()
    return runs.print_table(
        args.name or SECONDS, lambda name, folder: matches_pytorch(name, args.music, folder, args.steps)
    )


if __name__ == "__main__":
    sys.exit(main())
