"""A fit as one safetensors file: weights, an estimator's bytes, and an account in JSON."""

import hashlib
import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import safetensors.torch
import torch
from safetensors import SafetensorError, safe_open
from torch import nn

from eegbook import methods
from eegbook.data.formats.limits import check_size
from eegbook.evaluation.learning import EncoderWithClassifier, fresh_model
from eegbook.evaluation.trained import estimators
from eegbook.evaluation.trained.input_spec import InputSpec
from eegbook.evaluation.trained.predictor import Predictor, already_built, stand_in
from eegbook.features.wavelets import KINDS
from eegbook.methods.own import FEATURES
from eegbook.methods.spec import Method, Problem
from eegbook.runs import store
from eegbook.support.choices import choice
from eegbook.support.files import atomic, library_versions, note_input
from eegbook.training.devices import seeded
from eegbook.training.examples import Standardise
from eegbook.training.recipe import Recipe

FORMAT_VERSION = 2
Tensors = dict[str, torch.Tensor]
_PLAIN_FIELDS = ("name", "window", "step", "scaling", "one_pass", "flatten")
_ESTIMATOR = "estimator"


def write(
    path: Path, model: Any, predictor: Predictor, history: pd.DataFrame, report: dict[str, Any]
) -> None:
    """The file is written whole or not at all."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file, such as fit.safetensors.")
    tensors: Tensors = {}
    network = model.network if isinstance(model, EncoderWithClassifier) else model
    if isinstance(network, nn.Module):
        for name, tensor in network.state_dict().items():
            tensors[name] = tensor.cpu().clone(memory_format=torch.contiguous_format)
    if not isinstance(model, nn.Module):
        content = estimators.to_bytes(
            model.estimator if isinstance(model, EncoderWithClassifier) else model
        )
        tensors[_ESTIMATOR] = torch.frombuffer(bytearray(content), dtype=torch.uint8)
    method = predictor.method
    problem = predictor.problem
    facts = {
        "origin": _origin(method, has_network=isinstance(network, nn.Module)),
        "features": next((k for k, v in FEATURES.items() if _alike(v, method.extract)), None),
        "method": {name: getattr(method, name) for name in _PLAIN_FIELDS},
        "settings": method.settings,
        "recipe": method.recipe and asdict(method.recipe),
        "limit": network[0].limit if isinstance(network, nn.Sequential) else None,
        "problem": {name: value for name, value in vars(problem).items() if name != "training"},
        "intake": asdict(predictor.input_spec),
        "feature_rate": predictor.feature_rate,
        "label": predictor.label,
        "classes": predictor.classes,
        "history": history.drop(columns="watched", errors="ignore").to_dict("list"),
        "report": report,
        "versions": library_versions(),
    }
    text = json.dumps(facts, default=_plain)
    about = {"format_version": str(FORMAT_VERSION), "fit": text, "checksum": _sum(tensors, text)}
    with atomic(path) as scratch:
        scratch.write_bytes(safetensors.torch.save(tensors, about))


def read(
    path: Path, given: Any, trusted: Sequence[str]
) -> tuple[Any, Predictor, pd.DataFrame, dict[str, Any]]:
    """What :func:`write` was given."""
    tensors, facts = _opened(path)
    try:
        method = _method(path, facts, given)
        shape = tuple(facts["problem"]["shape"])
        problem = Problem(**facts["problem"] | {"shape": shape, "training": stand_in(shape)})
        classes = facts["classes"] and pd.Series(facts["classes"]).to_numpy()
        rest = InputSpec(**facts["intake"]), facts["label"], classes, facts["feature_rate"]
        predictor = Predictor.of(method, problem, *rest)
        history = pd.DataFrame(facts["history"])
        report = facts["report"]
        limit = facts["limit"]
    except (KeyError, TypeError) as error:
        raise ValueError(
            f"{path} is not as eegbook wrote it ({error!r}). Save it again."
        ) from error
    content = tensors.pop(_ESTIMATOR, None)
    model: Any = _network(path, method, problem, tensors, limit) if tensors else None
    if content is not None:
        estimator = estimators.from_bytes(content.numpy().tobytes(), trusted, path)
        model = estimator if model is None else EncoderWithClassifier(model, estimator)
    return model, predictor, history, report


def _opened(path: Path) -> tuple[Tensors, dict[str, Any]]:
    note_input(path)
    if not path.is_file():
        raise FileNotFoundError(f"No file {path.absolute()}. Write one with Fit.save.")
    check_size(path, "array file")
    try:
        with safe_open(path, "pt") as file:
            names = file.keys()
            about = file.metadata() or {}
            tensors = {name: file.get_tensor(name).clone() for name in names}
    except SafetensorError as error:
        raise ValueError(
            f"{path} is not a saved fit, or is cut short ({error}). Write one with Fit.save; "
            "pickles are not read, since they can run code."
        ) from error
    if (version := about.get("format_version")) not in (None, "1", str(FORMAT_VERSION)):
        raise ValueError(
            f"{path} has format version {version}, and this eegbook reads up to "
            f"{FORMAT_VERSION}. Upgrade eegbook."
        )
    if version is None or "fit" not in about:
        raise ValueError(f"{path} holds tensors, but no fit. Write one with Fit.save.")
    if about.get("checksum") != _sum(tensors, about["fit"]):
        raise ValueError(f"{path} is damaged: its checksum differs. Copy or save it again.")
    facts = json.loads(about["fit"])
    return tensors, _from_version_1(facts) if version == "1" else facts


def _from_version_1(facts: dict[str, Any]) -> dict[str, Any]:
    """Spell out the defaults under which the fit was trained, so that it answers as it did."""
    origin = facts.get("origin") or {}
    name = origin.get("name") or ""
    if name == "channel-cnn":
        origin["options"].setdefault("normalise_head", False)
    facts["feature_rate"] = None
    if facts.get("features") == "wavelets" or name.split("-")[0] in KINDS:
        # The level that held 10 Hz was taken for 8 to 16 Hz, whatever the rate.
        facts["feature_rate"] = 16 * 2 ** math.floor(math.log2(facts["intake"]["sfreq"] / 10))
    return facts


def _sum(tensors: Tensors, text: str) -> str:
    state = hashlib.sha256(text.encode())
    for name, tensor in sorted(tensors.items()):
        state.update(name.encode() + tensor.reshape(-1).view(torch.uint8).numpy().tobytes())
    return state.hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise ValueError(f"{value!r} cannot be saved. Use text or numbers for classes and options.")


def _alike(ours: Any, theirs: Any) -> bool:
    """Whether both are the same code of eegbook's, with the same arguments."""
    with suppress(TypeError):
        return bool(store.describe(ours) == store.describe(theirs))
    return False


