"""Writes librosa's tempo, beats and chroma of synthetic drums and bass, for the Java tests of matched remixes.

The Java test plays the same formulas. With `--music SONG.stem.mp4 --out DIR`, this instead writes that song's drums and
bass, and librosa's results for them. The test takes such a folder as `-Danalysis=DIR`.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import librosa
import numpy as np

import tracks

OUT = Path(__file__).resolve().parents[1] / "src/test/resources/training"
SECONDS = 8
CASES: list[dict[str, Any]] = [
    dict(tempo=120, start=0.31, notes=[33, 33, 40, 36]),
    dict(tempo=87, start=1.2, notes=[28, 35, 31, 28, 38]),
    dict(tempo=151, start=0.0, notes=[42, 30, 37]),
]


def play(tempo: float, start: float, notes: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The drums are a burst of noise on each beat, and a weak one between. The bass holds a note for two beats."""
    frames = np.arange(SECONDS * tracks.RATE)
    time = frames / tracks.RATE - start
    beats = np.maximum(time, 0) * tempo / 60
    noise = np.sin(frames * frames % 7919)
    drums = noise * (np.exp(-30 * (beats % 1)) + 0.1 * np.exp(-30 * ((beats + 0.5) % 1)))
    hertz = 440 * 2 ** ((np.array(notes)[(beats // 2).astype(int) % len(notes)] - 69) / 12)
    bass = sum(np.sin(2 * np.pi * harmonic * hertz * time) / harmonic for harmonic in (1, 2, 3))
    return (drums * (time >= 0)).astype(np.float32), (bass * (time >= 0)).astype(np.float32)


def analyse(drums: np.ndarray, bass: np.ndarray) -> dict[str, Any]:
    tempo, beats = librosa.beat.beat_track(y=drums, sr=tracks.RATE, units="samples")
    levels = librosa.feature.rms(y=bass, frame_length=10240)[0]
    strongest = librosa.feature.chroma_cqt(y=bass, sr=tracks.RATE).argmax(0)[levels >= 0.05 * levels.max()]
    shares = np.bincount(strongest, minlength=12) / len(strongest)
    return dict(found_tempo=float(np.squeeze(tempo)), beats=beats.tolist(), chroma=shares.round(4).tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--music", type=Path)
    parser.add_argument("--out", type=Path, default=OUT)
    args = parser.parse_args()
    if args.music:
        stems = {name: tracks.decode(args.music, 1 + i).mean(0).numpy() for i, name in enumerate(["drums", "bass"])}
        for name, samples in stems.items():
            samples.tofile(args.out / f"{name}.f32")
        results = [analyse(**stems)]
    else:
        results = [case | analyse(*play(**case)) for case in CASES]
    (args.out / "analysis.json").write_text(json.dumps(results) + "\n")


if __name__ == "__main__":
    main()
