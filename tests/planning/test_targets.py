"""Listed targets, and added or moved stations, on a grid."""

import numpy as np
import pandas as pd
import pytest
from fields import on_planning_data, quick_plan, weather
from scipy.spatial.distance import cdist

import placement


def test_on_a_grid_stations_are_added_and_moved_toward_the_targets():
    existing = pd.DataFrame({"x": [601e3, 602e3, 601e3, 620e3], "y": [5201e3, 5201e3, 5202e3, 5216e3]})
    targets = pd.DataFrame({"x": [619e3, 602e3, 611e3], "y": [5202e3, 5215e3, 5209e3], "Weight": [1, 1, 0]})
    added = quick_plan(stations=None, add=2, existing=existing, holdout=0)
    assert added.recommended.existing.value_counts().to_dict() == {True: 4, False: 2}
    moved = quick_plan(stations=None, move=2, existing=existing, targets=targets, min_spacing="3km")
    new = moved.recommended[~moved.recommended.existing]
    assert len(moved.record.closed) == len(new) == 2
    assert cdist(targets[["x", "y"]][:2], new[["x", "y"]]).min(axis=1).max() < 1500
    assert "That error is too low: a station stands in the cell of 2 of the 2 targets" in moved.summary()
    row = on_planning_data(moved).loc[moved.record.recommended].to_dict()
    assert placement.evaluate(run=moved).scores == pytest.approx(row, abs=1e-6)


def test_the_error_at_targets_on_a_grid_is_the_weighted_error_of_kriging_there():
    grid, variogram = weather(), "exponential:psill=1,range=9000"
    layout = pd.DataFrame({"x": [603e3, 617e3, 610e3], "y": [5203e3, 5205e3, 5215e3]})
    targets = pd.DataFrame({"x": [606e3, 619e3, 606e3], "y": [5209e3, 5214e3, 5209e3], "weight": [1, 1, 2]})
    read = [grid.temp.sel(x=table.x.to_xarray(), y=table.y.to_xarray()).values for table in (layout, targets)]
    misses = [
        placement.Kriging(variogram).fit(layout, own).predict(targets[["x", "y"]]) - truth for own, truth in zip(*read)
    ]
    found = placement.evaluate(
        grid, layout, variable="temp", variogram=variogram, targets=targets, objective="field-rmse"
    )
    assert found.scores["field-rmse"] ** 2 == pytest.approx(
        np.average(np.mean(np.square(misses), axis=0), weights=targets.weight)
    )


def test_a_plan_on_terrain_speaks_of_no_error_that_it_has_not_stated():
    grid = weather()
    targets = pd.DataFrame({"x": grid.x.values[[2, 9, 17]], "y": grid.y.values[[3, 14, 6]]})
    summary = placement.plan(grid.elevation, stations=3, targets=targets, generations=2).summary()
    assert "The report's errors are too low: a station stands" in summary
