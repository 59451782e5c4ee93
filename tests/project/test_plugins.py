"""The objective, the limit and the model of the architecture page work with no change to the source."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import manual
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pykrige.ok import OrdinaryKriging
from serving import served

import placement
from placement.model.loading import stored_model_of

PAGE = (manual.ROOT / "docs" / "architecture.md").read_text("utf-8")
QUICK = ("--generations", 3, "--population", 16)
pytestmark = pytest.mark.usefixtures("installed", "without_report")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The page's files, and what installing their package would record."""
    folder = tmp_path_factory.mktemp("plugins")
    (folder / "my_plugins").mkdir()
    for name, text in re.findall(r"```python\n# (my_plugins/\w+\.py)\n(.*?)```", PAGE, re.DOTALL):
        (folder / name).write_text(text, "utf-8")
    groups = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])["project"]["entry-points"]
    metadata = folder / "my_plugins-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: my-plugins\nVersion: 1\n")
    lines = [f"[{group}]\n{name} = {target}\n" for group, points in groups.items() for name, target in points.items()]
    (metadata / "entry_points.txt").write_text("".join(lines))
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield


@pytest.fixture
def follow(cli, coarse_examples, tmp_path, monkeypatch):
    """Run the commands of one section, with a short search."""
    monkeypatch.chdir(shutil.copytree(coarse_examples, tmp_path / "examples"))

    def run(section):
        block = re.search(rf"### {section}\n.*?```sh\n(.*?)```", PAGE, re.DOTALL)[1]
        for command in manual.commands_in(block):
            done = cli(*command.words[1:], *(QUICK if command.words[1] == "plan" else ()))
            assert done.returncode == 0, done.stderr

    return run


def test_an_objective_gets_its_column_and_its_label(follow):
    follow("Add an objective")
    low = placement.load_run("low")
    assert low.front["high-sites"].tolist() == (low.layouts.elevation > 500).groupby(low.layouts.layout).sum().tolist()
    assert "Easiest to service" in [role for pick in low.record.shortlist for role in pick.roles]


@pytest.mark.full
def test_a_limit_holds_in_the_plan_its_reserves_a_revision_and_the_page(follow):
    follow("Add a limit")
    free = placement.plan("weather.nc", variable="temp", stations=8, generations=3, holdout=0)
    assert np.ptp(free.recommended.elevation) > 400
    for run in map(placement.load_run, ("level", "still-level")):
        assert run.layouts.groupby("layout").elevation.agg(np.ptp).max() <= 300.01
        heights = run.recommended.set_index("station").elevation
        assert len(run.reserves) >= 8
        for reserve in run.reserves.itertuples():
            assert np.ptp([*heights.drop(reserve.station), reserve.elevation]) <= 300.01

    middle = placement.load_run("level").recommended.elevation.mean()
    cells = xr.load_dataset("weather.nc").elevation.to_dataframe().reset_index()
    far = cells.loc[(cells.elevation - middle).abs().idxmax()]
    with pytest.raises(placement.InputError, match=r"span \d+ m in height, and only 300 m are allowed"):
        placement.revise("level", place={"S1": (far.lon, far.lat)})
    with served(Path("level")) as client:
        added = client.edit("add-best")
        assert (len(added["stations"]), added["breaches"]) == (9, [])
        (breach,) = client.edit("move", station="S1", places=[[far.lon, far.lat]], in_table=True)["breaches"]
        assert "S1" in breach["stations"] and "only 300 m are allowed" in breach["reason"]
        assert "only 300 m are allowed" in json.dumps([client.edit("save", name="broken"), client.ask("status")])
    assert not Path("broken").exists()


def test_a_third_kind_of_model_plans_saves_maps_and_revises(follow):
    follow("Add a model")
    run = placement.load_run("alike")
    assert (run.record.format_version, run.record.interpolator.reason) == (
        9,
        "It takes the weather to vary alike everywhere.",
    )
    assert placement.evaluate(run="alike").expected["field-rmse"] == pytest.approx(
        run.expected["field-rmse"][run.record.recommended]
    )

    model = stored_model_of(run, "alike")
    variogram = model.variables[0].variogram
    ordinary = placement.evaluate(
        "weather.nc", run.recommended[["lon", "lat"]], variable="temp", objective="field-rmse"
    )
    assert str(variogram) == ordinary.parameters["variogram"]
    readings = pd.read_csv("readings.csv")
    found = xr.load_dataset("alike.nc")
    stations = model.space.points(readings.lon.to_numpy(), readings.lat.to_numpy())
    cells = model.space.points(*(axis.ravel() for axis in np.meshgrid(found.lon, found.lat)))
    parameters = {"psill": variogram.psill, "range": variogram.range, "nugget": variogram.nugget}
    values, variances = OrdinaryKriging(*stations.T, readings["temp (degC)"], "exponential", parameters).execute(
        "points", *cells.T
    )
    np.testing.assert_allclose(found.temp.values.ravel(), values, atol=1e-3)
    np.testing.assert_allclose(found.temp_sd.values.ravel(), np.sqrt(variances.clip(0)), atol=1e-3)

    revised = placement.load_run("still-alike")
    moved = revised.recommended.merge(run.recommended, on="station", suffixes=("", "_before"))
    assert moved.station[(moved.x != moved.x_before) | (moved.y != moved.y_before)].tolist() == ["S1"]
    assert revised.expected["field-rmse"][1] == pytest.approx(
        run.expected["field-rmse"][run.record.recommended], rel=0.1
    )
