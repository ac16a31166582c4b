"""Imports go one way through the subpackages."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import npvopt

PACKAGE = Path(npvopt.__file__).parent
LAYERS = ["_version", "model", "parallel", "estimate", "search", "analysis", "files", "report", "cli"]
# A result draws its figures, so it reaches the report when asked to.
LAZY = {("estimate/results.py", "npvopt.report.notebook")}


def upward_imports(file, source):
    tree, package = ast.parse(source), ".".join(["npvopt", *file.split("/")[:-1]])
    allowed = LAYERS[: LAYERS.index(file.split("/")[0]) + 1]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"npvopt.{alias.name}" for alias in node.names] if module == "npvopt" else [module]
        else:
            continue
        for name in names:
            top, layer, *_ = [*name.replace("__version__", "_version").split("."), ""]
            if top == "npvopt" and layer not in allowed and ((file, name) not in LAZY or node in tree.body):
                yield f"{file}:{node.lineno} imports {name}"


def test_every_subpackage_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS[1:])


def test_imports_go_one_way():
    files = {path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in PACKAGE.glob("*/**/*.py")}
    assert "estimate/kernel/events.py" in files
    assert [found for file, source in files.items() for found in upward_imports(file, source)] == []


@pytest.mark.parametrize(
    "source",
    [
        "import npvopt",
        "import npvopt.cli",
        "from npvopt import optimize",
        "from ..search import results",
        "from npvopt.report.notebook import figures",
        "def late():\n    from npvopt.files.studies import load_study",
    ],
)
def test_an_upward_import_is_caught(source):
    assert len(list(upward_imports("estimate/results.py", source))) == 1
