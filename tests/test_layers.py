"""Imports point one way, modules keep their private names, and what is public is documented."""

import ast
import graphlib
import importlib
from pathlib import Path

import pytest

import eegbook
import surface

PACKAGE = Path(eegbook.__file__).parent
LAYERS = (
    "support data features models fast training methods runs evaluation studies plots page "
    "exercises publish cli __main__"
).split()
SOURCES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): (
        path.read_text(encoding="utf-8")
    )
    for path in PACKAGE.rglob("*.py")
}


def imports(sources):
    """Each module's imports from the package, also those inside functions or for types alone."""
    graph = {module: set() for module in sources}
    for module, source in sources.items():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[module] |= {name if name in sources else node.module for name in names}
    return {module: found & set(sources) for module, found in graph.items()}


def borrowed(source):
    """Private names that a module imports, or reads from an object without defining them itself."""
    nodes = list(ast.walk(ast.parse(source)))
    own = {n.name for n in nodes if isinstance(n, ast.FunctionDef | ast.ClassDef)}
    attributes = [n for n in nodes if isinstance(n, ast.Attribute)]
    own |= {
        n.attr for n in attributes if ast.unparse(n.value) == "self" and type(n.ctx) is ast.Store
    }
    used = {n.attr for n in attributes} - own
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("eegbook"):
            used |= {*node.module.split("."), *(alias.name for alias in node.names)}
    return {name for name in used if name.startswith("_") and not name.endswith("__")}


def test_no_layer_imports_a_later_one():
    def rank(module):
        return -1 if module == "eegbook" else LAYERS.index(module.split(".")[1])

    pairs = [(module, other) for module, found in imports(SOURCES).items() for other in found]
    assert len(pairs) > 200 and not [pair for pair in pairs if rank(pair[1]) > rank(pair[0])]


def test_there_is_no_import_cycle():
    graphlib.TopologicalSorter(imports(SOURCES)).prepare()
    cycle = {"a": "def f():\n import b", "b": "if TYPE_CHECKING:\n from a import f"}
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports(cycle)).prepare()


def test_no_module_uses_anothers_private_names():
    # MNE keeps a file's units and rates nowhere else; os._exit ends a process at once.
    of_libraries = {"_orig_units", "_raw_extras", "_exit"}
    found = {module: borrowed(source) - of_libraries for module, source in SOURCES.items()}
    assert not {module: names for module, names in found.items() if names}
    assert borrowed("from eegbook._a import _b\nexperiment._key()") == {"_a", "_b", "_key"}


def test_training_knows_no_trials_and_runs_no_method():
    unknown = {"eegbook.training": "eegbook.data", "eegbook.runs": "eegbook.methods"}
    for module, found in imports(SOURCES).items():
        for package, other in unknown.items():
            assert not (module.startswith(package) and any(m.startswith(other) for m in found))


@pytest.mark.parametrize("name", surface.MODULES)
def test_every_public_name_is_in_the_manual(name):
    manual = (Path(__file__).parents[1] / "book/reference/api.md").read_text(encoding="utf-8")
    for public in importlib.import_module(f"eegbook.{name}").__all__:
        assert f"`{name}.{public}" in manual
