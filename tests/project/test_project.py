"""The notebooks, and the promises that the architecture page makes."""

import graphlib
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


def test_imports_run_down_the_layers_of_the_architecture_page():
    table = read(ROOT / "docs" / "architecture.md").split("## Layers")[1].split("## ")[0]
    rows = [re.findall(r"`(\w+)`", line.split("|")[1]) for line in table.splitlines() if line.startswith("| `")]
    depth = {folder: number for number, row in enumerate(rows) for folder in row}
    assert set(depth) == {path.parent.name for path in (ROOT / "placement").glob("*/__init__.py")}
    for path in (ROOT / "placement").glob("*/*.py"):
        for imported in re.findall(r"from \.\.(\w+)", read(path)):
            assert depth[imported] > depth[path.parent.name], (path, imported)


def test_no_files_import_each_other_in_a_circle():
    imports = {}
    for path in (ROOT / "placement").glob("*/*.py"):
        found = re.findall(r"^ *from (\.+)([\w.]*) import ([\w, ]*)", read(path), re.MULTILINE)
        targets = [
            path.parents[len(dots) - 1] / f"{name.strip().replace('.', '/')}.py"
            for dots, module, names in found
            for name in ([module] if module else names.split(","))
        ]
        imports[path] = [target for target in targets if target.exists()]
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) >= len(imports) > 100


def test_every_public_name_loads():
    assert [name for name in placement.__all__ if not callable(getattr(placement, name))] == []
