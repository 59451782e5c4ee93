import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from deap import base, tools
from fields import problem_on
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from placement import Kriging
from placement.core.candidates import Candidates
from placement.core.sites import Sites
from placement.limits.budget import Budget
from placement.limits.limit import Breach, Limit
from placement.limits.placements import Placements
from placement.limits.spacing import Spacing
from placement.scoring.objective import make_objective
from placement.scoring.scorecard import Scorecard
from placement.search.archive import Archive, hypervolume, spread_out
from placement.search.designs import even_design, kmeans_design, maximin_design, minimax_design, random_design
from placement.search.exchange import runners_up
from placement.search.nsga import Search
from placement.search.rules import Rules
from placement.search.selection import survivors
from placement.search.strategies import PAPER, Stopping, Strategy
from placement.search.variation import SetVariation, one_point, uniform_genes

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")


def rules_on(points, least, most=None):
    count = len(points)
    return Rules(
        Candidates.of(np.arange(count), points, np.ones(count)), least, most or least, (), tuple(range(most or least))
    )


def search_on(names, stations, strategy, rows=4, cols=5, seed=0):
    problem = problem_on(Kriging(), rows=rows, cols=cols, uneven=True)
    rules = rules_on(problem.sites.points, *stations)
    return Search(
        rules, Scorecard(problem, [make_objective(n) for n in names]).losses, rules.candidates.box, strategy, seed
    )


def pareto_rows(losses):
    return [i for i, row in enumerate(losses) if not ((losses <= row).all(axis=1) & (losses < row).any(axis=1)).any()]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("names", "stations"),
    [
        (("loocv", "field-rmse"), (3, 3)),
        pytest.param(("stations", "corner-rmse", "field-rmse"), (2, 4), marks=pytest.mark.full),
    ],
)
def test_the_archive_equals_the_true_front(names, stations, seed):
    search = search_on(names, stations, Strategy(stopping=Stopping(400, 120)), seed=seed)
    every = [c for size in range(stations[0], stations[1] + 1) for c in itertools.combinations(range(20), size)]
    *_, last = search.run()
    assert sorted(last.archive.layouts) == sorted(every[row] for row in pareto_rows(search.losses(every)))


@pytest.mark.parametrize("population", [1, 2, 7, 50])
def test_any_population_size_and_a_hypervolume_that_never_falls(population):
    states = list(search_on(("loocv", "corner-rmse"), (5,), Strategy(population, stopping=Stopping(15)), 9, 9).run())
    assert len(states[-1].population) == population
    assert (np.diff(states[-1].hypervolumes) >= -1e-12).all()
    assert all(np.array_equal(state.reference, states[0].reference) for state in states)


@pytest.mark.full
def test_the_papers_search_stops_50_generations_after_the_front_last_changed():
    search = search_on(("loocv", "corner-rmse"), (5,), PAPER, 9, 9)
    fronts = [state.archive.layouts for state in search.run()]
    assert (PAPER.population, PAPER.variation.crossover, PAPER.variation.mutation) == (50, 0.7, 0.05)
    assert len(set(fronts[-51:])) == 1
    assert fronts[-52] != fronts[-51]


def test_the_callers_random_state_is_neither_used_nor_changed():
    results = []
    for outer in (1, 2):
        random.seed(outer)
        before = random.getstate()
        results.append(list(search_on(("loocv", "corner-rmse"), (4,), Strategy(stopping=Stopping(5)), 9, 9).run())[-1])
        assert random.getstate() == before
    assert results[0].archive.layouts == results[1].archive.layouts


@given(st.integers(0, 999))
def test_the_papers_operators_are_deaps(seed):
    ours, theirs, rng = (
        [list(range(8)), list(range(10, 18))],
        [list(range(8)), list(range(10, 18))],
        random.Random(seed),
    )
    one_point(*ours, rng)
    uniform_genes(ours[0], np.arange(100), 0.4, rng)
    random.seed(seed)
    tools.cxOnePoint(*theirs)
    tools.mutUniformInt(theirs[0], 0, 99, 0.4)
    assert ours == theirs


@given(st.integers(0, 999), st.integers(2, 5))
def test_survivors_are_those_of_selnsga2(seed, objectives):
    losses = np.random.default_rng(seed).random((40, objectives))
    fitness = type("Fitness", (base.Fitness,), {"weights": (-1.0,) * objectives})
    members = [type("Member", (), {"row": row, "fitness": fitness(tuple(v))})() for row, v in enumerate(losses)]
    assert set(survivors(losses, 17)) == {member.row for member in tools.selNSGA2(members, 17, nd="log")}


@given(st.integers(0, 999))
def test_children_are_sorted_sets_of_an_allowed_size(seed):
    rules, rng = rules_on(np.random.default_rng(seed).random((15, 2)), 3, 9), random.Random(seed)
    parents = [rules.complete((), rng.randint(3, 9), rng) for _ in range(20)]
    children = SetVariation(0.7, 0.5).children(rules, list(zip(parents, parents[::-1])), rng)
    assert len(children) == 20
    assert all(list(child) == sorted(set(child)) and 3 <= len(child) <= 9 for child in children)


