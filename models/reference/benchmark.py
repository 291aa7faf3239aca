"""Times stemfleet and its peers from an audio file to stems, with random weights of the published shapes."""

import argparse
import json
import math
import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

import torch
from matplotlib import pyplot
from safetensors.torch import save_file

import compute_limit
import onnx_export
import published_shapes
import tracks
from checkpoints import HTDEMUCS, LEGACY_COMMAND, save_random
from timing import TimedCommand, median_and_range, time_ratios
from tracks import shift_offset

HERE = Path(__file__).resolve().parent
FAMILIES = ["hdemucs_mmi", "demucs_v3", "demucs", "tasnet", "mdx_net"]
ONE_MEMBER_EACH = "models: [ht, ht1, ht2, ht3]\nweights: [[0,0,0,1], [1,0,0,0], [0,1,0,0], [0,0,1,0]]\n"


def cpu_info(field_name: str) -> str:
    path = Path("/proc/cpuinfo")
    found = re.search(rf"^{field_name}\s*: (.*)$", path.read_text() if path.exists() else "", re.MULTILINE)
    return found[1] if found else ""


def has_bf16() -> bool:
    is_limited = os.environ.get("ONEDNN_MAX_CPU_ISA", "").upper().startswith("AVX2")
    return "avx512_bf16" in cpu_info("flags") and not is_limited


def onnx_commands(folder: Path, track: Path, reduced: list[str]) -> list[TimedCommand]:
    """These runtimes report their use over the network, so they run where there is none."""
    offline = ["unshare", "--map-root-user", "--net"]
    if not shutil.which("unshare") or subprocess.run([*offline, "true"]).returncode:
        print("ONNX Runtime and OpenVINO are left out, because `unshare` cannot cut off their network here.\n")
        return []
    onnx_export.export(folder / "ht.th", folder / "peer/ht.onnx")
    lead = tracks.RATE // 2 - shift_offset(0, 0, 0, tracks.RATE)
    peers = [("ONNX Runtime", "onnxruntime", "fp32"), *(("OpenVINO", "openvino", each) for each in ["fp32", *reduced])]
    return [
        TimedCommand(
            f"{name} {metadata.version(runtime)} {precision}",
            [*offline, sys.executable, HERE / "onnx_peer.py", runtime, precision, folder / "peer/ht.onnx", track]
            + [folder / f"out/{runtime}-{precision}", lead],
        )
        for name, runtime, precision in peers
    ]


def require_same_stems(folder: Path) -> None:
    """A peer that computed something else would be no peer. These have stemfleet's shift, so they can be compared."""
    ours = tracks.read(folder / "out/fp32/ht/track/vocals.wav")
    for theirs in folder.glob("out/*-fp32/vocals.wav"):
        parity = tracks.parity_db(ours, tracks.read(theirs))
        if parity < 40:
            sys.exit(f"{theirs.parent.name} is only {parity:.0f} dB from stemfleet")


def commands_to_compare(folder: Path, track: Path, device: str) -> list[TimedCommand]:
    """Writes the weights and returns the commands. The first is demucs, which the others are compared with."""
    save_random(folder / "ht.th", HTDEMUCS, 0)
    (folder / "peer").mkdir()
    save_file(torch.load(folder / "ht.th", weights_only=False)["state"], folder / "peer/ht.safetensors")
    settings = {key: value for key, value in HTDEMUCS.items() if key != "t_lr"} | dict(segment=7.8)
    flags = [track, "--repo", folder, "-n", "ht", "-d", device, "-o", folder / "out"]
    unblend: list[object] = [
        HERE / ".venv/unblend/bin/python",
        HERE / "unblend_peer.py",
        folder / "peer/ht.safetensors",
    ]
    unblend += [json.dumps(settings), track, folder / "out/unblend", device]
    reduced = ["fp16"] if device != "cpu" else ["bf16"] if has_bf16() else []
    if not reduced:
        print("This CPU has no bf16 instructions, so the speed of bf16 is not measured.\n")
    ours = [tracks.STEMFLEET, "separate", *flags, "--precision"]
    return [
        TimedCommand("demucs 4.1.0", [Path(sys.executable).with_name("demucs"), *flags]),
        *(TimedCommand(f"unblend 1.0.0 {each}", [*unblend, each]) for each in ["fp32", *reduced] if each != "bf16"),
        *(onnx_commands(folder, track, reduced) if device == "cpu" else []),
        *(
            TimedCommand(f"stemfleet {each}", [*ours, each, "-o", folder / "out" / each], each)
            for each in ["fp32", *reduced, *["int8"] * (device == "cpu")]
        ),
    ]


