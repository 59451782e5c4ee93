"""`audit`, against brute force and against faults that were planted."""

import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Geod

import placement
from placement import InputError
from placement.auditing.closures import TOLERATED, closing_order
from placement.auditing.reporting import Reporting
from placement.core.observations import Series
from placement.datasets.records import hill_records, hill_terrain
from placement.planning.sources.loading import load_source, make_task
from placement.planning.study.schedule import Schedule


@pytest.fixture(scope="module")
def records():
    found = hill_records(stations=16, days=160, faults=False)[["temp"]]
    found["temp"].loc[{"station": "H04", "time": slice("2021-03-01", None)}] = np.nan
    return found


@pytest.fixture(scope="module")
def audit(records):
    return placement.audit(records, elevation=hill_terrain(), interval="1d", spacing="25km")


@pytest.fixture(scope="module")
def task(records):
    study = placement.Study(grid=records, elevation=hill_terrain(), add=1)
    with pytest.warns(placement.InputWarning, match="silent"):
        return make_task(study, load_source(study))


def as_table(records):
    return records.to_dataframe().reset_index().dropna()


def test_the_error_if_closed_is_that_of_kriging_each_reading_from_the_others(audit, task):
    series = task.observations.series[0]
    recorded = task.sites.cells + np.arange(16)
    reports = (audit.stations.status != "stopped").to_numpy()
    misses = np.full(series.values.shape, np.nan)
    for fold in Schedule.of(task.study, task.observations.steps).folds:
        model = task.fit(fold.training, task.interpolators["anomaly"])
        scale, estimator = model.preparation.scales[0], model.estimators[0]
        kernel = estimator.kernel(recorded, recorded)
        departures = series.values - estimator.means_at(recorded, series.times) * scale
        for step in fold.held.steps[0]:
            for station in range(16):
                others = reports & np.isfinite(departures[step]) & (np.arange(16) != station)
                weights = np.linalg.solve(kernel[np.ix_(others, others)], kernel[others, station])
                misses[step, station] = weights @ departures[step, others] - departures[step, station]
    np.testing.assert_allclose(audit.stations.error_if_closed, np.sqrt(np.nanmean(misses**2, axis=0)), rtol=1e-4)


def test_each_closure_is_the_one_that_adds_least_by_brute_force(task):
    estimator = task.fit(
        Schedule.of(task.study, task.observations.steps).published, task.interpolators["anomaly"]
    ).estimators[0]
    network = task.sites.cells + np.delete(np.arange(16), 3)
    kernel = estimator.kernel(network, network)
    noisy = kernel + np.diag(estimator.reliability.outage_noise[network])

    def variances(closed):
        found = []
        for station in range(15):
            others = np.setdiff1d(np.arange(15), [*closed, station])
            toward = kernel[others, station]
            found.append(kernel[station, station] - toward @ np.linalg.solve(noisy[np.ix_(others, others)], toward))
        return np.array(found)

    order = closing_order(estimator, network, np.ones(15, bool))
    assert len(order) >= 2
    typical = np.median(variances([])) * (1 + 1e-9)
    for count, station in enumerate(order):
        offers = [one for one in range(15) if one not in order[:count] and variances(order[:count])[one] <= typical]
        assert station == min(offers, key=lambda one: variances([*order[:count], one]).sum())


def test_of_two_stations_side_by_side_one_is_redundant_within_the_tolerance(records):
    twin = records.sel(station=["H02"]).assign_coords(station=["twin"])
    twin = twin.assign_coords(lon=twin.lon + 0.01) + np.random.default_rng(0).normal(0, 0.1, twin.temp.shape)
    third = twin.assign_coords(station=["third"], lat=twin.lat + 0.01)
    third = third + np.random.default_rng(1).normal(0, 0.1, twin.temp.shape)
    found = placement.audit(xr.concat([records, twin, third], "station"))
    status = found.stations.set_index("station").status
    assert sorted(set(status[["H02", "twin", "third"]])) == ["redundant", "reporting"]
    redundancy = found._state.redundancy
    assert redundancy.before < redundancy.after <= (1 + TOLERATED) * redundancy.before


def test_distances_are_to_the_nearest_station_that_reports(audit):
    table = audit.stations.set_index("station")
    for name, row in table.iterrows():
        others = table.drop([name, "H04"], errors="ignore")
        metres = Geod(ellps="WGS84").inv([row.lon] * len(others), [row.lat] * len(others), others.lon, others.lat)[2]
        assert row.nearest_km == pytest.approx(min(metres) / 1000, rel=0.005)


def test_completeness_is_the_share_of_the_readings_that_are_there(audit, records):
    present = records.temp.notnull().to_pandas().reindex(columns=audit.stations.station)
    np.testing.assert_allclose(audit.stations.completeness, present.mean())
    np.testing.assert_allclose(audit.completeness, present.resample("MS").mean().T)


@pytest.mark.parametrize(("step", "count"), [("D", 1200), ("MS", 600), ("YS", 40), ("3h", 9000)])
def test_steps_at_which_no_station_reports_count_as_missed(step, count):
    times = pd.date_range("1990-01-01", periods=count, freq=step)
    present = pd.Series(np.random.default_rng(0).random(count) < 0.8, times)
    present.iloc[[0, -1]] = True
    labels = tuple(times[present].strftime("%Y-%m-%dT%H:%M:%S"))
    found = Reporting.of(Series("temp", np.ones((len(labels), 1)), labels), "")
    assert found.overall[0] == pytest.approx(present.mean())
    np.testing.assert_allclose(found.by_period[0], present.resample("YS").mean())


