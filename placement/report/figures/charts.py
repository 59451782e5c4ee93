"""Charts of a run."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from ...core.arrays import Floats
from ...runs.record import Pick
from ...runs.run import Run
from ...search.archive import scaled
from .. import baselines as compared
from .. import words
from ..baselines import ERROR, STATIONS
from ..budgets import equipment_of
from ..gain_prose import basis
from ..measures import BASELINES, compared_title, error_basis, error_label, error_unit, front_axes, measures_of
from .palette import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, SKY, STAR
from .style import chart_axes, fitted, label_axes, legend_above

_LINES = dict(zip(BASELINES, zip((RED, BLUE, SKY, GREEN, PINK, ORANGE, INK, GREY), "os^vDP<x")))


def _whole_numbers(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def front_points(run: Run) -> Floats:
    """Each network's place on the chart of the trade-offs."""
    return np.column_stack([run.networks.figures[one.name].to_numpy(float) * one.factor for one in front_axes(run)])


def _tried(run: Run) -> Floats:
    """The layouts that the search tried, on the axes of the trade-offs where those are known."""
    explored = np.array(run.record.search.explored).reshape(-1, len(run.record.objectives))
    scores = dict(zip((entry.name for entry in run.record.objectives), explored.T))
    if run.layouts.groupby("layout").size().nunique() == 1:
        scores.setdefault("stations", np.full(len(explored), len(run.recommended)))
    across, up = front_axes(run)
    if across.name not in scores or up.name not in scores or run.record.others:
        return np.empty((0, 2))
    return np.column_stack([scores[across.name] * across.factor, scores[up.name] * up.factor])


def front(figure: FigureBase, run: Run, layout: int | None) -> Axes:
    """Draw the networks over the layouts that the search tried. Without a layout, the page draws the networks."""
    axes = chart_axes(figure, 0.2, right=0.93)  # with room for a long last label
    across, up = front_axes(run)
    points = front_points(run)
    if len(tried := _tried(run)):
        top = points.max(axis=0)  # the wildest layouts are left out, as they would squeeze the front
        limit = np.clip(np.quantile(tried, 0.9, axis=0), top, top + np.abs(top))
        near = (tried <= limit).all(axis=1)
        axes.plot(*tried[near].T, ".", color="#b4bcc4", markersize=4, label="Layouts tried")
    name = "Networks" if run.record.others else "Best trade-offs"
    axes.plot(*(points if layout else points[:0]).T, "o", color=BLUE, markersize=5, label=name)
    star = "Chosen" if layout != run.record.recommended else "Recommended"
    axes.plot(*(points[layout - 1 : layout] if layout else points[:0]).T, label=star, **STAR)
    axes.update_datalim(points)
    axes.autoscale_view()
    label_axes(axes, across.label, up.label)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.locator_params(axis="y", nbins=6)
    if across.counts_stations:
        _whole_numbers(axes)
    legend_above(axes)
    return axes


def parallel_lines(run: Run) -> Floats:
    """Each network's height on each objective's axis: 1 at the best, 0 at the worst."""
    names = [objective.name for objective in run.record.objectives]
    return 1 - scaled((run.networks.figures[names] * run.signs()[names]).to_numpy())


def parallel(figure: FigureBase, run: Run, layout: int | None) -> Axes:
    """Draw the front in parallel coordinates. Without a layout, the page draws the lines itself."""
    axes = figure.add_axes((0.04, 0.23, 0.92, 0.65))
    heights = parallel_lines(run)
    count = heights.shape[1]
    if layout:
        lines = [np.column_stack([range(count), row]) for row in heights]
        axes.add_collection(LineCollection(lines, color=BLUE, linewidth=0.8, alpha=max(0.05, len(lines) ** -0.35)))
        axes.plot(heights[layout - 1], color=ORANGE, linewidth=3)
    for place, measure in enumerate(measures_of(run)[:count]):
        values = run.networks.figures[measure.name].to_numpy()
        axes.plot([place, place], [0, 1], color=INK, linewidth=1)
        axes.text(place, 1.03, measure.text(values[heights[:, place].argmax()]), ha="center", fontsize=9)
        axes.text(place, -0.03, measure.text(values[heights[:, place].argmin()]), ha="center", va="top", fontsize=9)
        title, size = fitted(words.axis_label(measure.title, measure.unit), 4.2 / count, ((9, 3), (7, 4), (6, 5)))
        axes.text(place, -0.11, title, ha="center", va="top", fontsize=size)
    axes.set(xlim=(-0.45, count - 0.55), ylim=(0, 1))
    axes.axis("off")
    figure.text(0.5, 0.96, "Each line is a network. Higher up is better.", ha="center", fontsize=9)
    return axes


