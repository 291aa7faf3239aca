"""Separates a file with HT Demucs in ONNX Runtime or OpenVINO, for benchmark.py.

Usage: onnx_peer.py RUNTIME PRECISION MODEL.onnx TRACK OUT LEAD

Neither runtime has the STFT, so SciPy does that. The chunks and their cross-fades are those of demucs. LEAD is the
shift: the number of silent frames before the track. This script does not import PyTorch, which would take seconds.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from scipy import fft, signal

SOURCES = ["drums", "bass", "other", "vocals"]
SEGMENT, WINDOW, HOP = 343980, 4096, 1024
FRAMES = -(-SEGMENT // HOP)
MARGIN = 3 * HOP // 2
HANN = signal.get_window("hann", WINDOW).astype(np.float32)

Network = Callable[[dict[str, np.ndarray]], list[np.ndarray]]


def load(runtime: str, precision: str, model: str) -> Network:
    if runtime == "onnxruntime":
        import onnxruntime

        session = onnxruntime.InferenceSession(model)
        return lambda inputs: session.run(None, inputs)
    import openvino

    hint = {"INFERENCE_PRECISION_HINT": {"fp32": "f32", "bf16": "bf16"}[precision]}
    compiled = openvino.Core().compile_model(model, "CPU", hint)
    return lambda inputs: list(compiled(inputs).values())


def analyse(chunk: np.ndarray) -> np.ndarray:
    """Returns [channel and part, frequency, time]."""
    padded = np.pad(chunk, [(0, 0), (MARGIN, MARGIN + FRAMES * HOP - SEGMENT)], "reflect")
    frames = np.lib.stride_tricks.sliding_window_view(padded, WINDOW, -1)[:, ::HOP]
    spectrum = fft.rfft(frames * HANN, norm="ortho", workers=-1)[..., :-1].swapaxes(1, 2)
    return np.stack([spectrum.real, spectrum.imag], 1).reshape(4, WINDOW // 2, FRAMES)


def synthesize(parts: np.ndarray) -> np.ndarray:
    parts = parts.reshape(len(SOURCES), 2, 2, WINDOW // 2, FRAMES).swapaxes(3, 4)
    frames = fft.irfft(parts[:, :, 0] + 1j * parts[:, :, 1], WINDOW, norm="ortho", workers=-1) * HANN
    hops = np.zeros((len(SOURCES), 2, FRAMES + 3, HOP), np.float32)
    for part in range(4):
        hops[:, :, part : part + FRAMES] += frames[..., part * HOP : (part + 1) * HOP]
    return hops.reshape(len(SOURCES), 2, -1)[..., MARGIN : MARGIN + SEGMENT] / 1.5


def separate(network: Network, mix: np.ndarray) -> np.ndarray:
    length = mix.shape[1]
    padded = np.pad(mix, [(0, 0), (SEGMENT, SEGMENT)])
    fade = np.minimum(np.arange(1, SEGMENT + 1), np.arange(SEGMENT, 0, -1)).astype(np.float32)
    sums, weights = np.zeros((len(SOURCES), 2, length), np.float32), np.zeros(length, np.float32)
    for start in range(0, length, SEGMENT * 3 // 4):
        count = min(SEGMENT, length - start)
        lead = (SEGMENT - count) // 2
        chunk = padded[:, SEGMENT + start - lead :][:, :SEGMENT]
        spectra, waves = network({"mix": np.ascontiguousarray(chunk[None]), "spectrum": analyse(chunk)[None]})
        sums[..., start : start + count] += (synthesize(spectra) + waves[0])[..., lead : lead + count] * fade[:count]
        weights[start : start + count] += fade[:count]
    return sums / weights


def main(runtime: str, precision: str, model: str, track: str, out: str, lead: str) -> None:
    samples, rate = soundfile.read(track, dtype="float32")
    mean, deviation = samples.mean(), samples.mean(1).std()
    mix = np.pad((samples.T - mean) / deviation, [(0, 0), (int(lead), 0)])
    stems = separate(load(runtime, precision, model), mix)[..., int(lead) :] * deviation + mean
    Path(out).mkdir(parents=True, exist_ok=True)
    for name, stem in zip(SOURCES, stems / max(1, 1.01 * abs(stems).max()), strict=True):
        soundfile.write(Path(out) / f"{name}.wav", stem.T, rate, "PCM_16")


if __name__ == "__main__":
    main(*sys.argv[1:])
