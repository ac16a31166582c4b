"""Imports go one way through the subpackages, and never in a circle. Lazy and type-only ones count."""

import ast
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import npvopt

PACKAGE = Path(npvopt.__file__).parent
LAYERS = "_version support model parallel estimate planner search analysis files report workbench cli".split()  # noqa: SIM905
# A result reaches the report when asked for its figures, and an entry point reaches the files when handed a path.
# No circle may come of either.
# A study or a plan that is given a data frame has it read as a file is. This is the one circle.
FRAMES = ("npvopt.model.schema", "npvopt.files.frames")
LAZY = [
    FRAMES,
    ("npvopt.estimate.results", "npvopt.report.notebook"),
    ("npvopt.estimate.results", "npvopt.report.columns"),
    ("npvopt.model.arguments", "npvopt.files.studies"),
    ("npvopt.model.arguments", "npvopt.files.plans"),
]


@pytest.fixture(scope="module")
def sources():
    return {path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in PACKAGE.glob("**/*.py")}


def module_of(file):
    return "npvopt." + file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def imports(sources):
    """Each module, one that it imports, and whether it does so at the top of the file."""
    modules = set(map(module_of, sources))
    for file, source in sources.items():
        tree, package = ast.parse(source), ".".join(["npvopt", *file.split("/")[:-1]])
        for node in ast.walk(tree) if "/" in file else ():
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                home = resolve_name("." * node.level + (node.module or ""), package)
                inner = [f"{home}.{alias.name.replace('__version__', '_version')}" for alias in node.names]
                names = [name if name in modules else home for name in inner]
            yield from ((module_of(file), name, node in tree.body) for name in names if name.split(".")[0] == "npvopt")


def upward_imports(sources):
    found = []
    for module, imported, eager in imports(sources):
        own, layer = module.split(".")[1], f"{imported}.".split(".")[1]
        allowed = ["support", "model", own] if own == "planner" else LAYERS[: LAYERS.index(own) + 1]
        if layer not in allowed and ((module, imported) not in LAZY or eager):
            found.append(f"{module} imports {imported}")
    return found


def circle(sources):
    graph = TopologicalSorter()
    for module, imported, _ in imports(sources):
        if (module, imported) != FRAMES:
            graph.add(module, imported)
    try:
        graph.prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_every_subpackage_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS[1:])


def test_imports_go_one_way(sources):
    assert "estimate/kernel/events.py" in sources
    assert upward_imports(sources) == []


def test_no_imports_form_a_circle(sources):
    assert circle(sources) is None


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
    assert len(upward_imports({"estimate/results.py": source})) == 1


@pytest.mark.parametrize(
    ("file", "addition"),
    [
        ("model/resolved.py", "if TYPE_CHECKING:\n    from npvopt.model.study import Study"),
        ("model/plan.py", "def late():\n    from npvopt.model import schedule"),
        ("report/notebook.py", "def late():\n    from npvopt.estimate.evaluation import evaluate"),
    ],
)
def test_a_hidden_circle_is_caught(sources, file, addition):
    near = {
        name: source for name, source in sources.items() if name.startswith(("support/", "model/", "estimate/", file))
    }
    assert module_of(file) in circle(near | {file: f"{sources[file]}\n{addition}"})


def test_no_two_classes_share_a_name(sources):
    homes = defaultdict(list)
    for file, source in sources.items():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(file)
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
