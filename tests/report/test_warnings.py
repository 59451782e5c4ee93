"""What the page says of warnings, in a real browser."""

import re

import numpy as np
import pytest
from fields import quick_plan, smooth
from merging import SIDE, grid_of
from pypdf import PdfReader

import placement
from placement.runs.event_entries import WARNING_CHANCES


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    values = np.linspace(0, 14, SIDE) + 2 * smooth((80, SIDE, SIDE), 3, np.random.default_rng(0))
    out = tmp_path_factory.mktemp("warnings") / "run"
    grid = grid_of(values, "<b>it's temp", "degC")
    quick_plan(grid, variable="<b>it's temp", objective="event:below=0", interpolator="anomaly", out=out)
    return out


def test_the_reader_sets_the_chance_and_each_network_has_its_own_figures(browser, folder):
    page = browser.new_page()
    faults = []
    page.on("pageerror", faults.append)
    page.goto((folder / "report.html").as_uri())
    picks = placement.load_run(folder).record.shortlist
    assert len(picks) > 1
    for pick in picks:
        page.select_option("#layout", str(pick.layout))
        page.locator(".chance").fill("20")
        sentence = page.locator(".caught").inner_text()
        caught, false_alarms = re.search(r"chance of 20% catches ([\d.]+) .* and ([\d.]+) false", sentence).groups()
        (own,) = pick.events
        assert "<b>it's temp" in sentence
        assert float(caught) == pytest.approx(100 * own.caught[WARNING_CHANCES.index(0.2)].value, abs=0.5)
        assert float(false_alarms) == pytest.approx(100 * own.false_alarms[WARNING_CHANCES.index(0.2)].value, abs=0.5)
        assert page.locator(f'#warnings img[alt^="Where network {pick.layout} misses"]').count() == 1
    assert page.locator("#warning-checks img").count() == 2
    assert "Caught / false alarms" in page.locator("#shortlist").inner_text()
    assert "in the check" in page.locator("#warning-checks").inner_text()
    assert not faults


def test_the_brief_and_the_figure_files_have_the_warnings(folder):
    text = " ".join(page.extract_text() for page in PdfReader(folder / "report.pdf").pages)
    assert "False alarms" in text
    assert {"missed", "reliability", "warnings"} <= {path.stem for path in (folder / "figures").iterdir()}


def test_the_missed_cases_on_the_map_add_up_to_those_of_the_sentence(folder):
    run = placement.load_run(folder)
    (own,) = run.record.shortlist[0].events
    missed = own.frequency * (1 - own.caught[WARNING_CHANCES.index(0.5)].value)
    assert run.maps.missed[0, 0].mean() == pytest.approx(missed, rel=0.05)
