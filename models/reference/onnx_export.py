"""Exports HT Demucs for onnx_peer.py, without the STFT and its inverse, which the exporter cannot translate."""

from pathlib import Path

import torch
from demucs.states import load_model

from onnx_peer import FRAMES, SEGMENT, WINDOW


class WithoutTransforms(torch.nn.Module):
    """Takes a chunk and its spectrogram, and gives the outputs of the spectral and the waveform branch."""

    def __init__(self, model: torch.nn.Module) -> None:
        super().__init__()
        self.model = model

    def forward(self, mix: torch.Tensor, spectrum: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        spectra: list[torch.Tensor] = []
        self.model._spec = lambda _: None
        self.model._magnitude = lambda _: spectrum
        self.model._mask = lambda _, predicted: spectra.append(predicted)
        self.model._ispec = lambda *_: 0
        waves = self.model(mix)
        return spectra[0], waves


def export(checkpoint: Path, path: Path) -> None:
    network = WithoutTransforms(load_model(torch.load(checkpoint, weights_only=False))).eval()
    inputs = (torch.randn(1, 2, SEGMENT), torch.randn(1, 4, WINDOW // 2, FRAMES))
    torch.backends.mha.set_fastpath_enabled(False)  # Its fused operator has no form in ONNX.
    with torch.no_grad():
        torch.onnx.export(network, inputs, path, input_names=["mix", "spectrum"], opset_version=17, dynamo=False)
