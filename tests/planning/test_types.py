"""Planning with types of station."""

import itertools
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from equipment import COSTS, TYPES, counts_in, strips, textbook_weights, types_file, zones_file
from fields import on_planning_data, quick_plan, weather
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from serving import served

import placement
from placement.planning.sources.loading import load_source, make_task
from placement.validation.folds import Period

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")


def places(*cells, **columns):
    x, y = np.transpose(cells) * 1000.0 + [[600_000], [5_200_000]]
    return pd.DataFrame({"id": [f"P{n}" for n in range(len(cells))], "x": x, "y": y, **columns})


@pytest.fixture(scope="module")
def typed_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("typed")
    weather().to_netcdf(folder / "weather.nc")
    zones = zones_file(folder, strips(0, 4, 14, 22))
    types = types_file(folder, reference={"max": 1})
    settings = {"stations": None, "budget": 2500, "years": 10, "zones": zones, "per_zone": "2:8"}
    quick_plan(folder / "weather.nc", types=types, interpolator="ked", out=folder / "run", **settings)
    return folder / "run"


@pytest.fixture(scope="module")
def typed(typed_folder):
    return placement.load_run(typed_folder)


def test_a_budget_is_spent_on_a_mix_that_beats_each_type_alone(typed):
    network, top = typed.recommended, typed.record.types.budgets[-1]
    assert network.type.nunique() > 1 and 2400 <= network.type.map(COSTS).sum() <= 2500
    assert top.layout == typed.record.recommended == typed.expected["field-rmse"].idxmin()
    assert {one.type for one in top.alone} == {"compact", "cheap"}  # one reference cannot meet the quotas
    assert all(typed.expected.loc[top.layout, "field-rmse"] < one.score for one in top.alone)


def test_costs_are_split_into_purchase_and_upkeep(typed):
    for layout, spending in enumerate(typed.record.types.spending, 1):
        types = typed.network(layout).type
        assert spending.bought == types.value_counts().to_dict()
        assert spending.purchase == sum(TYPES[name]["price"] for name in types)
        assert spending.upkeep == sum(10 * TYPES[name]["yearly"] for name in types)
        assert typed.front.cost[layout - 1] == types.map(COSTS).sum()


def test_the_report_shows_what_each_budget_buys(typed, typed_folder):
    page, spending = (
        (typed_folder / "report.html").read_text(),
        typed.record.types.spending[typed.record.recommended - 1],
    )
    assert f"{spending.purchase:,.0f} to buy and {spending.upkeep:,.0f} for 10 years of upkeep" in typed.summary()
    for words in ("What each budget buys", "Best single type", "★\N{NO-BREAK SPACE}2,500", "reference (at most 1)"):
        assert words in page
    assert (typed_folder / "figures" / "budgets.png").exists()


def test_without_years_only_the_purchase_counts_and_a_note_says_so(tmp_path):
    plan = quick_plan(types=types_file(tmp_path), holdout=0)
    assert (plan.front.cost.min(), plan.record.rule) == (6 * 80, "cost-knee")
    assert "Give --years" in " ".join(plan.record.notes)


@pytest.mark.parametrize(
    ("sites", "budget", "most"),
    [(5, 2500, 5), pytest.param(8, 1800, 7, marks=pytest.mark.full)],
    ids=["listed", "searched"],
)
def test_the_front_over_sites_and_types_is_the_true_one(tmp_path, sites, budget, most):
    cells = [(1, 1), (9, 2), (5, 4), (2, 7), (8, 7), (5, 0), (10, 5), (0, 4)][:sites]
    grid, common = weather(9, 11, 6), {"variable": "temp", "interpolator": "ok", "types": types_file(tmp_path)}
    common |= {"sites": places(*cells), "years": 10, "budget": budget, "stations": f"1:{most}"}
    plan = placement.plan(grid, holdout=0, shrinkage=0, **common)

    study = placement.Study(grid=grid, **common)
    task = make_task(study, load_source(study))
    problem = task.problem(task.fit(Period.split([6]), task.interpolators["ok"]))
    truth, best = grid.temp.values.reshape(6, -1), {}
    for choice in map(np.array, itertools.product(range(-1, 3), repeat=sites)):
        kinds, own = choice[choice >= 0], np.array([row * 11 + col for col, row in cells])[choice >= 0]
        cost = sum(list(COSTS.values())[kind] for kind in kinds)
        if 0 < cost <= budget and len(kinds) <= most:
            weights = textbook_weights(problem, "temp", own, kinds, problem.targets)
            error = np.mean((truth[:, own] @ weights - truth) ** 2)
            for kind, table in enumerate(TYPES.values()):
                noise, bias, shared = (table.get(key, {}).get("temp", 0) for key in ("noise", "bias", "shared_bias"))
                error += (noise**2 + bias**2) * np.mean((weights[kinds == kind] ** 2).sum(axis=0))
                error += shared**2 * np.mean(weights[kinds == kind].sum(axis=0) ** 2)
            best[cost] = min(best.get(cost, np.inf), np.sqrt(error))
    front = [(cost, error) for cost, error in sorted(best.items()) if all(error < best[c] for c in best if c < cost)]
    np.testing.assert_allclose(plan.front[["cost", "field-rmse"]], front, rtol=1e-6)


