"""`plan --phases` and `--phase-budgets`."""

import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from equipment import TYPES, counts_in, strips, types_file, zones_file
from fields import quick_plan, weather
from scipy.spatial.distance import pdist

import placement
from placement import InputError
from placement.datasets.records import hill_records

GRID = weather(12, 14)
PRICE = GRID.elevation.copy(data=np.random.default_rng(0).uniform(1, 9, (12, 14)))
pytestmark = pytest.mark.usefixtures("without_report")


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr("placement.revision.phase_search._LAST_ROUNDS", 25)
    monkeypatch.setattr("placement.revision.phase_search._FIRST_ROUNDS", 10)


def phased(grid=GRID, **settings):
    return quick_plan(grid, **{"stations": None} | settings)


def up_to(plan, phase):
    return plan.recommended.query(f"phase <= {phase}")


def expected_error(plan, stations):
    columns = [name for name in ("station", "x", "y", "type") if name in stations]
    return placement.evaluate(layout=stations[columns], run=plan).expected["field-rmse"]


def test_the_files_hold_each_phase_with_the_error_of_its_own_stations(tmp_path):
    plan = phased(phases="3,2,3", station_cost=10, out=tmp_path / "run")
    table = pd.read_csv(tmp_path / "run" / "phases.csv")
    stations = pd.read_csv(tmp_path / "run" / "recommended.csv")
    assert list(table)[:6] == ["phase", "stations", "cost", "expected_error", "low", "high"]
    assert table.stations.tolist() == [3, 5, 8] and table.cost.tolist() == [30, 20, 30]
    assert stations.sort_values("build_order").phase.tolist() == [1, 1, 1, 2, 2, 3, 3, 3]
    assert table.expected_error.tolist() == pytest.approx([expected_error(plan, up_to(plan, n)) for n in (1, 2, 3)])
    assert ((table.low < table.expected_error) & (table.expected_error < table.high)).all()
    assert table.expected_error.iloc[-1] == pytest.approx(plan.choices.expected_error[0])
    pd.testing.assert_frame_equal(placement.load_run(tmp_path / "run").phases, plan.phases)
    again = placement.plan(GRID, **{"variable": "temp"} | _settings_in(tmp_path / "run"))
    pd.testing.assert_frame_equal(again.recommended, plan.recommended)


def _settings_in(folder):
    study = placement.Study.load(folder / "study.toml", grid=[GRID])
    return {key: getattr(study, key) for key in study.model_fields_set - {"grid"}}


