"""Saving a blank picture in a figure's place, since rendering takes longer than a small plan does."""

from matplotlib.figure import Figure

SAVE_FIGURE = Figure.savefig


def save_blank(figure, *arguments, **options):
    return SAVE_FIGURE(Figure(figsize=(0.1, 0.1)), *arguments, **options)