@pytest.mark.full
@settings(max_examples=12, phases=[Phase.generate])
@given(st.data())
def test_no_limit_is_broken_and_a_feasible_request_is_met(tmp_path_factory, data):
    """The limits are drawn around a network that keeps them, often with nothing to spare."""
    folder, zones = tmp_path_factory.mktemp("limits"), strips(0, 2, 6, 10)
    cells = data.draw(st.lists(st.tuples(st.integers(0, 10), st.integers(0, 8)), min_size=3, max_size=7, unique=True))
    types = ["reference", *(data.draw(st.sampled_from(list(TYPES))) for _ in cells[1:])]
    witness, slack = places(*cells, type=types), lambda: data.draw(st.integers(0, 1))
    counts, standing = counts_in(zones, witness), data.draw(st.integers(0, 2))
    least, most = [max(count - slack(), 0) for count in counts], [count + slack() for count in counts]
    bought = witness[standing:].type
    limits = {name: int((bought == name).sum()) + slack() for name in TYPES}
    budget = int(bought.map(COSTS).sum()) + 150 * slack()
    spacing = 999 * slack() * min(np.hypot(*np.subtract(a, b)) for a, b in itertools.combinations(cells, 2))
    plan = quick_plan(
        weather(9, 11, 4),
        variable=data.draw(st.sampled_from(["temp", ["temp", "rain"]])),
        stations=data.draw(st.sampled_from([None, len(cells), f"{standing + 1}:9"])),
        types=types_file(folder, **{name: {"max": limit} for name, limit in limits.items()}),
        zones=zones_file(folder, zones, min_stations=least, max_stations=most),
        existing=witness[:standing] if standing else None,
        years=10,
        budget=budget,
        min_spacing=spacing or None,
        holdout=0,
    )
    for _, network in plan.layouts.groupby("layout"):
        new = network[~network.existing | network.get("upgraded", False)].type
        assert all(low <= count <= high for low, count, high in zip(least, counts_in(zones, network), most))
        assert new.map(COSTS).sum() <= budget and all((new == name).sum() <= limits[name] for name in TYPES)
        assert network.existing.sum() == standing and not network.duplicated(["x", "y"]).any()


def test_two_variables_get_the_two_types_that_they_need(tmp_path):
    types = {"gauge": {"price": 100, "noise": {"rain": 0.1}}, "probe": {"price": 50, "noise": {"temp": 0.1}}}
    types["dear"] = {"price": 10_000, "noise": {"temp": 0.1, "rain": 0.1}}
    plan = quick_plan(variable=["temp", "rain"], stations=2, budget=150, types=types_file(tmp_path, types), holdout=0)
    assert sorted(plan.recommended.type) == ["gauge", "probe"]


@pytest.mark.full
def test_an_existing_station_is_upgraded_where_that_pays(tmp_path):
    existing = places(*itertools.product((3, 11, 19), (4, 13)), type="cheap")
    plan = quick_plan(existing=existing, types=types_file(tmp_path), years=10, budget=1000, interpolator="ked")
    network = plan.recommended
    assert network.existing.all() and sorted(network.station) == sorted(existing.id)
    assert (network.upgraded == (network.type != "cheap")).all() and 0 < network.type[network.upgraded].map(
        COSTS
    ).sum() <= 1000
    assert plan.front.cost.min() == 0 and "in place of existing equipment" in plan.summary()
    assert placement.evaluate(run=plan).scores == pytest.approx(
        dict(on_planning_data(plan).loc[plan.record.recommended])
    )