def draw(commands: list[TimedCommand], path: Path) -> None:
    pyplot.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "stemfleet"}
    figure, axes = pyplot.subplots(figsize=(7, 0.9 + 0.45 * len(commands)), layout="constrained")
    for row, each in enumerate(commands):
        speeds = time_ratios(commands[0], each)
        middle = statistics.median(speeds)
        error = [[middle - min(speeds)], [max(speeds) - middle]]
        bar = axes.barh(row, middle, xerr=error, color="#1f6feb" if each.precision else "#9aa4af")
        axes.bar_label(bar, [f"{middle:.2f}"], padding=4)
    axes.set_yticks(range(len(commands)), [each.name for each in commands])
    axes.set_xlabel("speed, as a multiple of the reference's (median and range of the rounds)")
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, metadata={"Date": None})


def compare_with_peers(folder: Path, music: torch.Tensor, args: argparse.Namespace) -> None:
    """Prints the times of all the programs on one track. Their order alternates from round to round."""
    commands = commands_to_compare(
        folder, tracks.write(folder / "track.wav", tracks.looped(music, args.seconds), "PCM_16"), args.device
    )
    commands = [each for each in commands if each is commands[0] or re.search(args.programs, each.name)]
    rates = {each.precision: 0.0 for each in commands if each.precision in compute_limit.TYPES}
    for each in commands:
        if each.precision == "int8":
            first = TimedCommand("stemfleet's first command in int8", each.command)
            first.run()
            print(f"The first command in int8, which also chooses the layers, took {first.seconds[0]:.1f} s.\n")
    for round_ in range(args.rounds):
        for each in commands[:: -1 if round_ % 2 else 1]:
            each.run()
        rates = {
            precision: max(rate, compute_limit.best_rate(args.device, precision)) for precision, rate in rates.items()
        }
    if "fp32" in rates:
        require_same_stems(folder)
    frames = args.seconds * tracks.RATE + tracks.RATE // 2 - shift_offset(0, 0, 0, tracks.RATE)
    operations = compute_limit.segment_operations()
    total = operations * math.ceil(frames / int(0.75 * int(HTDEMUCS["segment"] * tracks.RATE)))

    print("| | Seconds | Speed against demucs | Peak host memory, MiB | Share of the limit |\n|---|---|---|---|---|")
    for each in commands:
        share = (
            f"{total / rates[each.precision] / statistics.median(each.seconds):.0%}" if each.precision in rates else ""
        )
        speed = median_and_range(time_ratios(commands[0], each), 2)
        print(f"| {each.name} | {median_and_range(each.seconds, 1)} | {speed} | {max(each.megabytes):.0f} | {share} |")
    best = ", ".join(f"{rate / 1e9:.0f} GFLOP/s in {precision}" for precision, rate in rates.items())
    print(f"\nA segment is {operations / 1e9:.0f} GFLOP. The best matrix product ran at {best}.")
    if args.chart:
        draw(commands, args.chart)


