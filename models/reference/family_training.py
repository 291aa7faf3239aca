"""Compares `stemfleet train` with PyTorch for Demucs v2, Conv-TasNet, MDX-Net and SCNet, at their full sizes."""

import argparse
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path

import torch

import family_references
import training_runs as runs
from tracks import parity_db

SECONDS = {"demucs-v2": 2.0, "tasnet": 0.25, "mdxnet": 31 * 1024 / 44100, "scnet": 1.0}
"""The length of an example. These are short, because PyTorch needs several gigabytes even for them."""

MIN_MDX_NET_DB = 30
"""One ReLU that rounds the other way in the innermost level can cost PyTorch itself all but this much."""


def matches_pytorch(preset: str, music: Path, folder: Path, count: int) -> bool:
    stems = runs.true_stems(music, SECONDS[preset])
    if preset == "mdxnet":
        return mdx_net_matches_pytorch(stems, folder, count)
    runs.write_song(folder, ["drums", "bass", "other", "vocals"], stems)
    # At this rate a step changes next to nothing, so the reference starts from our file with our initial weights.
    first = runs.train(folder, "first", 1, "--preset", preset, "--rate", 1e-9)
    ours = runs.train(folder, "ours", count, "--preset", preset)
    loaded = family_references.load(folder / "out", "ours").weights()

    reference = family_references.load(folder / "out", "first")
    steps = reference.steps(batch(reference, runs.normalized(stems)))
    # After one step, Adam's momentum is a tenth of the gradient.
    close = runs.print_row(preset, steps, lambda: parity_db(reference.gradient(), 10 * first["momentum"]), ours)
    return close and torch.equal(loaded, ours["weights"])


def mdx_net_matches_pytorch(stems: torch.Tensor, folder: Path, count: int) -> bool:
    """A new MDX-Net amplifies the least change of its weights, so both programs go on from exactly our first step.

    It amplifies rounding too, so the table also shows how far PyTorch is from itself in fp64.
    """
    stems = torch.stack([stems[1], stems[0] + stems[2] + stems[3]])  # Each source has a network, so two save time.
    runs.write_song(folder, ["bass", "other"], stems)
    flags = ["--preset", "mdxnet", "--set", "frames=32"]
    first = runs.train(folder, "ours", 1, *flags)
    reference, exact = (family_references.load(folder / "out", "ours") for _ in range(2))
    second, ours = (runs.train(folder, "ours", steps, *flags) for steps in (2, 1 + count))
    # RMSProp's step gives the gradient back. Running statistics have no variance, and no gradient.
    gradient = (first["weights"] - second["weights"]) * (second["variance"].sqrt() + 1e-8) / 3e-4
    gradient[second["variance"] == 0] = 0

    exact.model.double()
    for each in (reference, exact):
        each.resume_rms_prop(first["variance"])
    exact_steps = exact.steps(batch(exact, stems.double())[:1])
    exact_losses = [next(exact_steps)]
    exact_gradient = exact.gradient()
    exact_losses += itertools.islice(exact_steps, count - 1)
    own_parity, losses = [], []

    def gradient_db() -> float:
        own_parity.append(parity_db(exact_gradient, reference.gradient()))
        return parity_db(reference.gradient(), gradient)

    def recorded() -> Iterator[float]:
        for loss in reference.steps(batch(reference, stems)):
            losses.append(loss)
            yield loss

    runs.print_row("mdxnet", recorded(), gradient_db, ours | dict(losses=ours["losses"][1:]))
    own_drift, our_drift = (runs.drift(each, losses) for each in (torch.tensor(exact_losses), ours["losses"][1:]))
    print(f"| PyTorch in fp64 | | {own_parity[0]:.0f} | within {own_drift:.4%} | | | |")
    close = parity_db(exact_gradient, gradient) >= MIN_MDX_NET_DB
    return close and our_drift <= max(runs.MAX_LOSS_DRIFT, 2 * own_drift)


def batch(reference: family_references.Reference, stems: torch.Tensor) -> torch.Tensor:
    padded = torch.nn.functional.pad(stems, (0, reference.frames(stems.shape[-1]) - stems.shape[-1]))
    return padded.repeat(runs.BATCH, 1, 1, 1)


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
