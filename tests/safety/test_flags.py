"""No command drops an option."""

import numpy as np
import pandas as pd
import pytest
import typer.main
import xarray as xr
from fields import quick_plan, weather

import placement
from placement.cli import load_commands

COMMANDS = typer.main.get_command(load_commands()).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_a_flag_that_takes_one_value_is_refused_twice(refused, name):
    options = [one for one in COMMANDS[name].params if one.param_type_name == "option" and not one.multiple]
    assert options
    for option in options:
        flag = option.opts[0]
        if option.secondary_opts:
            assert "contradict" in refused(name, flag, option.secondary_opts[0])
        elif not option.is_flag:
            assert f"{flag} takes one value" in refused(name, flag, 1, f"{flag}=2")


@pytest.mark.parametrize(
    "command",
    [
        "report run --limit stations=4 --limit stations=5",
        "report run --weight stations=1 --weight stations=2",
        "sweep run/study.toml --out new --vary seed=1 --vary seed=2",
        "inspect weather.nc --select level=1 --select level=2",
    ],
)
def test_a_name_is_refused_twice_in_a_flag_that_may_be_repeated(refused, files, command):
    assert "once" in refused(*command.split())


def test_several_tables_of_existing_stations_and_of_sites_all_count(cli, files, without_report):
    table = pd.read_csv("readings.csv").drop(columns="temp")
    for name, rows in {"a": [0, 9], "b": [20, 9], "c": [5], "d": [30]}.items():
        table.iloc[rows].to_csv(f"{name}.csv", index=False)
    command = "plan weather.nc --variable temp --add 2 --existing a.csv --existing b.csv --sites c.csv --sites d.csv"
    assert cli(*command.split(), "--out", "new", "--generations", 1, "--holdout", 0).returncode == 0
    assert set(pd.read_csv("new/recommended.csv").station) == set(table.station[[0, 9, 20, 5, 30]])
    assert placement.Study.load("new/study.toml").existing == (str(files / "a.csv"), str(files / "b.csv"))


def test_several_lists_of_recorded_stations_all_stay():
    records = placement.datasets.hill_records(10, 40, faults=False)
    lists = [pd.DataFrame({"station": names}) for names in (["H01", "H02"], ["H02", "H03"])]
    plan = placement.plan(records, variable="temp", stations=4, existing=lists, holdout=0, generations=1)
    assert {"H01", "H02", "H03"} < set(plan.recommended.station)


def test_slopes_are_those_of_the_terrains_own_cells():
    grid = weather().drop_vars("elevation")
    x, y = np.arange(599_500, 621_600, 100.0), np.arange(5_199_500, 5_217_600, 100.0)
    ridges = 30 * np.sin(2 * np.pi * x / 1000) * (x < 612_400)  # they average out within each planning cell
    terrain = xr.DataArray(500 + ridges + 0 * y[:, None], {"y": y, "x": x}, name="elevation", attrs={"units": "m"})
    plan = quick_plan(grid, elevation=terrain, max_slope=5, holdout=0)
    assert plan.layouts.x.min() > 612_400
