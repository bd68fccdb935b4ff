"""A fit's checkpoint: enough to go on as if it had never stopped."""

import json
import time
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from safetensors import SafetensorError, safe_open
from torch import nn

from eegbook.runs import store
from eegbook.training.progress import Observer, Progress

Tensors = dict[str, torch.Tensor]
#: Saving may take at most this share of the time, so very short epochs are not all saved.
OVERHEAD = 0.05


class Checkpoint(Observer):
    """One safetensors file, replaced after each epoch. With no path it does nothing.

    With ``keep``, it ends as the trained network, from which the fit resumes with no epoch to do.
    """

    def __init__(self, path: Path | None, keep: bool = False) -> None:
        self.path, self.keep, self.due = path, keep, 0.0

    def start(self, model: nn.Module, optimizer: torch.optim.Optimizer, progress: Progress) -> None:
        """Restore weights, optimiser and random state, if an earlier run left them."""
        self.model, self.optimizer = model, optimizer
        self.device, self.trained = next(model.parameters()).device, False
        if (saved := store.read(self.path, read)) is None:
            return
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
        progress.history, progress.merit = facts["history"], tuple(facts["merit"])
        progress.best_epoch, progress.best_state = facts["best_epoch"], part("best/")
        progress.notes = facts.get("notes", {})
        progress.watched = [tensors[f"watched/{k}"] for k in range(len(part("watched/")))]

    def after_epoch(self, progress: Progress) -> None:
        self.trained = True
        if self.keep and progress.done:
            return  # finish() is about to save the weights alone
        if self.path and (start := time.perf_counter()) >= self.due:
            self._save(self.path, progress)
            self.due = start + (time.perf_counter() - start) / OVERHEAD

    def finish(self, progress: Progress) -> None:
        if self.path and self.keep and self.trained:
            self.optimizer.state.clear()
            self._save(self.path, replace(progress, best_state={}))

    def of_candidate(self, number: int) -> "Checkpoint":
        """The checkpoint of one of several settings, which is kept until a winner is stored."""
        return Checkpoint(self.path and self.path.with_stem(f"{self.path.stem}-{number}"), True)

    def discard(self) -> None:
        """Remove the file, and those of its candidates."""
        for path in self.path.parent.glob(f"{self.path.stem}*") if self.path else []:
            path.unlink(missing_ok=True)

    def _save(self, path: Path, progress: Progress) -> None:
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
        names = "history", "merit", "best_epoch", "notes"
        facts = json.dumps({name: getattr(progress, name) for name in names})
        about = {"progress": facts, "checksum": _checksum(tensors, facts)}
        with store.writing(path) as stream:
            stream.write(safetensors.torch.save(tensors, about))


def read(path: Path) -> tuple[Tensors, dict[str, Any]]:
    """A checkpoint's tensors, and its account of the epochs so far."""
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
        value = zlib.crc32(tensor.numpy().data, zlib.crc32(name.encode(), value))
    return str(value)
