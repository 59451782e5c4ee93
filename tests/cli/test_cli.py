import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from fields import weather

import placement
from placement import InputError, Study
from placement.report import baselines

QUICK = ("--variable=temp", "--stations=5", "--interpolator=ok", "--generations=2")


def test_help_groups_the_commands_and_loads_nothing_heavy():
    code = "import sys, atexit; atexit.register(lambda: print({'numpy', 'pydantic'} & set(sys.modules)))"
    command = [sys.executable, "-c", f"{code}; from placement.cli import main; main()", "--help"]
    out = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert out.endswith("set()\n")
    assert (
        out.index("Plan a network")
        < out.index("Work with files")
        < out.index("Survey without")
        < out.index("Run a network")
    )


@pytest.mark.parametrize(
    ("command", "flag"), [((), "--version"), (("plan",), "--no-screen"), (("map",), "--overwrite")]
)
def test_help_shows_no_type_beside_a_flag_that_takes_no_value(cli, command, flag):
    page = cli(*command, "--help").stdout
    assert flag in page and "bool" not in page.lower()


def test_every_public_name_loads():
    assert all(getattr(placement, name) for name in placement.__all__)
    assert placement.datasets.lakes().is_file()


def test_the_demo_names_its_data_sets(refused, tmp_path):
    assert "lakes" in refused("demo", "--data", "lake", "--out", tmp_path / "demo")


@pytest.mark.full
def test_the_demo_plans_a_range_and_tells_what_was_gained_and_how_to_go_on(cli, tmp_path):
    done = cli("demo", "--out", tmp_path / "demo")
    plan = placement.load_run(tmp_path / "demo")
    assert (plan.front.stations.min(), plan.front.stations.max()) == (5, 30)
    assert plan.summary() in " ".join(done.stdout.split())
    assert "placement serve" in done.stdout.splitlines()[-1]
    assert plan.record.validation.gain_over_even.low > 0.05
    assert "less error than" in plan.summary()
    bars, curves = baselines.same_size(plan), baselines.curves(plan)
    for kind, rows in curves.items():
        assert rows[rows[:, 0] == len(plan.recommended), 2] == pytest.approx([bars[kind]])
    assert (tmp_path / "demo/report.html").stat().st_size < 5e6


