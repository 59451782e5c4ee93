"""Names in scripts that Matplotlib's own font lacks."""

import io

import pandas as pd
import pytest
from fields import quick_plan
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.figure import Figure
from matplotlib.image import imread

import placement
from placement.report.figures import fonts
from placement.report.figures.style import house_style, render


@pytest.fixture
def installed(monkeypatch):
    """The list of the computer's fonts, which starts empty."""
    paths = []
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", lambda: paths)
    fonts._for_letters.cache_clear()
    yield paths
    fonts._for_letters.cache_clear()


def write_font(path, letter):
    """A font whose one letter is a filled square."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 900), (900, 900), (900, 0)):
        pen.lineTo(corner)
    pen.closePath()
    glyphs = {".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()}
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord(letter): "square"})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=900, descent=-100)
    font.setupNameTable({"familyName": "One Square", "styleName": "Regular", "psName": "OneSquare"})
    font.setupOS2()
    font.setupPost()
    font.save(path)


def test_an_installed_font_draws_the_letters_that_it_has(installed, tmp_path):
    write_font(tmp_path / "square.ttf", "東")
    (tmp_path / "broken.ttf").write_text("no font")
    installed += [str(tmp_path / "broken.ttf"), str(tmp_path / "square.ttf")]
    with house_style("Zürich 東 दि") as remarks:
        figure = Figure((1, 1))
        figure.text(0, 0, "東", fontsize=72)
        pixels = imread(io.BytesIO(render(figure, "png")))
        assert render(figure, "pdf").startswith(b"%PDF")
    assert (pixels[..., 0] < 0.5).mean() == pytest.approx(0.81, abs=0.03)
    assert "letters such as दि," in remarks[0]


@pytest.mark.full
def test_letters_that_no_font_has_are_told_of(installed, tmp_path):
    existing = pd.DataFrame({"id": ["東京"], "x": [602_100.0], "y": [5_203_400.0]})
    with pytest.warns(placement.InputWarning, match="No font on this computer has letters such as 京東"):
        plan = quick_plan(existing=existing, holdout=0, out=tmp_path / "run")
    assert "No font on this computer" in (tmp_path / "run" / "report.html").read_text("utf-8")
    assert not any("font" in line for line in plan.record.notes)
