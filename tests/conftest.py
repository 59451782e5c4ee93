import gc
import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from blank import SAVE_FIGURE, save_blank
from fields import quick_plan, weather
from hypothesis import HealthCheck, settings
from matplotlib.figure import Figure
from patience import PATIENCE

import placement

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


_WITH_ALL_CORES = ("app", "cli", "core", "runs")
_WITH_PICTURES = ("cli", "comparison", "core", "report", "survey")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Outside the folders that test threads and processes, work has one worker unless a test asks for more.

    The test processes fill the cores already, and further workers would only add their overhead. Outside the folders
    that look at figures, those are built but saved blank.
    """
    with pytest.MonkeyPatch.context() as patch:
        if item.path.parent.name not in _WITH_ALL_CORES:
            patch.setattr("placement.core.threads.core_count", lambda: 1)
            patch.setattr("placement.core.processes.core_count", lambda: 1)
        if item.path.parent.name not in _WITH_PICTURES:
            patch.setattr(Figure, "savefig", save_blank)
        return (yield)


@pytest.fixture(scope="session", autouse=True)
def whole_package():
    """Hypothesis also draws the constants of whichever of our modules are loaded.

    With all of them loaded, a test's examples do not depend on which tests its process happened to get before it.
    """
    for package in map(importlib.import_module, ("placement", "placement.objectives", "placement.datasets")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if module.name != "placement.__main__":
                importlib.import_module(module.name)
    gc.freeze()  # so that no later collection walks through all those modules


@pytest.fixture(scope="session")
def data():
    """The folder of real reference data."""
    folder = os.environ.get("PLACEMENT_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("PLACEMENT_DATA does not name the folder of reference data")
    return Path(folder)


@pytest.fixture(scope="session")
def grid_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("grid") / "weather.nc"
    weather().to_netcdf(path)
    return path


@pytest.fixture(scope="session")
def run_folder(tmp_path_factory, grid_file):
    """A finished run over a range of counts. Tests that change it work on a copy."""
    folder = tmp_path_factory.mktemp("run") / "run"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", SAVE_FIGURE)
        placement.plan(grid_file, variable="temp", stations="5:12", interpolator="ok", generations=12, out=folder)
    return folder


@pytest.fixture(scope="session")
def usual_plan():
    """The plan of `quick_plan` with no setting changed. Tests only read it."""
    return quick_plan()


@pytest.fixture
def with_pictures(monkeypatch):
    """Render the figures in a folder whose tests save them blank."""
    monkeypatch.setattr(Figure, "savefig", SAVE_FIGURE)


@pytest.fixture
def without_report(monkeypatch):
    """Leave the report out of the run folders that a test writes. It takes longer than a small plan does."""
    monkeypatch.setattr("placement.api.results.report_files", lambda run, layout: {})


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process. Gives the exit status, standard output and standard error."""
    from placement.cli import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["placement", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return subprocess.CompletedProcess(arguments, ended.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def refused(cli):
    """Run a command that must end with status 2 and one message, and give that message."""

    def run(*arguments):
        done = cli(*arguments)
        errors = [line for line in done.stderr.splitlines() if line.startswith("Error: ")]
        assert (done.returncode, len(errors), done.stdout) == (2, 1, ""), done.stderr
        return errors[0]

    return run


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("no Chromium on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet, timeout=1000 * PATIENCE)
