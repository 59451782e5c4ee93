import shlex

import numpy as np
import pandas as pd
import pytest
from fields import surface
from merging import gauges, rmse, showers, temperature
from scipy.spatial import KDTree
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.neighbors import KNeighborsRegressor

import placement
from placement.estimation.spatial_folds import distances_to_rest, spatial_folds

TRUTH, FORECAST = temperature(12)
TABLE = gauges(TRUTH, 30)


def test_every_score_follows_from_the_table_of_residuals():
    found = placement.compare(gauges(showers(60), 25), interpolator=["gp", "idw"])
    rows, scores = found.residual_table, found.table.set_index("interpolator")
    assert len(rows) == 60 * 25 == len(rows.drop_duplicates(["station", "time"]))
    for name in ("gp", "idw"):
        misses, wet = rows[f"{name} residual"], rows.reading >= 0.1
        seems_wet = rows.reading + misses >= 0.0999
        highest = misses[rows.reading.sort_values(kind="stable").index[-75:]]
        expected = [rmse(misses, 0), rmse(highest, 0), highest.mean(), seems_wet[wet].mean(), 1 - wet[seems_wet].mean()]
        assert scores.loc[name, ["rmse", "high_rmse", "high_bias", "wet_found", "false_wet"]].tolist() == pytest.approx(
            expected
        )
    assert scores.coverage["gp"] == pytest.approx((rows["gp residual"].abs() <= 1.96 * rows["gp sd"]).mean())
    assert scores.coverage["gp"] > 0.9 and np.isnan(scores.coverage["idw"])


@pytest.mark.parametrize("scheme", ["loo", "blocks", "nearest-distance"])
def test_a_background_is_scored_alone_and_beside_each_interpolator(scheme):
    found = placement.compare(TABLE, interpolator=["ok", "anomaly"], background=FORECAST, scheme=scheme)
    errors = found.table.set_index("interpolator").rmse
    alone = gauges(FORECAST, 30)["temp (degC)"]
    assert errors["background alone"] == pytest.approx(rmse(alone, TABLE["temp (degC)"]), rel=1e-5)
    assert errors["ok + background"] < 0.6 * errors["ok"] and errors["anomaly + background"] < 0.6 * errors["anomaly"]
    assert any("The background lowers the error" in note for note in found.notes)


def test_a_test_table_is_scored_as_the_map_estimates_it():
    test = gauges(TRUTH, 80, seed=3)
    test = test[~test.station.isin(TABLE.station)]
    rows = placement.compare(TABLE, test=test, interpolator="gp", background=FORECAST).residual_table
    found = placement.make_map(
        TABLE, at=test.drop_duplicates("station"), interpolator="gp", background=FORECAST
    ).dataset
    np.testing.assert_allclose(rows.reading + rows["gp + background residual"], found.temp.values.ravel(), atol=1e-8)
    np.testing.assert_allclose(rows["gp + background sd"], found.temp_sd.values.ravel(), atol=1e-8)


def test_a_reading_has_no_part_in_its_own_estimate():
    changed = TABLE.copy()
    changed.loc[changed.station == TABLE.station[0], "temp (degC)"] += np.arange(12)
    estimates = []
    for table in (TABLE, changed):
        rows = placement.compare(table, interpolator="gp", background=FORECAST).residual_table
        rows = rows[rows.station == TABLE.station[0]]
        estimates.append(rows[["gp residual", "gp + background residual"]].add(rows.reading, axis=0))
    np.testing.assert_allclose(*estimates, atol=1e-8)


def test_a_regressor_gets_the_covariates():
    table = TABLE[TABLE.time == TABLE.time[0]].assign(hint=lambda own: own["temp (degC)"] + 0.01 * own.x / 1000)
    settings = {"value": "temp", "interpolator": ExtraTreesRegressor(10, random_state=0), "scheme": "blocks"}
    errors = [placement.compare(table, covariate=one, **settings).results[0].rmse for one in ("hint", None)]
    assert errors[0] < 0.6 * errors[1]


def test_folds_of_a_clustered_network_are_as_far_apart_as_the_map_is_and_tell_its_error():
    rng = np.random.default_rng(0)
    size, origin = np.array([21_000, 17_000]), np.array([600_000, 5_200_000])
    points = origin + size * (np.repeat(rng.random((14, 2)), 8, axis=0) + rng.normal(0, 0.012, (112, 2)))
    area = origin + size * rng.random((1500, 2))
    folds = spatial_folds(points, "nearest-distance", 0, area)
    assert (np.sum(folds, axis=0) == 1).all()
    assert np.median(distances_to_rest(points, folds)) == pytest.approx(
        np.median(KDTree(points).query(area)[0]), rel=0.35
    )
    table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "reading": surface(*points.T)})
    true = rmse(placement.Kriging().fit(points, table.reading).predict(area), surface(*area.T))
    singly, matched = (
        placement.compare(table, interpolator="ok", scheme=one).results[0].rmse for one in ("loo", "nearest-distance")
    )
    assert singly < 0.2 * true and 0.5 * true < matched < 1.5 * true


def test_stations_that_do_not_cluster_are_dealt_out_evenly():
    points = np.mgrid[:10, :10].reshape(2, -1).T.astype(float)
    assert [fold.sum() for fold in spatial_folds(points, "nearest-distance", 0)] == [10] * 10


def test_the_folder_has_the_tables_and_a_command_that_repeats_them(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("placement.report.comparison._picture", lambda *arguments: "")
    TABLE.assign(station="=" + TABLE.station).to_csv(tmp_path / "my gauges.csv", index=False)
    FORECAST.to_netcdf(tmp_path / "forecast.nc")
    settings = {"interpolator": ["gp", "idw:power=3"], "bounds": (0, np.inf), "seed": 2, "out": tmp_path / "first"}
    found = placement.compare(tmp_path / "my gauges.csv", background=tmp_path / "forecast.nc", **settings)
    page = (tmp_path / "first" / "report.html").read_text("utf-8")
    assert placement.__version__ in page and "learnt by likelihood" in page and str(tmp_path) not in page
    assert pd.read_csv(tmp_path / "first" / "residuals.csv").station.str.startswith("'=").all()
    monkeypatch.chdir(tmp_path)
    assert cli(*shlex.split(found.command)[1:], "--out", "again").returncode == 0
    for name in ("scores.csv", "residuals.csv"):
        assert (tmp_path / "again" / name).read_text() == (tmp_path / "first" / name).read_text()


def test_a_regressor_passes_over_a_step_with_too_few_stations():
    table = TABLE[TABLE.time < "2024-01-04"]
    table = table[(table.time > "2024-01-01") | table.station.isin(table.station.unique()[:3])]
    assert placement.compare(table, interpolator=KNeighborsRegressor(), scheme="blocks").results[0].n == 60