@pytest.mark.parametrize("years", [(1, 1), (9, 1), (1, 9)])
def test_the_phases_and_the_networks_planned_alone_are_those_of_brute_force(years):
    rng = np.random.default_rng(1)
    cells = rng.choice(12 * 14, 8, replace=False)
    sites = pd.DataFrame({"station": list("ABCDEFGH"), "x": GRID.x[cells % 14], "y": GRID.y[cells // 14]})
    plan = phased(phases=[2, 2], phase_years=years, sites=sites, holdout=0, shrinkage=0)
    errors = {
        names: expected_error(plan, sites[sites.station.isin(names)])
        for size in (2, 4)
        for names in itertools.combinations("ABCDEFGH", size)
    }
    nested = [(errors[a], errors[b]) for b in errors if len(b) == 4 for a in itertools.combinations(b, 2)]
    alone = np.min(nested, axis=0)
    assert plan.phases.error_if_planned_alone.tolist() == pytest.approx(alone)
    best = min(nested, key=lambda pair: (pair / alone) ** 16 @ years)
    assert plan.phases.expected_error.tolist() == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_a_request_that_a_random_network_meets_is_met(seed, tmp_path):
    rng = np.random.default_rng(seed)
    counts = rng.integers(2, 4, 3)
    rows, cols = np.divmod(rng.choice(12 * 14, counts.sum(), replace=False), 14)
    budgets = [part.sum() for part in np.split(PRICE.values[rows, cols], counts.cumsum()[:-1])]
    spacing = 1000 * pdist(np.column_stack([rows, cols])).min()
    zones = strips(0, 5, 10, 14)
    least = np.bincount(cols // 5, minlength=3).clip(max=2).tolist()
    limits = {"min_spacing": spacing, "zones": zones_file(tmp_path, zones, least=least), "per_zone": "least"}
    plan = phased(phases=counts, phase_budgets=budgets, cost=PRICE, holdout=0, **limits)
    stations = plan.recommended
    assert stations.groupby("phase").size().tolist() == counts.tolist()
    spent = pd.Series(PRICE.values[stations.row, stations.col]).groupby(stations.phase).sum()
    assert (spent <= np.add(budgets, 1e-9)).all()
    assert pdist(stations[["x", "y"]]).min() >= spacing - 1e-6
    assert (np.array(counts_in(zones, up_to(plan, plan.record.phases.phasing.quotas_from))) >= least).all()


@pytest.mark.parametrize("budgets", [(11, 4), (7, 8), (8, 7)])
def test_budgets_that_only_the_cheapest_sites_can_meet_are_met(budgets):
    price = xr.full_like(PRICE, 50.0)
    price[5, 3:8] = [1, 2, 3, 4, 5]
    plan = phased(phases="3,2", phase_budgets=budgets, cost=price, holdout=0)
    assert plan.phases.cost.tolist() == list(budgets)


def test_a_whole_budget_that_would_leave_out_the_upkeep_is_refused(tmp_path):
    with pytest.raises(InputError, match="Give --phase-budgets instead"):
        phased(phases="3,2", types=types_file(tmp_path), budget=2000, phase_years="5,5")


def test_a_quota_holds_from_the_first_phase_that_can_meet_it(tmp_path):
    zones = strips(0, 1, 2, 3, 14)
    plan = phased(phases="3,2,3", zones=zones_file(tmp_path, zones), per_zone=1, holdout=0)
    assert plan.record.phases.phasing.quotas_from == 2
    assert min(counts_in(zones, up_to(plan, 2))) == 1


def test_each_phase_pays_the_upkeep_of_all_stations_so_far(tmp_path):
    types = types_file(tmp_path, cheap={"yearly": 30}, compact={"yearly": 20})
    yearly = {"cheap": 30, "compact": 20, "reference": 10}
    plan = phased(types=types, phase_budgets="900,700,1500", phase_years="1,2,4", holdout=0)
    stations = plan.recommended
    for row in plan.phases.itertuples():
        bought = sum(TYPES[name]["price"] for name in stations.type[stations.phase == row.phase])
        upkeep = row.years * sum(yearly[name] for name in up_to(plan, row.phase).type)
        assert (row.cost, row.upkeep) == (bought + upkeep, upkeep)
        assert row.cost <= row.budget
    assert plan.phases.expected_error.is_monotonic_decreasing


@pytest.mark.full
def test_a_first_phase_by_budget_is_about_as_good_as_a_plan_for_that_budget():
    plan = phased(phase_budgets=[10, 15], cost=PRICE, shrinkage=0.3)
    alone = phased(budget=10, cost=PRICE, shrinkage=0.3, generations=20)
    assert plan.phases.expected_error[0] < 1.06 * expected_error(plan, alone.recommended)


def test_phases_add_to_recorded_stations_and_the_run_opens_again(tmp_path):
    records = hill_records(stations=12, days=60, faults=False)
    plan = placement.plan(records, variable="temp", phases="2,1", generations=2, candidates=200, out=tmp_path / "run")
    assert plan.recommended.groupby("phase").existing.agg(["size", "all"]).values.tolist() == [
        [12, True],
        [2, False],
        [1, False],
    ]
    revised = placement.revise(tmp_path / "run", built=1)
    assert revised.phases.expected_error.tolist() == pytest.approx(plan.phases.expected_error.tolist())


@pytest.mark.parametrize(
    "settings",
    [
        {"interpolator": "gp"},
        {"interpolator": "ok:neighbours=4"},
        {"variable": ["temp", "rain"]},
        {"variable": "elevation"},
    ],
)
@pytest.mark.full
def test_phases_work_with_other_models(settings):
    plan = phased(phases="3,3", **settings)
    assert plan.phases.stations.tolist() == [3, 6]
    assert plan.phases.expected_error.is_monotonic_decreasing


def test_a_run_whose_time_is_up_still_has_its_phases():
    plan = phased(phases="3,3", time_limit=0)
    assert not plan.record.finished
    assert plan.phases.stations.tolist() == [3, 6]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"phases": "3,x"}, "--phases cannot be '3,x'"),
        ({"phases": "3,0"}, "whole numbers from 1"),
        ({"phases": "3,2.5"}, "whole numbers from 1"),
        ({"phases": "200,200"}, "up to 300 stations"),
        ({"phases": "3,3", "stations": 7}, "a network of 6 stations, not 7"),
        ({"phases": "3,3", "move": 1}, "Drop --move"),
        ({"phases": "3,3", "phase_years": "1"}, "--phases has 2 and --phase-years has 1"),
        ({"phases": "3,3", "objective": "coverage:radius=2km"}, "Drop --objective coverage"),
        ({"phases": "1,3", "interpolator": "tps"}, "the first phase has 1"),
        ({"phases": "3,3", "interpolator": "idw"}, "with the interpolator 'idw'"),
        ({"phase_years": "1,2", "stations": 4}, "--phase-years needs phases"),
        ({"phase_budgets": "10,10"}, "needs prices"),
        ({"phase_budgets": "10,10", "station_cost": 1, "budget": 30}, "Drop --budget"),
        ({"phase_budgets": "4,40", "station_cost": 5}, "Phase 1 has a budget of 4.00, but needs at least 5.00"),
        ({"phases": "2,3", "phase_budgets": "40,14", "station_cost": 5}, "Phase 2 .* 15.00 for 3 new"),
        ({"phase_budgets": "20,000,20,000", "station_cost": 5}, "thousands separators"),
    ],
)
def test_what_cannot_be_planned_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        phased(**settings)