def measure_small_jobs(folder: Path, music: torch.Tensor, args: argparse.Namespace) -> None:
    for seed in range(4):
        save_random(folder / f"ht{seed or ''}.th", HTDEMUCS, seed)
    (folder / "ft.yaml").write_text(ONE_MEMBER_EACH)
    ours: list[object] = [tracks.STEMFLEET, "separate", "-d", args.device, "-o", folder / "out", "--repo", folder]
    track = tracks.write(folder / "clip.wav", tracks.looped(music, args.seconds / 4), "PCM_16")
    member = TimedCommand("one member", [*ours, track, "-n", "ht"])
    vocals = TimedCommand("vocals of a bag", [*ours, track, "-n", "ft", "--stems", "vocals"])
    second = TimedCommand(
        "one second", [*ours, tracks.write(folder / "1.wav", tracks.looped(music, 1)), "-n", "starter"]
    )
    for round_ in range(args.rounds):
        for each in [second, member, vocals][:: -1 if round_ % 2 else 1]:
            each.run()
    ratio = median_and_range(time_ratios(vocals, member), 2)
    print(f"Vocals alone from a bag like htdemucs_ft take {ratio} times one member's time.")
    print(f"One second of audio with the starter takes {median_and_range(second.seconds, 1)} s.")


def compare_families(folder: Path, music: torch.Tensor, args: argparse.Namespace) -> None:
    track = tracks.write(folder / "clip.wav", tracks.looped(music, args.seconds / 4), "PCM_16")
    print(f"\nEach family on {args.seconds / 4:.0f} s, without shifts:\n")
    print("| Shape | Its reference, s | stemfleet, s | Speed | Peak MiB, theirs and ours |\n|---|---|---|---|---|")
    for name in args.name or FAMILIES:
        with tempfile.TemporaryDirectory() as own_folder:
            repo = published_shapes.make(Path(own_folder), name)
            flags = [track, "--repo", repo, "-n", name, "--shifts", 0, "-d", args.device, "-o", folder / "out"]
            command: list[object] = [Path(sys.executable).with_name("demucs"), *flags]
            if published_shapes.uses_legacy_reference(repo, name):
                command = [*LEGACY_COMMAND, "separate", repo, name, track, folder / "out", args.device, "PCM_16"]
            theirs = TimedCommand(f"the reference of {name}", command)
            ours = TimedCommand(f"stemfleet {name}", [tracks.STEMFLEET, "separate", *flags])
            for round_ in range(args.rounds):
                for each in [theirs, ours][:: -1 if round_ % 2 else 1]:
                    each.run()
        memory = f"{max(theirs.megabytes):.0f}, {max(ours.megabytes):.0f}"
        cells = [
            f"`{name}`",
            median_and_range(theirs.seconds, 1),
            median_and_range(ours.seconds, 1),
            median_and_range(time_ratios(theirs, ours), 2),
            memory,
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


PARTS = {"peers": compare_with_peers, "small-jobs": measure_small_jobs, "families": compare_families}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--music", type=Path, help="audio to loop; noise without it, which takes the same time")
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("-d", "--device", default="cpu", help="cpu, cuda or cuda:N")
    parser.add_argument("--programs", default="", help="a pattern for the programs to compare with demucs")
    parser.add_argument("--chart", type=Path, help="an SVG or PNG file to draw the result in")
    parser.add_argument("--only", choices=PARTS, action="append", help="a part to run (default: all)")
    parser.add_argument(
        "-n", "--name", choices=published_shapes.WRITERS, action="append", help="a shape for the families' part"
    )
    args = parser.parse_args()

    music = tracks.decode(args.music) if args.music else 0.1 * torch.randn(2, tracks.RATE)
    cpu = (
        f"{cpu_info('model name') or platform.processor()} (family {cpu_info('cpu family')}, model {cpu_info('model')})"
    )
    gpu = "" if args.device == "cpu" else f", {torch.cuda.get_device_name(args.device)}"
    print(f"{cpu}, {os.cpu_count()} cores{gpu}. A track of {args.seconds:.0f} s, {args.rounds} rounds.\n")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["STEMFLEET_CACHE"] = str(Path(folder, "cache"))
        # The first command builds stemfleet and unpacks its libraries, which must not be part of any timing.
        subprocess.run(
            [
                tracks.STEMFLEET,
                "separate",
                tracks.write(Path(folder, "1.wav"), tracks.looped(music, 1)),
                "-n",
                "starter",
                "-o",
                folder,
            ],
            check=True,
            stdout=sys.stderr,
        )
        for part in args.only or PARTS:
            PARTS[part](Path(folder), music, args)


if __name__ == "__main__":
    main()
