"""Exports MDX-Nets with random weights in KUIELab's ONNX layout, and runs them on ONNX Runtime."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import onnxruntime
import torch
import yaml
from torch import nn

SOURCES = {"bass": 16384, "drums": 4096, "other": 8192, "vocals": 6144}
"""The n_fft of each source's network, in the order in which the Mixer takes the sources."""


def normed(layer: nn.Module, channels: int) -> nn.Sequential:
    return nn.Sequential(layer, nn.BatchNorm2d(channels), nn.ReLU())


class Block(nn.Module):
    def __init__(self, channels: int, bins: int) -> None:
        super().__init__()
        self.tfc = nn.Sequential(*(normed(nn.Conv2d(channels, channels, 3, padding=1), channels) for _ in range(3)))
        narrow, wide = nn.Linear(bins, bins // 8, bias=False), nn.Linear(bins // 8, bins, bias=False)
        self.tdf = nn.Sequential(normed(narrow, channels), normed(wide, channels))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = self.tfc(x)
        return x + self.tdf(x)


class Level(nn.Module):
    def __init__(self, channels: int, growth: int, bins: int, below: int) -> None:
        super().__init__()
        self.encode = Block(channels, bins)
        self.inner = None
        if below:
            self.inner = nn.Sequential(
                normed(nn.Conv2d(channels, channels + growth, 2, 2), channels + growth),
                Level(channels + growth, growth, bins // 2, below - 1),
                normed(nn.ConvTranspose2d(channels + growth, channels, 2, 2), channels),
            )
            self.decode = Block(channels, bins)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        skip = self.encode(x)
        return skip if self.inner is None else self.decode(self.inner(skip) * skip)


class UNet(nn.Module):
    def __init__(self, width: int, bins: int, levels: int) -> None:
        super().__init__()
        self.entry = normed(nn.Conv2d(4, width, 1), width)
        self.levels = Level(width, width, bins, levels)
        self.exit = nn.Conv2d(width, 4, 1)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.exit(self.levels(self.entry(x).transpose(2, 3)).transpose(2, 3))


def export(path: Path, seed: int, frames: int, width: int = 32, bins: int = 2048, levels: int = 5) -> None:
    """Writes an MDX-Net with random weights.

    The batch norms get their statistics from loud noise. The network multiplies by its skip connections, and those
    products would otherwise grow out of range on music.
    """
    torch.manual_seed(seed)
    network = UNet(width, bins, levels)
    with torch.no_grad(), warnings.catch_warnings(action="ignore"):
        for norm in network.modules():
            if isinstance(norm, nn.BatchNorm2d):
                norm.momentum = None
                norm.weight.uniform_(0.4, 0.8)
                norm.bias.normal_(0.1, 0.1)
        network(torch.randn(1, 4, bins, 2 * 2**levels) * bins / 16)
        names: dict[str, Any] = dict(input_names=["input"], output_names=["output"])
        batch = {"input": {0: "batch"}, "output": {0: "batch"}}
        example = (torch.zeros(1, 4, bins, frames),)
        torch.onnx.export(network.eval(), example, path, opset_version=13, dynamic_axes=batch, dynamo=False, **names)


def separate(path: Path, mix: torch.Tensor, device: str, **defaults: Any) -> torch.Tensor:
    """Separates one chunk at a time, as KUIELab's code does. A YAML file next to the model overrides `defaults`."""
    described = path.with_suffix(".yaml")
    settings = defaults | (yaml.safe_load(described.read_text()) if described.exists() else {})
    provider = "CPUExecutionProvider" if device == "cpu" else "CUDAExecutionProvider"
    session = onnxruntime.InferenceSession(path, providers=[provider])
    _, _, bins, frames = session.get_inputs()[0].shape
    size, hop = settings["n_fft"], settings.get("hop", 1024)
    chunk, margin = hop * (frames - 1), size // 2
    kept = chunk - 2 * margin
    padded = nn.functional.pad(mix, (margin, -mix.shape[1] % kept + margin))

    def network(spectrum: torch.Tensor) -> torch.Tensor:
        return torch.from_numpy(session.run(None, {"input": spectrum.numpy()})[0])

    chunks = padded.unfold(1, chunk, kept).unbind(1)
    pieces = [on_waveforms(network, piece[None], size, hop, bins)[0, :, margin:-margin] for piece in chunks]
    return torch.cat(pieces, 1)[:, : mix.shape[1]] * settings.get("compensate", 1)


def on_waveforms(
    network: Callable[[torch.Tensor], torch.Tensor], chunks: torch.Tensor, size: int, hop: int, bins: int
) -> torch.Tensor:
    """Applies a network between KUIELab's transform and its inverse. Both ends are [batch, channel, frame]."""
    transform: dict[str, Any] = dict(n_fft=size, hop_length=hop, window=torch.hann_window(size).to(chunks))
    spectrum = torch.view_as_real(torch.stft(chunks.flatten(0, 1), return_complex=True, **transform)[:, :bins])
    found = network(spectrum.permute(0, 3, 1, 2).reshape(len(chunks), 4, bins, -1)).reshape(len(spectrum), 2, bins, -1)
    whole = nn.functional.pad(torch.complex(found[:, 0], found[:, 1]), (0, 0, 0, size // 2 + 1 - bins))
    return torch.istft(whole, **transform).view_as(chunks)
