"""Runs `stemfleet train`, and compares its steps with PyTorch's."""

import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import torch

import tracks
from tracks import parity_db

MIN_PARITY_DB = 60
MAX_LOSS_DRIFT = 0.01
BATCH = 2
Snapshot = dict[str, torch.Tensor]


def true_stems(music: Path, seconds: float) -> torch.Tensor:
    """Reads a .stem.mp4 file, and rounds to 16 bits, like the stems of MUSDB18-HQ."""
    stems = torch.stack([tracks.looped(tracks.decode(music, 1 + index), seconds) for index in range(4)])
    return (stems * 32768).round() / 32768


def write_song(folder: Path, names: Iterable[str], stems: torch.Tensor) -> None:
    (folder / "data/train/song").mkdir(parents=True)
    for name, stem in zip(names, stems, strict=True):
        tracks.write(folder / f"data/train/song/{name}.wav", stem)


def normalized(stems: torch.Tensor) -> torch.Tensor:
    mono = stems.sum(0).mean(0)
    return (stems - mono.mean()) / mono.std()


def train(folder: Path, name: str, steps: int, *flags: object) -> Snapshot:
    """Trains up to the given step, and returns the arrays in the snapshot. A later call resumes from that snapshot."""
    places = ["--data", folder / "data", "--name", name, "-o", folder / "out"]
    plain = ["--augment", "none", "--svd-penalty", 0, "--batch-size", BATCH, "--steps", steps, "-d", "cpu"]
    command = [tracks.STEMFLEET, "train", *places, *plain, *flags]
    subprocess.run(list(map(str, command)), check=True, stdout=sys.stderr)
    with zipfile.ZipFile(folder / f"out/{name}.training/network-1.zip") as snapshot:
        return {
            Path(entry).stem: torch.frombuffer(bytearray(snapshot.read(entry)), dtype=torch.float32)
            for entry in snapshot.namelist()
            if entry.endswith(".f32")
        }


def drift(losses: torch.Tensor, expected: list[float]) -> float:
    return float((losses / torch.tensor(expected) - 1).abs().max())


def print_row(name: str, theirs: Iterator[float], gradient_db: Callable[[], float], ours: Snapshot) -> bool:
    """Takes as many steps in PyTorch as the snapshot has, and tells whether the network is within the thresholds."""
    losses, seconds = [next(theirs)], []
    gradient = gradient_db()
    while len(losses) < len(ours["losses"]):
        start = time.perf_counter()
        losses.append(next(theirs))
        seconds.append(time.perf_counter() - start)

    loss = parity_db(torch.tensor(losses[0]), ours["losses"][0])
    apart = drift(ours["losses"], losses)
    their_step, our_step = statistics.median(seconds[1:]), statistics.median(ours["seconds"][2:].tolist())
    curve = f"{losses[0]:.3f} to {losses[-1]:.3f}, within {apart:.4%}"
    times = f"{their_step:.2f} | {our_step:.2f} | {their_step / our_step:.2f}"
    print(f"| `{name}` | {loss:.0f} | {gradient:.0f} | {curve} | {times} |", flush=True)
    return min(loss, gradient) >= MIN_PARITY_DB and apart <= MAX_LOSS_DRIFT


def print_table(names: Iterable[str], passes: Callable[[str, Path], bool]) -> int:
    """Compares each network in a folder of its own, and returns the exit status."""
    print("| Shape | Loss, dB | Gradient, dB | Loss curve | PyTorch's step, s | Ours, s | Speed |")
    print("|---" * 7 + "|")
    failed = []
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            failed += [] if passes(name, Path(folder)) else [name]
    print(f"FAILED: {', '.join(failed)}" if failed else "passed")
    return 1 if failed else 0
