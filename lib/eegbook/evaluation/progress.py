"""How far a fit has come, and its checkpoint: enough to go on as if it had never stopped."""

import json
import math
import time
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from safetensors import SafetensorError, safe_open
from torch import nn

from eegbook.evaluation import store

Tensors = dict[str, torch.Tensor]
#: Saving may take at most this share of the time, so very short epochs are not all saved.
OVERHEAD = 0.05


@dataclass
class Progress:
    """The epochs so far, and the best of them."""

    history: list[dict[str, float]] = field(default_factory=list)
    merit: tuple[float, float] = (-math.inf, -math.inf)
    best_epoch: int = 0
    best_state: Tensors = field(default_factory=dict)
    watched: list[torch.Tensor] = field(default_factory=list)


class Checkpoint:
    """One safetensors file, replaced after each epoch. With no path it does nothing."""

    def __init__(
        self, path: Path | None, model: nn.Module, optimizer: torch.optim.Optimizer
    ) -> None:
        self.path, self.model, self.optimizer = path, model, optimizer
        self.device, self.due = next(model.parameters()).device, 0.0

    def resume(self) -> Progress:
        """Restore weights, optimiser and random state, if an earlier run left them."""
        if self.path is None or (saved := store.read(self.path, _read)) is None:
            return Progress()
        tensors, facts = saved

        def part(prefix: str) -> Tensors:
            return {k.removeprefix(prefix): v for k, v in tensors.items() if k.startswith(prefix)}

        self.model.load_state_dict(part("model/"))
        state: dict[int, Tensors] = {}
        weights = list(self.model.parameters())
        for name, tensor in part("optimizer/").items():
            number, slot = name.split("/")
            # A fused optimiser pairs weights and moments by their place in memory.
            like = weights[int(number)] if tensor.ndim else tensor
            state.setdefault(int(number), {})[slot] = torch.empty_like(like).copy_(tensor)
        self.optimizer.load_state_dict(self.optimizer.state_dict() | {"state": state})
        torch.set_rng_state(tensors["random/cpu"])
        if self.device.type != "cpu":
            torch.get_device_module(self.device).set_rng_state(
                tensors["random/device"], self.device
            )
        watched = [tensors[f"watched/{k}"] for k in range(len(part("watched/")))]
        merit = tuple(facts["merit"])
        return Progress(facts["history"], merit, facts["best_epoch"], part("best/"), watched)

    def save(self, progress: Progress) -> None:
        """Write the state after an epoch."""
        if self.path is None or (start := time.perf_counter()) < self.due:
            return
        parts = {"model": self.model.state_dict(), "best": progress.best_state}
        parts |= {f"optimizer/{k}": v for k, v in self.optimizer.state_dict()["state"].items()}
        parts["watched"] = {str(k): outputs for k, outputs in enumerate(progress.watched)}
        parts["random"] = {"cpu": torch.get_rng_state()}
        if self.device.type != "cpu":
            module = torch.get_device_module(self.device)
            parts["random"]["device"] = module.get_rng_state(self.device)
        tensors = {
            f"{prefix}/{name}": tensor.cpu().clone(memory_format=torch.contiguous_format)
            for prefix, part in parts.items()
            for name, tensor in part.items()
            if tensor is not None
        }
        facts = json.dumps({k: getattr(progress, k) for k in ("history", "merit", "best_epoch")})
        about = {"progress": facts, "checksum": _checksum(tensors, facts)}
        with store.writing(self.path) as stream:
            stream.write(safetensors.torch.save(tensors, about))
        self.due = start + (time.perf_counter() - start) / OVERHEAD


def _read(path: Path) -> tuple[Tensors, dict[str, Any]]:
    try:
        with safe_open(path, "pt") as file:
            names, about = file.keys(), file.metadata() or {}
            tensors = {name: file.get_tensor(name).clone() for name in names}
    except SafetensorError as error:
        raise ValueError(error) from error
    if about.get("checksum") != _checksum(tensors, about.get("progress", "")):
        raise ValueError("its checksum differs")
    return tensors, json.loads(about["progress"])


def _checksum(tensors: Tensors, facts: str) -> str:
    value = zlib.crc32(facts.encode())
    for name, tensor in sorted(tensors.items()):
        value = zlib.crc32(tensor.numpy().tobytes(), zlib.crc32(name.encode(), value))
    return str(value)