@pytest.fixture(scope="module")
def bad(tmp_path_factory):
    folder, grid = tmp_path_factory.mktemp("bad"), weather()
    grid.assign(
        empty=grid.temp * np.nan, dry=grid.temp * 0, wind_direction=grid.temp.assign_attrs(units="degrees")
    ).to_netcdf(folder / "good.nc")
    for kind in ("NETCDF4", "NETCDF3_CLASSIC"):
        grid.to_netcdf(folder / f"{kind}.nc", format=kind)
        (folder / f"{kind}.nc").write_bytes((folder / f"{kind}.nc").read_bytes()[:-200])
    (folder / "nothing.nc").touch()
    (folder / "text.nc").write_text("<html>Not found</html>")
    (folder / "typo.toml").write_text('grid = "good.nc"\nstatoins = 5\n')
    (folder / "broken.toml").write_text('grid = "good.nc\n')
    (folder / "newer.toml").write_text("format_version = 99\n")
    return folder


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.nc --stations 5", "absent.nc does not exist"),
        ("NETCDF4.nc --stations 5", "truncated or damaged"),
        ("NETCDF3_CLASSIC.nc --stations 5", "truncated or damaged"),
        ("text.nc --stations 5", "truncated or damaged"),
        ("nothing.nc --stations 5", "is empty"),
        ("good.nc --stations 5", "several variables: temp, rain"),
        ("good.nc --stations 5 --variable tmp", "Did you mean 'temp'? Choose from: elevation, temp, rain"),
        ("good.nc --stations 5 --variable empty", "every value of 'empty' is missing"),
        ("good.nc --stations 5 --variable dry", "'dry' is constant"),
        ("good.nc --stations 5 --variable wind_direction", "components"),
        ("good.nc --stations 397 --variable temp", "397 new stations do not fit: there are 396 free cells"),
        ("good.nc --stations 9:3 --variable temp", "Give a count such as 20"),
        ("good.nc --variable temp", "Say how many stations"),
        ("good.nc --stations 5 --variable temp --objective feild-rmse", "Did you mean 'field-rmse'"),
        ("good.nc --stations 5 --variable temp --objective block-loss:sise=2km", "Did you mean 'size'"),
        ("good.nc --stations 5 --variable temp --objective loocv --objective loocv", "would occur twice"),
        ("good.nc --stations 5 --variable temp --min-spacing 2parsec", "like 500m or 2km"),
        ("good.nc --stations 5 --variable temp --holdout 2", "'holdout' cannot be 2.0"),
        ("good.nc --stations 5 --variable temp --elevation dem", "no variable 'dem'"),
        ("typo.toml", "typo.toml: There is no setting 'statoins'. Did you mean 'stations'?"),
        ("broken.toml", "line 1"),
        ("newer.toml", "Upgrade"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(refused, bad, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(bad)
    assert message in refused("plan", *arguments.split(), "--out", tmp_path / "run")
    assert not list(tmp_path.iterdir())


@pytest.mark.full
def test_a_run_is_replaced_only_when_asked_and_users_files_survive(cli, refused, run_folder, grid_file, tmp_path):
    out = shutil.copytree(run_folder, tmp_path / "run")
    (out / "my notes.txt").write_text("mine")
    assert "--overwrite" in refused("plan", grid_file, *QUICK, "--out", out)
    assert (out / "front.csv").read_bytes() == (run_folder / "front.csv").read_bytes()
    assert cli("plan", grid_file, *QUICK, "--out", out, "--overwrite").returncode == 0
    assert len(pd.read_csv(out / "recommended.csv")) == 5
    assert (out / "my notes.txt").read_text() == "mine"
    folders = {int(path.name) for path in (out / "networks").iterdir()}
    assert folders == set(pd.read_csv(out / "choices.csv").layout[1:])


def test_a_folder_of_other_files_is_never_replaced(refused, grid_file, tmp_path):
    (tmp_path / "thesis.txt").write_text("years of work")
    assert "not a run folder" in refused("plan", grid_file, *QUICK, "--out", tmp_path, "--overwrite")
    assert (tmp_path / "thesis.txt").exists()


def test_a_study_files_paths_are_relative_to_it_and_flags_override_it(tmp_path, grid_file):
    shutil.copy(grid_file, tmp_path / "g.nc")
    (tmp_path / "s.toml").write_text(
        'grid = "g.nc"\nvariables = "temp"\nelevation = "elevation"\nstations = 9\nmin-spacing = "2km"'
    )
    study = Study.load(tmp_path / "s.toml", stations=4)
    assert (study.grid, study.variable, study.elevation) == ((str(tmp_path / "g.nc"),), ("temp",), "elevation")
    assert (study.stations, study.min_spacing) == (4, "2km")
    with pytest.raises(InputError, match="Did you mean 'seed'"):
        placement.plan(study, sed=1)


def test_a_study_that_held_python_objects_says_so(tmp_path):
    (tmp_path / "s.toml").write_text(Study(grid=weather(), stations=3).to_toml())
    with pytest.raises(InputError, match="'grid' was a Python object"):
        Study.load(tmp_path / "s.toml")


def test_evaluate_prints_only_json(cli, run_folder, grid_file):
    done = cli("evaluate", grid_file, "--layout", run_folder / "recommended.csv", "--variable", "temp", "--json")
    assert set(json.loads(done.stdout)["scores"]) == {
        "field-rmse",
        "block-loss",
        "loocv",
        "corner-rmse",
        "kriging-variance",
    }


def test_evaluate_takes_limits_only_in_a_comparison(refused, run_folder, grid_file):
    assert "Only a comparison takes --min-spacing" in refused(
        "evaluate", grid_file, "--layout", run_folder / "recommended.csv", "--min-spacing=2km"
    )


@pytest.mark.usefixtures("without_report")
@pytest.mark.full
def test_sweep_writes_a_run_for_each_value_and_resumes(cli, run_folder, tmp_path):
    command = (
        "sweep",
        run_folder / "study.toml",
        "--vary",
        "stations=4,6",
        "--vary",
        "generations=1",
        "--out",
        tmp_path,
    )
    assert cli(*command).returncode == 0
    assert pd.read_csv(tmp_path / "sweep.csv").recommended_stations.tolist() == [4, 6]
    written = (tmp_path / "run-2/run.json").stat().st_mtime_ns
    assert (cli(*command).returncode, cli(*command, "--resume").returncode) == (2, 0)
    assert (tmp_path / "run-2/run.json").stat().st_mtime_ns == written
