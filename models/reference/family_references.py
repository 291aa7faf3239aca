"""Loads what `stemfleet train` saved of Demucs v2, Conv-TasNet, MDX-Net and SCNet, and trains it on in PyTorch."""

import itertools
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent / ".venv/demucs-2"))
os.environ["TORCH_FORCE_NO_WEIGHTS_ONLY_LOAD"] = "1"  # demucs 2 is older than that restriction.

import onnx  # noqa: E402
import torch  # noqa: E402
import yaml  # noqa: E402
from demucs.utils import center_trim, load_model  # noqa: E402
from diffq import DiffQuantizer  # noqa: E402
from msst.utils.settings import get_model_from_config  # noqa: E402
from torch.nn import functional  # noqa: E402

import mdxnet  # noqa: E402


@dataclass
class Reference:
    """A network with its paper's loss and optimizer. `names` are its tensors, in the order of stemfleet's vector."""

    model: torch.nn.Module
    names: list[str]
    frames: Callable[[int], int]
    loss: Callable[[torch.Tensor], torch.Tensor]
    optimizer: torch.optim.Optimizer
    is_onnx: bool = False

    def tensors(self, model: torch.nn.Module | None = None) -> list[torch.Tensor]:
        state = (model or self.model).state_dict(keep_vars=True)
        return [state[name] for name in self.names]

    def flat(self, tensors: list[torch.Tensor]) -> torch.Tensor:
        """ONNX stores a linear layer's matrix transposed."""
        return torch.cat([(x.T if self.is_onnx and x.dim() == 2 else x).detach().flatten() for x in tensors])

    def weights(self) -> torch.Tensor:
        return self.flat(self.tensors())

    def gradient(self) -> torch.Tensor:
        return self.flat([torch.zeros_like(x) if x.grad is None else x.grad for x in self.tensors()])

    def resume_rms_prop(self, variance: torch.Tensor) -> None:
        tensors = self.tensors()
        for tensor, part in zip(tensors, variance.split([each.numel() for each in tensors]), strict=True):
            stored = part.view(tensor.shape[::-1]).T if tensor.dim() == 2 else part.view_as(tensor)
            if tensor.requires_grad:
                self.optimizer.state[tensor] = dict(step=torch.tensor(1.0), square_avg=stored.to(tensor).clone())

    def steps(self, sources: torch.Tensor, diffq: float = 0) -> Iterator[float]:
        """Trains on the same batch at every step, and yields each step's loss."""
        quantizer = DiffQuantizer(self.model, group_size=8) if diffq else None
        if quantizer:
            quantizer.setup_optimizer(self.optimizer)
            self.names += [name for name, _ in self.model.named_parameters() if name.endswith("_diffq")]
        self.model.train()
        for step in itertools.count(1):
            torch.manual_seed(step)
            self.optimizer.zero_grad()
            loss = self.loss(sources)
            (loss + diffq * quantizer.model_size() if quantizer else loss).backward()
            self.optimizer.step()
            yield loss.item()


def demucs_2(file: Path) -> Reference:
    model = load_model(file)

    def loss(sources: torch.Tensor) -> torch.Tensor:
        estimates = model(sources.sum(1))
        return functional.l1_loss(estimates, center_trim(sources, estimates))

    return Reference(
        model, list(model.state_dict()), model.valid_length, loss, torch.optim.Adam(model.parameters(), 3e-4)
    )


def scnet(file: Path) -> Reference:
    model, config = get_model_from_config("scnet", str(file.with_suffix(".yaml")))
    state = torch.load(file, weights_only=True)
    model.load_state_dict(state)
    size, hop = config.model.get("nfft", 4096), config.model.get("hop_size", 1024)

    def spectra(sources: torch.Tensor) -> torch.Tensor:
        bins = torch.stft(
            sources.flatten(0, 2), size, hop, window=torch.ones(size), normalized=True, return_complex=True
        )
        return torch.view_as_real(bins).reshape(*sources.shape[:2], -1)

    def loss(sources: torch.Tensor) -> torch.Tensor:
        return (spectra(model(sources.sum(1))) - spectra(sources)).square().mean(2).sqrt().mean()

    return Reference(model, list(state), lambda frames: frames, loss, torch.optim.Adam(model.parameters(), 5e-4))


def mdx_net(file: Path) -> Reference:
    """Learns the first of the sources."""
    onnx.checker.check_model(file, full_check=True)
    stored = [torch.tensor(onnx.numpy_helper.to_array(each)) for each in onnx.load(file).graph.initializer]
    settings = yaml.safe_load(file.with_suffix(".yaml").read_text())
    size, hop, bins = settings["n_fft"], settings.get("hop", 1024), settings["bins"]
    model = mdxnet.UNet(len(stored[0]), bins, sum(each.shape[2:] == (2, 2) for each in stored) // 2)
    names = [name for name in model.state_dict() if not name.endswith("num_batches_tracked")]
    model.load_state_dict({name: x.T if x.dim() == 2 else x for name, x in zip(names, stored, strict=True)})

    def loss(sources: torch.Tensor) -> torch.Tensor:
        return functional.l1_loss(mdxnet.on_waveforms(model, sources.sum(1), size, hop, bins), sources[:, 0])

    optimizer = torch.optim.RMSprop(model.parameters(), 3e-4)
    return Reference(model, names, lambda _: hop * (settings["frames"] - 1), loss, optimizer, is_onnx=True)


def load(repo: Path, name: str) -> Reference:
    """Loads the first network of a model."""
    for pattern, reader in ((f"{name}_*_1.th", demucs_2), (f"{name}_*_1.onnx", mdx_net), (f"{name}.ckpt", scnet)):
        for file in repo.glob(pattern):
            return reader(file)
    raise FileNotFoundError(f"{repo} has no network of {name}")