def _comparison_label(run: Run) -> str:
    if compared.has_comparison(run) and error_basis(run) != "checked":  # a run of format 1
        return words.axis_label(f"Error on {basis(run)}", run.record.validation.unit, "lower")
    return words.axis_label(compared_title(run), error_unit(run), "lower")


def baselines(figure: FigureBase, run: Run) -> None:
    axes = figure.add_axes((0.3, 0.2, 0.66, 0.72))
    errors = compared.same_size(run)
    kinds = sorted(errors, key=lambda kind: -errors[kind])
    labels = [BASELINES[kind].replace(" (", "\n(") for kind in kinds]
    bars = axes.barh(
        labels, [errors[k] for k in kinds], 0.62, color=[RED if k == "planned" else "#9aa5b1" for k in kinds]
    )
    axes.bar_label(bars, [words.number(errors[kind]) for kind in kinds], padding=3)
    axes.set(xlim=(0, 1.2 * max(errors.values()) or 1))
    label, size = fitted(_comparison_label(run), 3.1, ((10, 2), (8, 3)))
    axes.set_xlabel(label, fontsize=size)
    axes.set_title(equipment_of(run).baselines_title(), fontsize=9, loc="left")
    axes.grid(axis="y", visible=False)
    axes.tick_params(axis="y", length=0, labelsize=9)


def curves(figure: FigureBase, run: Run, across: str, column: int) -> None:
    """Draw error against size. A kind of baseline that was scored at a single size is left to the bar chart."""
    found = {
        kind: rows for kind, rows in compared.curves(run).items() if len(rows) > 1 or kind in ("planned", "k-means")
    }
    axes = chart_axes(figure, 0.2, 0.71 if len(found) > 3 else 0.83)
    for kind in (kind for kind in BASELINES if kind in found):
        colour, marker = _LINES[kind]
        width, layer = (2, 3) if kind == "planned" else (1, 2)
        across_and_up = found[kind][:, [column, ERROR]].T
        axes.plot(*across_and_up, color=colour, marker=marker, ms=3.5, lw=width, zorder=layer, label=BASELINES[kind])
    own = found.get("planned", compared.own_curve(run, common=True))
    chosen = own[np.abs(own[:, STATIONS] - len(run.recommended)).argmin()]
    marked = "Recommended size (knee)" if run.record.rule == "knee" else "Recommended size"
    axes.plot(chosen[column], chosen[ERROR], zorder=4, label=marked, **STAR)
    usual = [error for kind in ("planned", "k-means") if kind in found for error in found[kind][:, ERROR]]
    label_axes(axes, words.axis_label(across, "", "lower"), _comparison_label(run))
    axes.set_ylim(0, min(1.06 * axes.get_ylim()[1], 1.8 * max(usual, default=np.inf)) or 1)
    _whole_numbers(axes)
    legend_above(axes, 2)


def build_order(figure: FigureBase, run: Run, pick: Pick) -> None:
    axes = chart_axes(figure, 0.2, 0.95)
    existing = int(run.network(pick.layout)["existing"].sum())
    steps = [(n, s.error) for n, s in enumerate(pick.build_order, 1) if s.error is not None and n >= existing]
    points = np.array(steps).reshape(-1, 2)
    axes.plot(*points.T, "o-", color=BLUE, markersize=4)
    top = min(points[:, 1].max(initial=0), 8 * np.median(points[:, 1])) if steps else 0
    axes.set(ylim=(0, 1.08 * top or 1))
    label_axes(axes, "Stations standing", error_label(run))
    _whole_numbers(axes)


def convergence(figure: FigureBase, run: Run) -> None:
    axes = chart_axes(figure, 0.18, 0.95)
    volumes = run.record.search.hypervolume
    axes.plot(volumes, color=BLUE, marker="o" if len(volumes) < 3 else "")
    axes.set(
        xlabel="Generation", ylabel="Hypervolume, higher is better", ylim=(0.9 * min(volumes), 1.02 * max(volumes) or 1)
    )
    _whole_numbers(axes)
