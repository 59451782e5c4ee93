"""The notebooks, and the promises that the architecture page makes."""

import ast
import graphlib
import importlib
import pkgutil
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from patience import PATIENCE

import placement

ROOT = Path(__file__).parents[2]


def read(path):
    return path.read_text("utf-8")


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
@pytest.mark.full
def test_the_notebook_runs_and_draws(path, monkeypatch, tmp_path):
    monkeypatch.setenv("PLACEMENT_QUICK", "1")
    limits = {"timeout": PATIENCE, "startup_timeout": PATIENCE, "iopub_timeout": PATIENCE}
    ran = NotebookClient(nbformat.read(path, 4), **limits).execute(cwd=tmp_path)
    assert any("image/png" in output.get("data", {}) for cell in ran.cells for output in cell.get("outputs", ()))


SOURCE = ROOT / "placement"
FILES = sorted(path for path in SOURCE.rglob("*.py") if path.parent != SOURCE)
PAGE = read(ROOT / "docs" / "architecture.md")


def imported_by(path):
    """The project's files that a file imports, at any depth of folders and also inside functions."""
    found = set()
    for node in ast.walk(ast.parse(read(path))):
        if isinstance(node, ast.ImportFrom) and (node.level or node.module.split(".")[0] == "placement"):
            module = (path.parents[node.level - 1] if node.level else ROOT).joinpath(*(node.module or "").split("."))
            options = [module.with_suffix(".py"), *(module / f"{alias.name}.py" for alias in node.names)]
            found |= {option for option in options if option in FILES}
    return found


def test_imports_run_down_the_layers_of_the_architecture_page():
    table = PAGE.split("## Layers")[1].split("## ")[0]
    rows = [re.findall(r"`([\w/]+)`", line.split("|")[1]) for line in table.splitlines() if line.startswith("| `")]
    depth = {SOURCE / folder: number for number, row in enumerate(rows) for folder in row}
    layer = {path: next((one for one in path.parents if one in depth), None) for path in FILES}
    assert [path for path in FILES if layer[path] is None] == [SOURCE / "planning" / "__init__.py"]
    assert set(layer.values()) - {None} == set(depth)
    crossing = [(path, other) for path in FILES for other in imported_by(path) if layer[other] != layer[path]]
    assert [(path, other) for path, other in crossing if depth[layer[other]] <= depth[layer[path]]] == []
    assert sum(len(path.relative_to(SOURCE).parts) > 2 for path, _ in crossing) > 500


def test_no_files_import_each_other_in_a_circle():
    imports = {path: imported_by(path) for path in FILES}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports) > 300


def test_the_architecture_page_names_files_and_definitions_that_exist():
    paths = re.findall(r"`([\w/]+/\w+\.py)`", PAGE)
    assert len(paths) > 40
    assert [path for path in paths if not ((SOURCE / path).exists() or (ROOT / path).exists())] == []
    steps = re.findall(r"^\| \d+\. .*? \| (.*?) \| (.*?) \|$", PAGE, re.MULTILINE)
    concepts = re.findall(r"^\| (`[A-Z].*?) \| .*? \| (`.*?) \|$", PAGE, re.MULTILINE)
    assert len(steps) > 10 < len(concepts)
    for names, files in steps + concepts:
        text = "".join(read(SOURCE / path) for path in re.findall(r"`(.*?)`", files))
        assert [name for name in re.findall(r"(\w+)`", names) if not re.search(rf"(def|class) {name}\b", text)] == []


def test_the_built_in_objectives_import_only_public_names():
    for path in (ROOT / "objectives").glob("*.py"):
        for node in ast.walk(ast.parse(read(path))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("placement"):
                assert {alias.name for alias in node.names} <= set(importlib.import_module(node.module).__all__), path
            if isinstance(node, ast.Attribute) and re.match(r"_[a-z]", node.attr):
                assert ast.unparse(node.value) == "self", path


def test_every_public_name_loads():
    assert [name for name in placement.__all__ if not callable(getattr(placement, name))] == []


def test_every_released_name_and_member_is_still_there():
    """Each line of the file has a public name of a release, and then its members."""
    lines = read(ROOT / "tests" / "stored" / "released-names.txt").splitlines()
    assert len(lines) > 80
    for path, *members in map(str.split, lines):
        package, _, name = path.rpartition(".")
        assert name in importlib.import_module(package).__all__
        found = pkgutil.resolve_name(f"{package}:{name}")
        fields = {field for base in getattr(found, "__mro__", ()) for field in vars(base).get("__annotations__", ())}
        assert [member for member in members if not hasattr(found, member) and member not in fields] == [], path