@pytest.mark.full
@pytest.mark.parametrize("job", [{"close": 2}, {"move": 1}, {"add": "1:3"}, {"close": 1, "add": 2}], ids=str)
def test_types_combine_with_closing_moving_and_adding(tmp_path, job):
    existing = places((2, 2), (3, 2), (18, 3), (10, 9), (4, 15), type=["cheap", "compact", "", "cheap", "reference"])
    plan = quick_plan(stations=None, existing=existing, types=types_file(tmp_path), noise=0.1, budget=1000, **job)
    for _, network in plan.layouts.groupby("layout"):
        assert network.existing.sum() == 5 - job.get("close", 0) - job.get("move", 0)
        as_before = network[network.existing & ~network.upgraded]
        assert as_before.type.tolist() == existing.set_index("id").type[as_before.station].tolist()


@pytest.mark.full
def test_a_large_network_of_types_is_swept_within_its_budget(tmp_path):
    plan = quick_plan(
        weather(30, 34, 4), stations=None, budget=12_000, years=10, types=types_file(tmp_path), generations=1, holdout=0
    )
    top = plan.record.types.budgets[-1]
    assert plan.front.cost.max() <= 12_000 and {one.type for one in top.alone} == set(TYPES)
    assert plan.expected.loc[top.layout, "field-rmse"] <= top.alone[0].score * (1 + 1e-9)


def test_a_budget_alone_sets_the_number_of_stations_without_types_too():
    plan = quick_plan(stations=None, station_cost=10, budget=75)
    assert (len(plan.recommended), plan.record.rule) == (7, "budget")
    assert not [line for line in plan.record.notes if "at most" in line]


@pytest.mark.full
def test_a_shared_bias_widens_the_interval_of_the_error(tmp_path):
    def interval(key):
        types = {"one": {"price": 1, "noise": {"temp": 0.01}, key: {"temp": 2.0}}}
        return quick_plan(types=types_file(tmp_path, types), interpolator="ked").record.validation.expected_error

    shared, noisy = interval("shared_bias"), interval("noise")
    assert shared.high / shared.value == pytest.approx(1.93, abs=0.08) and shared.low < 0.35 * shared.value
    assert noisy.high < 1.3 * noisy.value


def test_a_map_weighs_each_reading_by_its_type(typed, typed_folder):
    network, grid = typed.recommended, weather()
    truth = grid.temp.values[:, network.row, network.col]
    readings = network[["station", "x", "y"]].assign(temp=truth[0] + 3 * (network.type == "cheap"))
    planned = placement.make_map(readings, run=typed_folder, value="temp")
    alike = placement.make_map(readings.assign(type="compact"), run=typed_folder, value="temp")
    stated = placement.make_map(readings.assign(type=network.type, station=network.index), run=typed, value="temp")
    offsets = [float((one.dataset.temp - grid.temp[0].values).mean()) for one in (planned, alike)]
    assert abs(offsets[0]) < offsets[1] / 3 and "those of the recommended network" in " ".join(planned.notes)
    np.testing.assert_allclose(stated.dataset.temp, planned.dataset.temp)
    assert float(np.sqrt((planned.dataset.temp_sd**2).mean())) == pytest.approx(
        typed.record.validation.expected_error.value, rel=0.1
    )


def test_a_station_of_unknown_type_is_refused_by_name(typed):
    first = typed.recommended.iloc[0]
    stranger = pd.DataFrame({"id": ["far"], "x": [first.x + 1400], "y": [first.y + 400], "temp": [9.0]})
    with pytest.raises(placement.InputError, match="the type of far is not known"):
        placement.make_map(stranger, run=typed, value="temp")
    with pytest.raises(placement.InputError, match=r"no station type 'chep'\. Did you mean 'cheap'"):
        placement.evaluate(run=typed, layout=stranger.assign(type="chep"))


