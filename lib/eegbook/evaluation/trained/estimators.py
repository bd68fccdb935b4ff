"""Estimators as bytes, in skops's format, which names types and holds no code."""

import copy
import importlib
import io
import json
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import mne
from sklearn.base import BaseEstimator

from eegbook.data.formats.arrays import reading
from eegbook.data.formats.limits import check_unpacked
from eegbook.support.choices import listing

#: Beyond what skops trusts: these libraries' estimators, and the parts that follow. None runs
#: code, though scikit-learn believes a tree's indices, so a forged one could crash the process.
_LIBRARIES = ("sklearn.", "pyriemann.", "mne.decoding.", "eegbook.models.", "eegbook.methods.")
_PARTS = (
    "eegbook.methods.simple._covariance",
    "eegbook.methods.simple._square",
    "mne.decoding.transformer._ConstantScaler",
    "numpy.dtype",
    "sklearn.calibration._CalibratedClassifier",
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
    "sklearn.neighbors._ball_tree.BallTree",
    "sklearn.neighbors._kd_tree.KDTree",
    "sklearn.tree._tree.Tree",
    "sklearn.utils._bunch.Bunch",
    "sklearn.utils._metadata_requests.MetadataRequest",
    "sklearn.utils._metadata_requests.MethodMetadataRequest",
)
#: All that these modules define is trusted too: scores, kernels, splitters and optimisers.
_MODULES = (
    "sklearn.feature_selection._mutual_info",
    "sklearn.feature_selection._univariate_selection",
    "sklearn.gaussian_process.kernels",
    "sklearn.metrics._classification",
    "sklearn.metrics._dist_metrics",
    "sklearn.metrics._ranking",
    "sklearn.metrics._regression",
    "sklearn.metrics._scorer",
    "sklearn.model_selection._split",
    "sklearn.neural_network._stochastic_optimizers",
)


def to_bytes(estimator: Any) -> bytes:
    """What is written is read back, since skops also writes functions that it cannot find again."""
    import skops.io  # slow to import

    try:
        content = skops.io.dumps(_converted(copy.deepcopy(estimator), _info_to_json))
        skops.io.loads(content, trusted=skops.io.get_untrusted_types(data=content))
    except Exception as error:
        raise ValueError(
            f"{type(estimator).__name__} cannot be saved without its code ({error}). Give it no "
            "lambda, and define its functions and classes at the top of a module."
        ) from error
    return content


def from_bytes(content: bytes, trusted: Sequence[str], path: Path) -> Any:
    """``path`` is the file that they are from."""
    import skops.io

    with reading(path, "a saved fit"):
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
    check_unpacked(path, "array file", size)
    with reading(path, "a saved fit"):
        types = skops.io.get_untrusted_types(data=content)
    if unknown := [name for name in types if name not in trusted and not _is_known(name)]:
        raise ValueError(
            f"{path} names {listing(unknown)}, which could run code. If you know that code and "
            f"where the file is from, load it with trusted={unknown}."
        )
    with reading(path, "a saved fit"):
        return _converted(skops.io.loads(content, trusted=types), _info_from_json)


def _converted(value: Any, convert: Callable[[Any], Any]) -> Any:
    """An estimator, changed in place, with ``convert`` applied to its attributes and its steps'."""
    if type(value) in (list, tuple):
        return type(value)(_converted(item, convert) for item in value)
    if isinstance(value, BaseEstimator) or type(value).__name__ == "_ConstantScaler":
        vars(value).update({name: _converted(item, convert) for name, item in vars(value).items()})
    return convert(value)


def _info_to_json(value: Any) -> Any:
    """MNE's ``Info`` refuses to be filled key by key, as skops would restore it."""
    return {"mne.Info": json.dumps(value.to_json_dict())} if isinstance(value, mne.Info) else value


def _info_from_json(value: Any) -> Any:
    if type(value) is dict and list(value) == ["mne.Info"]:
        return mne.Info.from_json_dict(json.loads(value["mne.Info"]))
    return value


def _is_known(name: str) -> bool:
    if name in _PARTS:
        return True
    module, _, attribute = name.rpartition(".")
    if not name.startswith(_LIBRARIES) or {"tests", "conftest", "externals"} & set(name.split(".")):
        return False
    try:
        found = getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError):
        return False
    if module in _MODULES and getattr(found, "__module__", None) == module:
        return True
    return isinstance(found, type) and issubclass(found, BaseEstimator)
