"""Measures the lossy encoders on real stems: each effort's quality and cost, and stemfleet beside plain FFmpeg."""

import argparse
import re
import resource
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import zimtohrli

STEMFLEET = Path(__file__).resolve().parents[2] / "stemfleet"
EFFORTS = {
    "mp3": ("-compression_level", ["2", "5", "7"]),
    "opus": ("-compression_level", ["10", "5", "3"]),
    "m4a": ("-aac_coder", ["twoloop", "fast"]),
}
PURE_TONE = "aevalsrc=0.6*sin(2*PI*55*t)*sin(PI*t/2):c=stereo:d=2"


def ffmpeg(*arguments: object) -> bytes:
    return subprocess.check_output(["ffmpeg", "-nostdin", "-v", "error", "-y", *map(str, arguments)])


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def left_channel(file: Path) -> np.ndarray:
    """Decodes at 48 kHz, which is the rate that Zimtohrli needs."""
    return np.frombuffer(ffmpeg("-i", file, "-af", "pan=mono|c0=c0,aresample=48000", "-f", "f32le", "-"), "f4")


def score(originals: list[Path], flags: list[str], encoded: Path) -> tuple[float, float]:
    """Returns the estimated opinion score, from 1 to 5, and the CPU seconds of the encoding."""
    distances, seconds = [], 0.0
    for original in originals:
        before = cpu_seconds()
        ffmpeg("-i", original, *flags, encoded)
        seconds += cpu_seconds() - before
        clean = left_channel(original)
        distances.append(zimtohrli.Pyohrli().distance(clean, left_channel(encoded)[: len(clean)]))
    return zimtohrli.mos_from_zimtohrli(float(np.mean(distances))), seconds


def compare_efforts(song: Path, folder: Path) -> None:
    stems, tone = [folder / f"true{track}.wav" for track in range(1, 5)], folder / "tone.wav"
    for track, stem in enumerate(stems, 1):
        ffmpeg("-i", song, "-map", f"0:a:{track}", "-t", 20, "-c:a", "pcm_f32le", stem)
    ffmpeg("-f", "lavfi", "-i", PURE_TONE, "-c:a", "pcm_f32le", tone)
    print("| Format | Effort | 96 kbit/s | 320 kbit/s | A pure bass tone | CPU time |\n|---|---|---|---|---|---|")
    for extension, (flag, efforts) in EFFORTS.items():
        encoded, most = folder / f"encoded.{extension}", 0.0
        for effort in efforts:
            low, _ = score(stems, [flag, effort, "-b:a", "96k"], encoded)
            high, seconds = score(stems, [flag, effort, "-b:a", "320k"], encoded)
            pure, _ = score([tone], [flag, effort, "-b:a", "320k"], encoded)
            most = most or seconds
            print(
                f"| `{extension}` | {effort} | {low:.3f} | {high:.3f} | {pure:.3f} | {seconds / most:.0%} |", flush=True
            )


def plain_seconds(stems: list[Path], extension: str, *flags: str) -> float:
    """Encodes the stems side by side, as stemfleet does, at FFmpeg's default effort."""
    start = time.perf_counter()
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda stem: ffmpeg("-i", stem, *flags, stem.with_suffix(f".{extension}")), stems))
    return time.perf_counter() - start


def compare_with_plain_ffmpeg(song: Path, folder: Path, rounds: int) -> None:
    mix = folder / "mix.wav"
    ffmpeg("-stream_loop", -1, "-i", song, "-map", "0:a:0", "-t", 60, mix)
    separate = [str(each) for each in (STEMFLEET, "separate", mix, "-n", "starter", "-o", folder, "-v")]
    subprocess.run([*separate, "--float32"], check=True, capture_output=True)
    stems = sorted(folder.glob("starter/mix/*.wav"))
    print("\n| Format | stemfleet, s | Against FFmpeg at 320 kbit/s | At its default bitrate |\n|---|---|---|---|")
    for extension in EFFORTS:
        ours, same, default = [], [], []
        for _ in range(rounds):
            log = subprocess.run([*separate, "--format", extension], check=True, capture_output=True, text=True).stderr
            ours.append(int(re.findall(r"encode: (\d+) ms", log)[0]) / 1000)
            same.append(ours[-1] / plain_seconds(stems, extension, "-b:a", "320k"))
            default.append(ours[-1] / plain_seconds(stems, extension))
        cells = " | ".join(f"{statistics.median(values):.2f}" for values in (ours, same, default))
        print(f"| `{extension}` | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, help="a .stem.mp4 file. FFmpeg must be on the PATH")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        compare_efforts(args.song, Path(folder))
        compare_with_plain_ffmpeg(args.song, Path(folder), args.rounds)


if __name__ == "__main__":
    main()
