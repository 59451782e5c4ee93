"""Several populations that search apart and now and then trade their best layouts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .archive import hypervolume
from .nsga import SearchState
from .selection import survivors

EPOCH = 10
"""Generations between migrations."""
_MIGRANTS = 3


def migrate(states: Sequence[SearchState], population: int | None) -> list[SearchState]:
    """Each island takes in the best of the one before it, in a ring. Without a `population`, it drops none."""
    moved = []
    for number, state in enumerate(states):
        source = states[number - 1]
        rows = [row for row, layout in enumerate(source.population[:_MIGRANTS]) if layout not in state.population]
        layouts = (*state.population, *(source.population[row] for row in rows))
        losses = np.vstack([state.losses, source.losses[rows]])
        best = survivors(losses, population or len(layouts))
        moved.append(replace(state, population=tuple(layouts[row] for row in best), losses=losses[best]))
    return moved


def merge(states: Sequence[SearchState]) -> SearchState:
    """One state with the archives of all. Its hypervolume history is the first island's, ending on the union's."""
    first = states[0]
    if len(states) == 1:
        return first
    archive = first.archive
    for state in states[1:]:
        archive = archive.merged(state.archive.layouts, state.archive.losses)
    return replace(
        first,
        generation=max(state.generation for state in states),
        archive=archive,
        hypervolumes=(*first.hypervolumes[:-1], hypervolume(archive.losses, first.ideal, first.reference)),
        evaluations=sum(state.evaluations for state in states),
    )
