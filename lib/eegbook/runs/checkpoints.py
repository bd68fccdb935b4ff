"""A fit's checkpoint: enough to go on as if it had never stopped."""

import json
import time
import zlib
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from safetensors import SafetensorError, safe_open

from eegbook.runs import store
from eegbook.training.loop import TrainingState

Tensors = dict[str, torch.Tensor]
#: Saving may take at most this share of the time, so very short epochs are not all saved.
OVERHEAD = 0.05


class Checkpoint:
    """One safetensors file, replaced after each epoch. With no path it does nothing.

    With ``keep``, it ends as the trained network, from which the fit resumes with no epoch to do.
    """

    def __init__(self, path: Path | None, keep: bool = False) -> None:
        self.path = path
        self.keep = keep
        self._due = 0.0
        self._has_trained = False

    def restore(self, state: TrainingState) -> None:
        """Fill in the weights, optimiser, history and random state that an earlier run left."""
        if (saved := store.read(self.path, read)) is None:
            return
        tensors, facts = saved

        def part(prefix: str) -> Tensors:
            return {k.removeprefix(prefix): v for k, v in tensors.items() if k.startswith(prefix)}

        state.model.load_state_dict(part("model/"))
        moments: dict[int, Tensors] = {}
        weights = list(state.model.parameters())
        for name, tensor in part("optimizer/").items():
            number, slot = name.split("/")
            # A fused optimiser pairs weights and moments by their place in memory.
            like = weights[int(number)] if tensor.ndim else tensor
            moments.setdefault(int(number), {})[slot] = torch.empty_like(like).copy_(tensor)
        state.optimizer.load_state_dict(state.optimizer.state_dict() | {"state": moments})
        torch.set_rng_state(tensors["random/cpu"])
        if (device := weights[0].device).type != "cpu":
            torch.get_device_module(device).set_rng_state(tensors["random/device"], device)
        state.history = facts["history"]
        state.merit = tuple(facts["merit"])
        state.best_epoch = facts["best_epoch"]
        state.best_state = part("best/")
        state.notes = facts.get("notes", {})
        state.watched = [tensors[f"watched/{k}"] for k in range(len(part("watched/")))]

    def save(self, state: TrainingState, is_last: bool) -> None:
        """Save the state after an epoch, unless it is the last or was saved only a moment ago."""
        if self.path is None:
            return
        self._has_trained = True
        start = time.perf_counter()
        if start >= self._due and not is_last:  # the finished fit is about to be stored
            _write(self.path, state)
            self._due = start + (time.perf_counter() - start) / OVERHEAD

    def finish(self, state: TrainingState) -> None:
        """With ``keep``, save the trained network without what only further epochs would need."""
        if self.path and self.keep and self._has_trained:
            state.optimizer.state.clear()
            state.best_state = {}
            _write(self.path, state)

    def of_candidate(self, number: int) -> "Checkpoint":
        """The checkpoint of one of several settings, which is kept until a winner is stored."""
        return Checkpoint(self.path and self.path.with_stem(f"{self.path.stem}-{number}"), True)

    def discard(self) -> None:
        """Remove the file, and those of its candidates."""
        for path in self.path.parent.glob(f"{self.path.stem}*") if self.path else []:
            path.unlink(missing_ok=True)


NO_CHECKPOINT = Checkpoint(None)


def _write(path: Path, state: TrainingState) -> None:
    parts = {"model": state.model.state_dict(), "best": state.best_state}
    parts |= {f"optimizer/{k}": v for k, v in state.optimizer.state_dict()["state"].items()}
    parts["watched"] = {str(k): outputs for k, outputs in enumerate(state.watched)}
    parts["random"] = {"cpu": torch.get_rng_state()}
    if (device := next(state.model.parameters()).device).type != "cpu":
        parts["random"]["device"] = torch.get_device_module(device).get_rng_state(device)
    tensors = {
        f"{prefix}/{name}": tensor.cpu().clone(memory_format=torch.contiguous_format)
        for prefix, part in parts.items()
        for name, tensor in part.items()
        if tensor is not None
    }
    names = "history", "merit", "best_epoch", "notes"
    facts = json.dumps({name: getattr(state, name) for name in names})
    about = {"progress": facts, "checksum": _checksum(tensors, facts)}
    with store.writing(path) as stream:
        stream.write(safetensors.torch.save(tensors, about))


def read(path: Path) -> tuple[Tensors, dict[str, Any]]:
    """A checkpoint's tensors, and its account of the epochs so far."""
    try:
        with safe_open(path, "pt") as file:
            names = file.keys()
            about = file.metadata() or {}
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