def _origin(method: Method, has_network: bool) -> dict[str, Any] | None:
    """The call that makes the method's code again, or None if some of that is the user's.

    An estimator is saved whole, so a method of the user's own that has one needs no name.
    """
    if method.origin is None:
        known = any(_alike(method.extract, one) for one in FEATURES.values())
        return {"name": None} if known and not (has_network or method.prepare) else None
    name, options = method.origin
    again = methods.method(name, **options)
    parts = ["extract", "prepare", "build"] if has_network else ["extract", "prepare"]
    same = all(_alike(getattr(method, part), getattr(again, part)) for part in parts)
    return {"name": name, "options": options} if same else None


def _method(path: Path, facts: dict[str, Any], given: Any) -> Method:
    origin = facts["origin"]
    name = facts["method"]["name"]
    if origin and origin["name"]:  # by name alone: an address would run a file
        factory = choice("method", origin["name"], methods.FACTORIES, f"{path}: ")
        method = methods.method(factory, **origin["options"])
    elif origin:
        method = Method(name, already_built, FEATURES[facts["features"]])
    elif given is None:
        raise ValueError(
            f"{path} holds what {name} learned, but not its code, which is your own. Pass the same "
            "network, function or Method again, as in load_fit(path, method)."
        )
    else:
        method = given if isinstance(given, Method) else methods.method(given)
        method = next((c for c in method.candidates if c.settings == facts["settings"]), method)
        if facts["features"]:
            method = replace(method, extract=FEATURES[facts["features"]])
        elif method.extract is None:
            raise ValueError(f"{path}: {name} had features of its own. Pass its whole Method.")
    if origin and given is not None:
        other = given if isinstance(given, Method) else methods.method(given)
        if other.name != name:
            raise ValueError(f"{path} holds {name}, not {other.name}. It needs no method.")
    recipe = facts["recipe"] and Recipe(**facts["recipe"])
    plain = {field: facts["method"][field] for field in _PLAIN_FIELDS}
    return replace(method, recipe=recipe, candidates=(), settings=facts["settings"], **plain)


def _network(
    path: Path, method: Method, problem: Problem, tensors: Tensors, limit: float | None
) -> nn.Sequential:
    """Scaler, network and, for a rating, the layer that turns its output back into points."""
    with seeded(problem.seed):
        built = fresh_model(method, problem)
    try:
        empty = np.zeros(tensors["0.mean"].shape)
        network = nn.Sequential(Standardise(empty, empty, limit), built)
        if not problem.classify:
            network.append(Standardise(0.0, 1.0))
        network.load_state_dict(tensors)
    except (KeyError, TypeError, RuntimeError) as error:
        raise ValueError(
            f"The weights in {path} do not fit {method.name}: {' '.join(str(error).split())[:300]} "
            "Pass the method that was fitted, with the same sizes."
        ) from error
    return network.eval()
