"""The default strategy of adaptive sampling, its map, and what it says of further readings."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from adaptive_sampling import error_of, lattice_errors, smooth_field, surveyed
from scipy.spatial import KDTree
from surveys import Scene

import placement
from placement import InputError, datasets
from placement.survey import AdaptiveSurvey

CELLS = np.argwhere(np.ones((63, 45))).astype(float)


@pytest.mark.parametrize("batch", [1, 4, 35])
def test_where_no_place_varies_more_than_another_the_sites_are_the_centres_of_equal_cells(batch):
    survey = AdaptiveSurvey(CELLS, budget=35)
    while len(survey.points) < 35:
        places = survey.ask(batch)
        survey.tell(places, np.ones(len(places)))
    assert set(map(tuple, survey.points)) == {(x, y) for x in range(4, 63, 9) for y in range(4, 45, 9)}


@pytest.mark.parametrize("seed", range(12))
def test_any_area_gets_as_many_distinct_sites_as_are_asked_for(seed):
    rng = np.random.default_rng(seed)
    shapes = [
        CELLS[np.hypot(*(CELLS - 25).T) > 15],
        CELLS[np.abs(CELLS[:, 0] - 30) > 20],
        np.column_stack([np.arange(90.0), np.zeros(90)]),
        rng.random((70, 2)) * [1e5, 1e3],
        np.repeat(CELLS[::60], 2, axis=0),
        CELLS[:3],
    ]
    sites = shapes[seed % 6]
    wanted = min(40, len(np.unique(sites, axis=0)))
    survey = AdaptiveSurvey(sites, budget=40 if seed < 6 else None)
    while len(survey.points) < wanted:
        count = min(int(rng.integers(1, 12)), wanted - len(survey.points))
        places = survey.ask(count)
        assert len(places) == count
        survey.tell(places, np.where(rng.random(count) < 0.1, np.nan, places.sum(axis=1) > np.median(sites.sum(1))))
    assert len(np.unique(survey.points, axis=0)) == wanted and np.isfinite(survey.predict(sites)).all()


def test_new_sites_avoid_the_ground_of_earlier_readings():
    survey = AdaptiveSurvey(CELLS, budget=40)
    earlier = CELLS[CELLS[:, 0] < 25][::37][:28]
    survey.tell(earlier, np.random.default_rng(0).normal(size=len(earlier)))
    assert KDTree(earlier).query(survey.ask(10))[0].min() > 8


def test_a_plane_is_mapped_exactly():
    survey = AdaptiveSurvey(CELLS, budget=30)
    places = survey.ask(30)
    survey.tell(places, places @ [2, -1])
    assert survey.predict(CELLS) == pytest.approx(CELLS @ [2, -1], abs=1e-6)


def test_samples_gather_at_a_jump():
    scene = Scene(datasets.piecewise_field(64))
    assert error_of(scene, 100, budget=100) < 0.75 * min(lattice_errors(scene, 100)[1:])
    assert surveyed(scene, 64, budget=64).gain_of_doubling > 0.1


@pytest.mark.full
@pytest.mark.parametrize(("count", "most"), [(49, 1.03), (144, 1.0)])
def test_it_does_not_lose_to_a_lattice_under_canopies(count, most):
    fields = [Scene(datasets.canopy_light(size=64, seed=seed)) for seed in range(12)]
    own = sum(error_of(scene, count, budget=count) for scene in fields)
    assert own < most * sum(lattice_errors(scene, count)[1] for scene in fields)


@pytest.mark.parametrize(("noise", "words"), [(0, "still pay"), (2, "no longer pay")])
def test_the_verdict_says_whether_more_readings_pay(noise, words):
    field = smooth_field(0, noise)
    known = surveyed(Scene(field), 80, budget=80)
    readings = pd.DataFrame({"y": known.points[:, 0], "x": known.points[:, 1], "value": known.values})
    axes = {name: (name, np.arange(128.0), {"units": "m"}) for name in "yx"}
    found = placement.next_sites(readings, xr.DataArray(field.values, axes, name="field"), tolerance=1e-4)
    assert f"More readings {words}" in found.verdict()


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="kong"):
        AdaptiveSurvey(CELLS, method="kriging")


def test_readings_in_one_corner_do_not_meet_the_target():
    survey = AdaptiveSurvey(CELLS, tolerance=0.1)
    corner = CELLS[(CELLS < 14).all(axis=1)][::3]
    survey.tell(corner, np.sin(corner[:, 0] / 20))
    assert not survey.target_met


def test_the_target_can_be_met_on_a_transect():
    survey = AdaptiveSurvey(np.column_stack([np.arange(200.0), np.zeros(200)]), tolerance=0.1, budget=100)
    places = survey.ask(100)
    survey.tell(places, places[:, 0] / 200)
    assert survey.target_met


@pytest.mark.filterwarnings("ignore::placement.InputWarning")
@pytest.mark.parametrize("shift", [1e-5, 5e6])
def test_a_twin_or_a_distant_reading_does_not_spoil_the_map(shift):
    survey = AdaptiveSurvey(CELLS, budget=40.0)
    places = survey.ask(40)
    survey.tell(places, np.sin(places[:, 0] / 9))
    before, tolerance = survey.predict(CELLS), survey.tolerance
    survey.tell(places[:1] + shift, survey.values[:1] + 100 * (shift > 1))
    assert survey.predict(CELLS) == pytest.approx(before) and survey.tolerance == tolerance


def test_readings_in_pairs_do_not_vouch_for_each_other():
    survey = AdaptiveSurvey(CELLS, tolerance=0.2, budget=36)
    places = survey.ask(36)
    places = np.vstack([places, places + 0.05])
    survey.tell(places, np.sin(places[:, 0] / 3) * np.cos(places[:, 1] / 3))
    assert not survey.target_met


@pytest.mark.parametrize("odd", [[(20, 20), (20.1, 20), (20, 20.1), (20.1, 20.1)], [(200, 200)]])
def test_a_cluster_or_a_reading_outside_does_not_keep_the_target_from_being_met(odd):
    survey = AdaptiveSurvey(CELLS, tolerance=0.15, budget=150)
    places = np.vstack([odd, survey.ask(150)])
    survey.tell(places, np.sin(places[:, 0] / 15) * np.cos(places[:, 1] / 15))
    assert survey.target_met