def test_evaluate_gives_the_plans_own_figures(typed, typed_folder):
    row = typed.record.recommended
    found = placement.evaluate(run=typed_folder, layout=typed_folder / "recommended.csv")
    assert found.scores == pytest.approx(dict(on_planning_data(typed).loc[row]))
    assert found.expected == pytest.approx(typed.expected.loc[row, ["cost", "field-rmse"]].to_dict(), rel=1e-6)
    files = {"types": typed_folder.parent / "types.toml", "years": 10}
    alone = placement.evaluate(
        weather(), typed.recommended, variable="temp", interpolator="ked", objective="cost", **files
    )
    assert alone.scores == {"cost": found.scores["cost"]}


@pytest.mark.full
def test_a_revision_keeps_types_quotas_and_the_budget(typed, typed_folder, tmp_path):
    before = typed.recommended.set_index("station")
    western = before.index[before.zone == "strip 1"][0]
    revised = placement.revise(typed_folder, reject=western, improve=True, out=tmp_path / "revised")
    assert revised.recommended.set_index("station").type.equals(before.type)
    assert all(2 <= count <= 8 for count in counts_in(strips(0, 4, 14, 22), revised.recommended))
    assert revised.zones.stations.sum() == len(before)
    assert placement.evaluate(run=tmp_path / "revised").expected == pytest.approx(
        revised.expected.loc[1, ["cost", "field-rmse"]].to_dict()
    )


def test_reserves_carry_their_stations_type(typed):
    present = placement.evaluate(run=typed).expected["field-rmse"]
    network = typed.recommended.set_index("station")
    for name in network.groupby("type").head(1).index:
        reserve = typed.reserves.set_index("station").loc[name].iloc[0]
        moved = network[["x", "y", "type"]].copy()
        moved.loc[name, ["x", "y"]] = reserve.x, reserve.y
        after = placement.evaluate(run=typed, layout=moved.reset_index()).expected["field-rmse"]
        assert after / present - 1 == pytest.approx(reserve.error_increase, abs=1e-5)


def test_a_revision_may_change_a_type_within_the_limits(typed, cli, refused, typed_folder, tmp_path):
    dearest = typed.recommended.station[typed.recommended.type.map(COSTS).idxmax()]
    cheapest = typed.recommended.station[typed.recommended.type.map(COSTS).idxmin()]
    done = cli("revise", typed_folder, "--type", f"{dearest}=Cheap", "--out", tmp_path / "cheaper")
    cheaper = placement.load_run(tmp_path / "cheaper")
    assert f"changes the type of {dearest}" in done.stdout
    assert cheaper.expected.cost[1] < typed.expected.cost[typed.record.recommended]
    assert "--budget is 2,500" in refused(
        "revise", typed_folder, "--type", f"{cheapest}=reference", "--out", tmp_path / "x"
    )


