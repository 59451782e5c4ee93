"""Every public name shows and describes its arguments, and one description serves each use."""

import doctest
import importlib
import inspect
import subprocess
import sys
import tomllib

import docstring_parser
import pytest
import typer.main
from fields import quick_plan, readings, weather
from manual import ROOT

import placement
from placement.api.descriptions import descriptions
from placement.api.planning import as_study
from placement.cli import load_commands
from placement.planning.study.settings import SETTINGS, SWEEPABLE, setting_for

PACKAGES = [placement, *(getattr(placement, n) for n in ("compression", "datasets", "recovery", "survey", "tracking"))]
PUBLIC = {name: getattr(package, name) for package in PACKAGES for name in package.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
BUILT_BY_USERS = [
    *("AdaptiveSurvey", "AnomalyKriging", "BandLimited", "Canopy", "ClusteredSpline", "ElevationKriging"),
    *("GridOptions", "InverseDistance", "Kriging", "Objective", "Outages", "SparseRecovery", "TableOptions"),
    *("ThinPlateSpline", "Tracker", "Variogram"),
]
SOURCES = [path for folder in ("placement", "objectives", "datasets") for path in sorted((ROOT / folder).rglob("*.py"))]
WITH_EXAMPLES = [
    pytest.param(path, marks=[pytest.mark.full] if "placement.plan(" in text else [])
    for path in SOURCES
    if ">>>" in (text := path.read_text("utf-8"))
]
COMMANDS = list(typer.main.get_command(load_commands()).commands)


@pytest.mark.parametrize("name", FUNCTIONS + BUILT_BY_USERS)
def test_the_docstring_has_every_parameter_the_result_and_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    parsed = docstring_parser.parse(text, docstring_parser.Style.NUMPYDOC)
    parameters = inspect.signature(PUBLIC[name]).parameters
    described = [one.lstrip("*") for entry in parsed.params for one in entry.arg_name.split(", ")]
    assert sorted(described) == sorted(parameters.keys() - {"values"} if name in BUILT_BY_USERS else parameters)
    assert all(parameters[one].annotation is not inspect.Parameter.empty for one in described)
    assert (parsed.returns is not None) == (name in FUNCTIONS)
    assert ">>>" in text


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda p: p.stem)
def test_docstring_examples(path, tmp_path, monkeypatch):
    """Each must bring its own imports, as a reader's copy of it would."""
    monkeypatch.chdir(tmp_path)
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("placement.")
    outcome = doctest.testmod(importlib.import_module(f"placement.{name}"), globs={})
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


def test_the_signature_of_plan_has_every_key_of_a_study():
    keys = {key.removesuffix("_on") for key in placement.Study.model_fields} - {"grid"}
    assert set(inspect.signature(placement.plan).parameters) == keys | {"source", "progress", "aliases"}


def test_only_the_settings_that_are_given_override_a_study():
    study = placement.Study(grid=weather(), variable="temp", stations=5, seed=3, min_spacing="2km", generations=1)
    repeated = tomllib.loads(placement.plan(study, min_spacing=None, holdout=0, objectives=["field-rmse"]).study)
    assert (repeated["seed"], repeated["objective"], "min_spacing" in repeated) == (3, ["field-rmse"], False)
    with pytest.raises(placement.InputError, match="Did you mean 'stations'"):
        placement.plan(study, station=4)
    with pytest.raises(placement.InputError, match="'variables' and 'variable' are one setting"):
        placement.plan(study, variables="rain", variable="temp")


def test_one_description_serves_the_help_the_reference_and_the_study_file(monkeypatch):
    (text,) = descriptions("plan")["min_spacing"]
    assert text in inspect.getdoc(placement.plan)
    assert text in (ROOT / "docs" / "settings.md").read_text("utf-8")
    assert f"# {text}\nmin_spacing = " in quick_plan(min_spacing="2km", holdout=0).study
    monkeypatch.setenv("COLUMNS", "300")
    shown = subprocess.run([sys.executable, "-m", "placement", "plan", "--help"], capture_output=True, text=True)
    assert text in shown.stdout


def test_a_study_file_with_descriptions_reads_back_the_same(tmp_path):
    grid, existing = tmp_path / "weather.nc", tmp_path / "stations.csv"
    weather().expand_dims(level=[700, 850]).to_netcdf(grid)
    readings(3).to_csv(existing, index=False)
    settings = {"select": {"level": 850}, "existing": existing, "tables": {"decimal": "."}, "holdout": 0}
    text = quick_plan(grid, **settings).study
    (tmp_path / "study.toml").write_text(text, "utf-8")
    study = as_study(tmp_path / "study.toml", {})
    assert (study.select, study.tables.decimal, study.stations) == ({"level": "850"}, ".", 6)
    assert tomllib.loads(study.to_toml()) == tomllib.loads(text)


@pytest.fixture(scope="module")
def help_pages():
    """Each command's help from one new process, followed by the numerical libraries that were loaded by then."""
    code = f"""
import sys
from placement.cli import load_commands
for command in {COMMANDS!r}:
    print("NEXT PAGE")
    load_commands()([command, "--help"], standalone_mode=False)
    print([name for name in ("numpy", "pandas", "numba", "scipy") if name in sys.modules])
"""
    shown = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    return dict(zip(COMMANDS, shown.split("NEXT PAGE\n")[1:], strict=True))


@pytest.mark.parametrize("command", COMMANDS)
def test_the_help_is_whole_and_loads_no_numerical_library(help_pages, command):
    shown = help_pages[command]
    assert shown.endswith("[]\n") and "<bool>" not in shown and "`" not in shown


def test_the_flags_of_plan_and_the_text_of_sweep_follow_the_declared_settings():
    command = typer.main.get_command(load_commands()).commands["plan"]
    flags = {flag for parameter in command.params for flag in parameter.opts}
    names = {setting_for(key) for key in SETTINGS} - {"grid"}
    assert {f"--{name.replace('_', '-')}" for name in names} <= flags
    listed = descriptions("sweep")["vary"][1].split("varied: ")[1].split(".")[0]
    assert set(listed.replace(" and ", ", ").split(", ")) == set(SWEEPABLE)


def test_planning_leaves_the_drawing_libraries_to_the_process_that_draws():
    code = "import sys, placement; placement.plan; print({'matplotlib', 'pypdf', 'scipy.stats'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
