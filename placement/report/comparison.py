"""The report of a comparison of interpolators."""

from collections.abc import Callable

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize
from matplotlib.figure import FigureBase

from .. import __version__
from ..comparison.illustrations import Illustrations
from ..comparison.ranking import Ranking
from ..core.errors import note
from . import words
from .figures.palette import BLUE, GREY, INK, RED
from .figures.run_maps import colour_bar, map_axes, map_size
from .figures.style import CHART_SIZE, Drawing, chart_axes, house_style, legend_above, short
from .names import shortened
from .templating import templates

_MOST_DOTS = 5000


class _Figures:
    def __init__(self, ranking: Ranking, illustrations: Illustrations) -> None:
        self.ranking = ranking
        self.illustrations = illustrations
        self.trial = ranking.trial
        self.name = short(self.trial.name, 24)
        self.labels = shortened([*(one.interpolator for one in ranking.results), *illustrations.variograms.models], 18)

    def errors(self, figure: FigureBase) -> None:
        axes = chart_axes(figure, 0.32, 0.97)
        results = self.ranking.results[::-1]
        for place, result in enumerate(results):
            colour = RED if result is results[-1] else BLUE
            axes.plot(result.rmse_interval, [place] * 2, color=colour)
            axes.plot(result.rmse, place, "o", color=colour)
        axes.set_yticks(range(len(results)), [self.labels[result.interpolator] for result in results])
        axes.set(xlabel=words.axis_label("RMSE", self.trial.unit, "lower"), xlim=(0, None))

    def variogram(self, figure: FigureBase) -> None:
        axes = chart_axes(figure, 0.19, 0.84)
        shown = self.illustrations.variograms
        seen = shown.empirical
        winner = self.ranking.results[0].interpolator
        scale, unit = (1000, "km") if self.trial.space.metric else (1, "coordinate units")
        axes.plot(seen.lag / scale, seen.semivariance, "o", color=INK, markersize=4, label="Pairs of stations")
        for (label, curve), line in zip(shown.models.items(), ("-", "--", ":", "-.") * 5):
            axes.plot(
                shown.lags / scale, curve, line, lw=2.5 if label == winner else 1.2, label=self.labels.get(label, label)
            )
        axes.set(
            xlabel=f"Distance ({unit})",
            ylabel=words.axis_label("Semivariance", f"{self.trial.unit}²"),
            xlim=(0, None),
            ylim=(0, None),
        )
        axes.locator_params(nbins=5)
        legend_above(axes, 2)

    def scatter(self, figure: FigureBase, label: str) -> None:
        axes = figure.add_axes((0.18, 0.14, 0.78, 0.83), aspect=1)
        residuals = self.ranking.residuals[label]
        observed = self.trial.scored.values[np.isfinite(residuals)]
        misses = residuals[np.isfinite(residuals)]
        some = slice(None, None, len(observed) // _MOST_DOTS + 1)
        axes.plot(observed[some], (observed + misses)[some], ".", color=BLUE, alpha=0.5, markersize=5)
        axes.axline((observed[0], observed[0]), slope=1, color=GREY, linewidth=1)
        limits = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
        labels = [words.axis_label(f"{kind} {self.name}", self.trial.unit) for kind in ("Observed", "Estimated")]
        axes.set(xlabel=labels[0], ylabel=labels[1], xlim=limits, ylim=limits)

    def residual_map(self, figure: FigureBase, label: str) -> None:
        axes = map_axes(figure, self.illustrations.extent, self.trial.space.metric)
        residuals = self.ranking.residuals[label]
        used = np.isfinite(residuals).any(axis=0)
        reach = 2.5 * self.ranking.results[0].rmse or 1.0
        norm = Normalize(-reach, reach)
        colours = colormaps["RdBu_r"]
        size = float(np.clip(9000 / used.sum(), 3, 45))
        edge = 0.3 * (used.sum() < 2000)
        x, y = self.trial.scored.points[used, :2].T
        axes.scatter(
            x, y, size, colours(norm(np.nanmean(residuals[:, used], axis=0))), edgecolors=GREY, linewidths=edge
        )
        colour_bar(figure, norm, colours, words.axis_label("Estimate minus reading", self.trial.unit), "both")

    def surface(self, figure: FigureBase, label: str) -> None:
        axes = map_axes(figure, self.illustrations.extent, self.trial.space.metric)
        values = self.trial.train.values[self.illustrations.step]
        norm = Normalize(np.nanmin(values), np.nanmax(values))
        colours = colormaps["viridis"]
        axes.imshow(
            self.illustrations.surfaces[label],
            colours,
            norm,
            origin="lower",
            extent=tuple(self.illustrations.extent),
            aspect="auto",
        )
        axes.plot(*self.trial.train.points[np.isfinite(values), :2].T, ".", color="white", markersize=2.5)
        colour_bar(figure, norm, colours, words.axis_label(self.name, self.trial.unit), "both")


def _picture(draw: Callable[..., None], size: tuple[float, float], *arguments: str) -> str:
    return Drawing(lambda figure: draw(figure, *arguments), size).as_address(120)


def comparison_html(ranking: Ranking, illustrations: Illustrations) -> str:
    draw = _Figures(ranking, illustrations)
    size = map_size(illustrations.extent)
    with house_style(f"{draw.name}{ranking.trial.unit}") as remarks:
        note(*remarks)
        methods = {
            label: {
                "Observed against estimated": _picture(draw.scatter, (4.8, 4.4), label),
                "Mean residual at each place": _picture(draw.residual_map, size, label),
            }
            | (
                {"Surface, with the stations as dots": _picture(draw.surface, size, label)}
                if label in illustrations.surfaces
                else {}
            )
            for label in (result.interpolator for result in ranking.results)
        }
        overview = {name: _picture(getattr(draw, name), CHART_SIZE) for name in ("errors", "variogram")}
    return templates.get_template("comparison.html.jinja").render(
        version=__version__,
        ranking=ranking,
        trial=ranking.trial,
        methods=methods,
        overview=overview,
        illustrations=illustrations,
        time=ranking.trial.times[illustrations.step],
    )


def comparison_table(ranking: Ranking) -> str:
    """The verdict and the scores, for a notebook's output."""
    return templates.get_template("scores.html.jinja").render(ranking=ranking, trial=ranking.trial)