def test_the_page_changes_and_adds_types(typed, typed_folder, tmp_path):
    names = typed.recommended.station[typed.recommended.type != "reference"].tolist()
    with served(shutil.copytree(typed_folder, tmp_path / "run")) as page:
        page.edit("retype", station=names[0], type="reference")
        state = page.edit("retype", station=names[1], type="reference")
        assert "but its max is 1" in " ".join(one["reason"] for one in state["breaches"])
        page.edit("undo")
        page.edit("undo")
        page.edit("remove", station=typed.recommended.station[typed.recommended.type.map(COSTS).idxmax()])
        state = page.edit("add-best", type="cheap")
        assert state["stations"][-1]["type"] == "cheap" and not state["breaches"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("price = 80", "prize = 80", "type 'cheap': there is no key 'prize'. Did you mean 'price'"),
        ("price = 80", "price = -80", "type 'cheap': price cannot be -80"),
        ("price = 80", 'price = "80"', "price cannot be '80'"),
        ("price = 80", "price = nan", "price cannot be nan"),
        ("price = 80", "", "type 'cheap' has no price"),
        ("price = 80", "price = 80\nmax = 2.5", "max cannot be 2.5"),
        ("rain = 0.05", "rian = 0.05", "no variable 'rian'. Did you mean 'rain'"),
        ("temp = 0.25", "tmp = 0.25", "has a bias for 'tmp'"),
        ("temp = 0.6", "temp = -0.6", "the shared_bias of 'temp' cannot be -0.6"),
        ("rain = 0.05", "", "no type measures 'rain'"),
        ("format_version = 1", "format_version = 2", "has format 2"),
        ("[types.cheap]", "[type.cheap]", "no key 'type'. Did you mean 'types'"),
        ("[types.cheap]", "[types.cheap", "is not valid TOML"),
    ],
)
def test_a_mistake_in_the_file_of_types_gets_a_clear_message(tmp_path, grid_file, refused, old, new, message):
    path = types_file(tmp_path)
    assert path.read_text().count(old + "\n") == 1
    path.write_text(path.read_text().replace(old + "\n", new + "\n"))
    flags = ["--variable", "temp", "--variable", "rain", "--stations", 5, "--out", tmp_path / "run"]
    assert message in refused("plan", grid_file, "--types", path, *flags)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"interpolator": "idw"}, "--types needs kriging"),
        ({"interpolator": "ok:neighbours=3"}, "--types needs kriging"),
        ({"noise": 0.2}, "--noise is for existing stations without a type"),
        ({"preset": "paper"}, "--preset paper knows one type"),
        ({"objective": "payload"}, "Drop the objective payload"),
        ({"objective": "block-loss:recovery=sparse"}, "Drop recovery=sparse"),
        ({"budget": 400}, "below the 480 that the 6 cheapest"),
        ({"budget": 800, "variable": "rain"}, "below the 900 that the cheapest station for 'rain' costs"),
        ({"types": None, "years": 10}, "--years counts the upkeep"),
        ({"existing": places((2, 2), type="synop")}, "no station type 'synop'"),
    ],
)
def test_what_cannot_work_with_types_is_refused_by_name(tmp_path, settings, message):
    with pytest.raises(placement.InputError, match=re.escape(message)):
        quick_plan(**{"types": types_file(tmp_path)} | settings)


@pytest.mark.full
def test_every_other_objective_scores_networks_with_types(tmp_path):
    @placement.objective()
    def cheap_stations(network):
        return network.types.count("cheap")

    objectives = ["block-loss", "loocv", "corner-rmse", "kriging-variance", "position-error", "area-mean"]
    objectives += ["coverage:radius=5km", cheap_stations]
    plan = quick_plan(types=types_file(tmp_path), budget=2000, objective=objectives, generations=1, holdout=0)
    assert (
        plan.front["cheap-stations"].tolist()
        == (plan.layouts.type == "cheap").groupby(plan.layouts.layout).sum().tolist()
    )
    found = placement.evaluate(run=plan, objective=objectives).scores
    assert found == pytest.approx(dict(on_planning_data(plan).loc[plan.record.recommended]))


def test_of_two_types_at_one_place_the_better_counts_whatever_the_order(typed, tmp_path):
    pair = places((5, 5), (5, 5), type=["cheap", "reference"], temp=[14.0, 11.0])
    others = places((15, 3), (9, 14), type="compact", temp=[10.0, 9.0]).assign(id=["A", "B"])
    tables = [pd.concat([one, others]) for one in (pair, pair[::-1], pair[1:])]
    first, second, alone = (placement.make_map(one, run=typed, value="temp").dataset for one in tables)
    assert first.equals(alone) and second.equals(alone)
    plan = quick_plan(existing=tables[0], types=types_file(tmp_path), stations=4, budget=80, holdout=0)
    assert plan.recommended.set_index("station").type["P0"] == "reference"
    with pytest.raises(placement.InputError, match="'cheap' is no upgrade of P0"):
        placement.revise(plan, type={"P0": "cheap"})


def test_evaluate_counts_an_upgrade_on_a_grid_too(tmp_path):
    layout = places(
        (2, 2), (9, 9), (15, 4), type="compact", existing=[True, True, False], upgraded=[False, True, False]
    )
    found = placement.evaluate(
        weather(), layout, variable="temp", objective="cost", types=types_file(tmp_path), years=10
    )
    assert found.scores == {"cost": 600}


@pytest.mark.full
def test_a_variable_to_validate_on_that_no_bought_station_measures_is_named(tmp_path):
    plan = quick_plan(types=types_file(tmp_path), budget=600, validate="rain")
    assert "No station of the recommended network measures 'rain'" in " ".join(plan.record.notes)