def test_recent_readings_are_due_once_in_each_interval_from_when_a_station_opened():
    times = pd.date_range("2020-01-01", periods=24 * 500, freq="h")
    values = np.ones((len(times), 4))
    values[times.hour % 3 != 0, 1] = np.nan
    values[:-240, 2] = np.nan
    values[24 * 100 :, 3] = np.nan
    series = Series("temp", values, tuple(times.strftime("%Y-%m-%dT%H:%M:%S")))
    np.testing.assert_allclose(Reporting.of(series, "", 3600).recent, [1, 1 / 3, 1, 0])
    found = Reporting.of(series, "", 3 * 3600)
    np.testing.assert_allclose(found.recent, [1, 1, 1, 0])
    assert found.is_gone.tolist() == [False, False, False, True]


def test_a_short_record_calls_no_station_redundant(records):
    found = placement.audit(records.isel(time=slice(20)))
    assert set(found.stations.status) == {"reporting"}
    assert "too few to find most faults" in found.summary()


def test_the_spacing_and_the_bands_follow_from_the_terrain(audit):
    terrain = hill_terrain().values
    for band in audit.bands.itertuples():
        assert band.area == pytest.approx(((terrain >= band.above) & (terrain < band.below)).mean(), abs=0.002)
        own = audit.stations[audit.stations.status != "stopped"].elevation
        assert band.stations == own.between(band.above, band.below, "left").sum()
    assert audit._state.ground.spacing == pytest.approx(1000 * np.sqrt(2 * 76.8 * 111.2 / 15), rel=0.02)
    assert "misses the spacing" in audit.summary()


def test_the_error_of_the_map_is_the_one_that_a_plan_starts_from(audit, records):
    plan = placement.plan(records, elevation=hill_terrain(), add=1, generations=1)
    assert audit._state.ground.error == pytest.approx(plan.record.records.present_error, rel=0.01)


def test_planted_faults_are_named_at_their_stations():
    table = placement.audit(hill_records(stations=14, days=240), variable="temp").stations.set_index("station")
    planted = {"H03": "stuck", "H05": "shift", "H07": "spike", "H09": "duplicate", "H11": "outage"}
    assert {name: text.split(":")[0] for name, text in table.faults.items() if text} == planted


def test_merged_and_misplaced_stations_keep_their_rows(records):
    table = as_table(records)
    table.loc[table.station == "H06", "lon"] *= -1
    table = pd.concat([table, table[table.station == "H01"].assign(station="second")])
    status = placement.audit(table, variable="temp").stations.set_index("station").status
    assert (len(status), status["H06"], status["second"]) == (17, "misplaced", "merged")


@pytest.mark.usefixtures("without_report")
def test_its_commands_run_as_written_and_users_text_stays_text(records, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = as_table(records).replace({"H01": "<script>x</script>", "H02": "=1+1"})
    table[table.elevation < 1100].to_csv("my records.csv", index=False)
    hill_terrain().to_netcdf("dem.nc")
    cli("audit", "my records.csv", "--variable", "temp", "--elevation", "dem.nc", "--out", "audit")
    assert "<script>" not in (tmp_path / "audit" / "report.html").read_text("utf-8")
    assert "\n=1+1" not in (tmp_path / "audit" / "stations.csv").read_text("utf-8")
    found = placement.audit("my records.csv", variable="temp", elevation="dem.nc")
    for command in list(found.commands.values())[:-1]:
        assert cli(*shlex.split(command)[1:], "--generations", "1", "--holdout", "0").returncode == 0
    heights = pd.read_csv("every-height/recommended.csv").query("not existing").elevation
    for band in found.bands.query("lacks_station").itertuples():
        assert heights.between(band.above, band.below).sum() == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"spacing": "near"}, "--spacing"),
        ({"spacing": "20"}, "--spacing"),
        ({"interval": "1d:sum"}, "--interval"),
        ({"interval": "often"}, "--interval"),
        ({"completeness": 80}, "--completeness"),
        ({"variable": ["temp", "rain"]}, "one variable"),
    ],
)
def test_bad_settings_are_refused_by_name(records, settings, message):
    with pytest.raises(InputError, match=message):
        placement.audit(records, **settings)


def test_a_grid_is_refused(grid_file):
    with pytest.raises(InputError, match="needs station records"):
        placement.audit(grid_file)


def test_neither_a_plan_nor_an_earlier_audit_is_written_over(audit, run_folder, tmp_path):
    with pytest.raises(InputError, match="holds a plan"):
        audit.save(run_folder, overwrite=True)
    (tmp_path / "stations.csv").write_text("my own")
    with pytest.raises(InputError, match="belongs to no earlier report"):
        audit.save(tmp_path, overwrite=True)
    (tmp_path / "stations.csv").unlink()
    audit.save(tmp_path)
    with pytest.raises(InputError, match="--overwrite"):
        audit.save(tmp_path)


def test_the_four_dead_stations_of_a_real_network_are_found(data):
    file = data / "records" / "germany_daily.nc"
    last_half_year = xr.load_dataset(file).tmax.isel(time=slice(-180, None)).notnull().any("time").to_pandas()
    found = placement.audit(file, variable="tmax")
    assert "not yet counted as stopped: 51." in found.summary()
    stopped = found.stations.query("status == 'stopped'")
    assert sorted(stopped.station) == sorted(last_half_year.index[~last_half_year])
    assert stopped.faults.str.startswith("outage").tolist() == [True] * 4
