"""The terrain under the figures, the station sheets and the page."""

import io

import numpy as np
import pytest
from fields import in_degrees, quick_plan, weather
from PIL import Image

from placement.app.canvas import Canvas
from placement.revision.opening import open_run


@pytest.fixture(scope="module")
def on_a_slope():
    grid = in_degrees(weather(9, 10), step=0.01)
    return quick_plan(grid.assign(elevation=3000 * (grid.lat - 45) + 1000 * (grid.lon - 10)), stations=3, generations=1)


def middle(picture):
    rows, cols = picture.shape[:2]
    return picture[rows // 4 : -rows // 4, cols // 4 : -cols // 4]


def test_an_even_slope_has_no_terraces_for_the_light_to_show_as_stripes(on_a_slope):
    rises = np.diff(middle(on_a_slope.maps.terrain), axis=0)
    np.testing.assert_allclose(rises, rises.mean(), rtol=0.02)
    for station in on_a_slope.room.stations:
        rises = np.diff(station.terrain, axis=0)
        assert np.nanmax(rises) < 1.1 * np.nanmedian(rises)


def test_the_page_lights_an_even_slope_evenly(on_a_slope):
    picture = np.asarray(Image.open(io.BytesIO(Canvas(open_run(on_a_slope, None)).terrain)), float)
    assert np.abs(np.diff(middle(picture)[::10], 2, axis=0)).max() <= 4