def test_the_archive_holds_a_permuted_layout_once_and_no_infinite_one():
    archive = Archive.of([(1, 2, 3), (3, 2, 1), (4, 5, 6), (7, 8, 9)], np.array([[1, 2], [1, 2], [1, 2], [0, np.inf]]))
    assert archive.layouts == ((1, 2, 3), (4, 5, 6))


def test_hypervolume_of_two_boxes():
    assert hypervolume(np.array([[1.0, 3], [3, 1], [5, 0]]), np.zeros(2), np.full(2, 4.0)) == pytest.approx(5 / 16)


def test_thinning_keeps_the_extremes():
    line = np.linspace(0, 1, 100)
    assert {0, 7, 99} <= set(spread_out(np.column_stack([line, 1 - line]), 6, first=[7]))


def test_each_design_is_best_at_its_own_criterion():
    points = np.argwhere(np.ones((45, 45))).astype(float)
    rules, scores = rules_on(points, 7), {}
    designs = {"random": random_design, "k-means": kmeans_design, "maximin": maximin_design, "minimax": minimax_design}
    for kind, design in designs.items():
        layouts = [list(design(rules, rules.candidates.box, 7, random.Random(seed))) for seed in range(5)]
        gaps = [np.linalg.norm(points[:, None] - points[layout], axis=2) for layout in layouts]
        criteria = [
            (np.mean(g.min(1) ** 2), g.min(1).max(), -np.sort(g[one], 1)[:, 1].min()) for g, one in zip(gaps, layouts)
        ]
        scores[kind] = np.median(criteria, axis=0)
    for column, kind in enumerate(("k-means", "minimax", "maximin")):
        assert scores[kind][column] == min(score[column] for score in scores.values())


def placements_at(points, prices):
    sites = replace(Sites.of_cells(np.arange(len(points)), np.zeros(1)), points=points)
    return Placements(sites, prices, sites.existing)


def priced_square(budget, count):
    """Prices rise from 1 on the western edge to 11 on the eastern."""
    points = np.argwhere(np.ones((41, 41))).astype(float)
    candidates = Candidates.of(np.arange(len(points)), points, 1 + points[:, 0] / 4)
    limits = (Budget.on(candidates, budget),)
    return Rules(candidates, count, count, limits, (), placements_at(points, candidates.price)), points


@pytest.mark.parametrize("design", [kmeans_design, minimax_design, random_design])
def test_under_a_budget_all_stations_of_a_design_give_way_alike(design):
    rules, points = priced_square(80, 16)  # an even network would cost 96
    layouts = [design(rules, rules.candidates.box, 16, random.Random(seed)) for seed in range(5)]
    assert all(map(rules.allows, layouts))
    free = [design(rules_on(points, 16), rules.candidates.box, 16, random.Random(seed)) for seed in range(5)]
    gaps = [np.mean([cdist(points, points[list(one)]).min(axis=1) for one in some]) for some in (layouts, free)]
    assert gaps[0] < 1.15 * gaps[1]


def test_a_budget_too_tight_for_even_spacing_buys_fewer_stations():
    rules, points = priced_square(22, 16)
    layout = list(even_design(rules, rules.candidates.box, 16, random.Random(0)))
    assert len(layout) < 8
    assert rules.candidates.price[layout].sum() <= 22
    assert points[layout, 0].mean() > 10


def test_a_new_limit_needs_only_its_own_class():
    class OnePerColumn(Limit):
        name: str = "one-per-column"

        def open_sites(self, network, offers, to_come):
            return ~np.isin(offers.site % 5, network.site % 5)

        def breaches(self, network):
            if len(set(network.site % 5)) < len(network):
                yield Breach("Two stations share a column.")

    search = search_on(("loocv", "field-rmse"), (4,), Strategy(stopping=Stopping(20)))
    placements = placements_at(search.rules.candidates.box, search.rules.candidates.price)
    search = replace(search, rules=replace(search.rules, limits=(OnePerColumn(),), placements=placements))
    *_, last = search.run()
    assert {len({site % 5 for site in layout}) for layout in last.explored} == {4}


@pytest.mark.parametrize("seed", range(5))
def test_runners_up_move_one_station_to_a_site_that_the_guide_ranks_high_and_the_rules_allow(seed):
    points = np.column_stack([np.arange(300.0), np.zeros(300)])
    rules, layout = rules_on(points, 5), (10, 220, 240, 260, 299)
    rules = replace(rules, candidates=replace(rules.candidates, fixed=(299,)), limits=(Spacing(distance=8),))
    rules = replace(rules, placements=placements_at(points, np.ones(300)))
    moved = runners_up(rules, lambda others: np.arange(300.0), layout, 4, random.Random(seed))
    assert len(moved) > 8 and all(299 in one and np.diff(one).min() >= 8 for one in moved)
    assert all(len(set(one) - set(layout)) <= 1 and max(set(one) - set(layout), default=0) < 55 for one in moved)
