"""The chart of what money buys, where stations are of several types."""

import numpy as np
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from ..budgets import TypedEquipment
from ..words import money
from .palette import INK, STAR
from .style import chart_axes, label_axes, legend_above


def budgets(figure: FigureBase, equipment: TypedEquipment) -> None:
    """Draw the best network for each cost, beside each type alone."""
    axes = chart_axes(figure, 0.18, 0.82, 0.93)
    points = np.column_stack(
        [equipment.run.expected["cost"], equipment.run.expected[equipment.measure.name] * equipment.measure.factor]
    )
    best = points[np.lexsort(points.T[::-1])]
    best = best[best[:, 1] <= np.minimum.accumulate(best[:, 1])]
    axes.plot(*best.T, color=INK, lw=2, drawstyle="steps-post", label="Best mix")
    highest = best[0, 1]
    for name, look in equipment.looks.items():
        own = sorted(
            {
                (s.cost, s.score * equipment.measure.factor)
                for budget in equipment.entry.budgets
                for s in budget.alone
                if s.type == name
            }
        )
        if own:
            axes.plot(*np.array(own).T, lw=1, ms=5, label=f"{equipment.short_names[name]} only", **look)
            highest = max(highest, own[0][1])
    axes.plot(*points[equipment.run.record.recommended - 1], zorder=4, label="Recommended", **STAR)
    top = min(highest, 4 * best[-1, 1] or highest)
    axes.set(xlim=(0, None), ylim=(0, 1.06 * top or 1))
    label_axes(axes, "Cost", equipment.measure.label)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter(lambda value, _: money(value))
    legend_above(axes)
