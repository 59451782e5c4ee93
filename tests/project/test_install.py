"""An installation in which nothing can be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import placement

ROOT = Path(__file__).parents[2]
SHOW_CACHE = "from placement.geostat.kernels import invert_systems; print(invert_systems.stats.cache_path)"
pytestmark = pytest.mark.skipif(os.name != "posix", reason="Numba asks Windows itself for the user's cache folder")


@pytest.fixture
def python(tmp_path):
    """Runs Python on a copy of the package, with no cache folder beside the source or in the home.

    Root ignores permissions, so plain files stand where those folders would have to be made.
    """
    package = tmp_path / "site" / "placement"
    sources = {"placement": package, "objectives": package / "objectives", "datasets": package / "datasets"}
    for source, target in sources.items():
        shutil.copytree(ROOT / source, target, ignore=shutil.ignore_patterns("__pycache__"))
    for module in package.rglob("*.py"):
        (module.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "temporary").mkdir()
    usual = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "MPL", "XDG_"))}
    usual |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "temporary")}

    def run(*arguments, **variables):
        command = [sys.executable, *arguments]
        done = subprocess.run(command, cwd=package.parent, env=usual | variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run


@pytest.mark.full
def test_a_plan_and_its_report_need_no_cache_folder(python, grid_file, tmp_path):
    settings = ["--variable=temp", "--stations=5", "--interpolator=ok", "--generations=2"]
    python("-m", "placement", "plan", grid_file, *settings, "--out", tmp_path / "run")
    assert len(placement.load_run(tmp_path / "run").recommended) == 5
    assert (tmp_path / "run/report.pdf").is_file()
    assert list((tmp_path / "temporary").iterdir()) == []
    assert python("-c", SHOW_CACHE) == "None"


@pytest.mark.full
@pytest.mark.parametrize("variable", ["HOME", "NUMBA_CACHE_DIR"])
def test_a_folder_of_the_users_own_still_holds_the_cache(python, tmp_path, variable):
    cache = python("-c", SHOW_CACHE, **{variable: str(tmp_path / "mine")})
    assert Path(cache).is_relative_to(tmp_path / "mine")
