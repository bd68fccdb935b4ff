"""Imports point one way, and what is public is documented."""

import ast
import importlib
from pathlib import Path

import pytest

import eegbook

PACKAGE = Path(eegbook.__file__).parent
LAYERS = ["data", "features", "models", "evaluation", "studies", "plots", "publish"]


@pytest.mark.parametrize("layer", LAYERS)
def test_no_layer_imports_a_later_one(layer):
    later = tuple(f"eegbook.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                assert not any((prefix + a.name).startswith(later) for a in node.names), path


@pytest.mark.parametrize("name", [*LAYERS[:-1], "page", "exercises"])
def test_every_public_name_is_in_the_manual(name):
    manual = (Path(__file__).parents[1] / "book/reference/api.md").read_text(encoding="utf-8")
    for public in importlib.import_module(f"eegbook.{name}").__all__:
        assert f"`{name}.{public}" in manual
