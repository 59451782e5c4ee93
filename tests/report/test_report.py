import dataclasses
import html
import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from fields import quick_plan, weather
from pypdf import PdfReader

import placement
from placement.report import words

NASTY = ["</script><b>x", "=1+1"]


def download(page, button):
    with page.expect_download() as started:
        page.click(button)
    return started.value.path().read_text("utf-8")


def chosen(page):
    return int(page.input_value("#layout"))


def test_a_click_changes_the_map_and_the_download_is_that_layout(open_report, run_folder):
    page, plan = open_report(run_folder), placement.load_run(run_folder)
    before = page.inner_html("#map .stations")
    page.locator("#front circle").first.click(force=True)
    layout = chosen(page)
    assert layout != plan.record.recommended
    assert page.inner_html("#map .stations") != before
    assert page.locator("#map .stations circle").count() == len(plan.network(layout)) == 5
    header, *lines = (run_folder / "layouts.csv").read_text("utf-8").splitlines(keepends=True)
    assert download(page, "#download-csv") == header + "".join(line for line in lines if line.startswith(f"{layout},"))
    places = [f["geometry"]["coordinates"] for f in json.loads(download(page, "#download-geojson"))["features"]]
    assert places == plan.network(layout)[["lon", "lat"]].to_numpy().tolist()


@pytest.mark.full
def test_limits_weights_and_the_keyboard_choose_as_the_library_does(open_report, run_folder):
    page, plan = open_report(run_folder), placement.load_run(run_folder)
    page.check("#show-error")
    assert page.get_attribute("#map use", "href") == f"#error-{plan.record.recommended}"
    page.locator(".limit").first.fill("6")
    assert chosen(page) == plan.choose(limits={"stations": 6}) != plan.record.recommended
    page.locator(".weight").last.fill("7")
    assert chosen(page) == plan.choose({"block-loss": 7}, {"stations": 6})
    page.locator(".limit").first.fill("1")
    assert "No network keeps" in page.inner_text("#status")
    page.click("button[type=reset]")
    page.wait_for_selector("#status:has-text('(recommended) is chosen')")
    page.focus("#front")
    page.keyboard.press("ArrowRight")
    assert chosen(page) == plan.record.recommended + 1


def test_it_fits_a_phone(open_report, run_folder):
    page = open_report(run_folder)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def with_front_of(plan, count):
    """The recommended network over and over, with made-up scores."""
    record, rng = plan.record, np.random.default_rng(0)
    front = pd.DataFrame({"layout": range(1, count + 1)} | {o.name: rng.random(count) for o in record.objectives})
    rows = np.tile(np.flatnonzero(plan.layouts.layout == record.recommended), count)
    layouts = plan.layouts.iloc[rows].assign(layout=np.repeat(front.layout.to_numpy(), len(plan.recommended)))
    record = record.model_copy(update={"map_errors": rng.random(count).tolist()})
    return placement.Plan(
        record, front, layouts, plan.study, dataclasses.replace(plan.maps, stations=plan.maps.stations[rows])
    )


FIVE = ["field-rmse", "block-loss", "loocv", "corner-rmse", "kriging-variance"]
SHAPES = {
    "one objective and one point": lambda: quick_plan(objective="field-rmse"),
    "five objectives and 2,000 points": lambda: with_front_of(quick_plan(objective=FIVE), 2000),
    "no CRS, no terrain, one row": lambda: quick_plan(
        weather(1, 30, crs=None)[["temp"]], stations=3, objective="loocv"
    ),
}


@pytest.mark.full
@pytest.mark.parametrize("shape", SHAPES)
def test_it_holds_up_at_the_extremes(open_report, tmp_path, shape):
    plan = SHAPES[shape]()
    plan.save(tmp_path / "run")
    page = open_report(tmp_path / "run")
    page.select_option("#layout", str(len(plan.front)))
    assert page.locator("#front circle").count() == len(plan.front) + len(plan.record.others)
    assert page.locator("#map .stations > *").count() == len(plan.network(len(plan.front)))
    assert page.locator("#parallel").count() == (len(plan.record.objectives) > 2)
    assert page.locator("#download-geojson").count() == ("lon" in plan.layouts)
    assert 2 <= len(PdfReader(tmp_path / "run/report.pdf").pages) <= 5


@pytest.fixture(scope="module")
def nasty_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nasty") / "run"
    grid = weather().rename(temp=NASTY[0], rain=NASTY[1])
    grid[NASTY[0]].attrs["units"] = r"$\frac<i>"
    existing = pd.DataFrame({"name": NASTY, "x": [602_000, 615_000], "y": [5_203_000, 5_210_000]})
    named = placement.objective("=cmd()", title="<b>$")(lambda network: network.x.mean())
    quick_plan(grid, variable=NASTY, existing=existing, objective=["field-rmse", named], out=folder)
    return folder


@pytest.mark.full
def test_users_text_stays_text_in_the_page(open_report, nasty_run):
    page = open_report(nasty_run)
    assert page.locator("b, i").count() == 0
    assert NASTY[0] in page.inner_text("h1")
    assert page.locator("#map .stations rect title").all_text_contents() == NASTY
    assert ",'=1+1," in download(page, "#download-csv")


@pytest.mark.full
def test_users_text_stays_text_in_the_files(nasty_run):
    for name in ("recommended.kml", "recommended.gpx"):
        assert [e.text for e in ElementTree.parse(nasty_run / name).findall(".//{*}name")][-2:] == NASTY
    assert pd.read_csv(nasty_run / "recommended.csv").station.tolist()[-2:] == [NASTY[0], "'=1+1"]
    assert list(pd.read_csv(nasty_run / "front.csv"))[2] == "'=cmd()"
    assert placement.load_run(nasty_run).recommended.station.tolist()[-2:] == NASTY


def test_the_numbers_in_the_prose_are_those_of_the_files(run_folder):
    check = json.loads((run_folder / "run.json").read_text("utf-8"))["validation"]
    error, gain, count = (
        check["expected_error"],
        check["gain_over_even"],
        len(pd.read_csv(run_folder / "recommended.csv")),
    )
    pdf = PdfReader(run_folder / "report.pdf").pages[0]
    for text in (html.unescape((run_folder / "report.html").read_text("utf-8")), " ".join(pdf.extract_text().split())):
        stated = re.search(
            r"We recommend (\d+) stations, which should map temperature with a typical error of ([\d.]+) °C "
            r"\(90% interval ([\d.]+) to ([\d.]+)\)",
            text,
        )
        assert list(map(float, stated.groups())) == [
            count,
            *(float(f"{error[key]:.3g}") for key in ("value", "low", "high")),
        ]
        value, low, high = (round(100 * gain[key]) for key in ("value", "low", "high"))
        assert f"{value}% less error than {count} evenly spaced stations (90% interval {low} to {high}%)" in text
        assert "leave out the local effects that it does not resolve" in text
        assert f"needs {check['even_stations']} stations" in text
    assert (round(pdf.mediabox.width), round(pdf.mediabox.height)) == (595, 842)


@pytest.mark.full
def test_a_plan_that_loses_says_so(tmp_path):
    quick_plan(objective=lambda network: network.x.mean() + network.y.mean(), generations=30, out=tmp_path / "run")
    page = (tmp_path / "run/report.html").read_text("utf-8")
    assert re.search(r"does not beat even spacing: it has \d+% more error", page)
    assert "does not beat every baseline" in page


def test_the_shortlists_networks_differ(run_folder):
    plan = placement.load_run(run_folder)
    networks = [frozenset(zip(plan.network(p.layout).x, plan.network(p.layout).y)) for p in plan.record.shortlist]
    assert 3 <= len(networks) == len(set(networks)) <= 6
    assert {"Recommended", "Fewer stations", "More stations"} <= {
        role for pick in plan.record.shortlist for role in pick.roles
    }
    error_map = plan.maps.errors[0]
    assert np.sqrt(np.nanmean(error_map**2)) == pytest.approx(plan.record.validation.expected_error.value, rel=0.02)


@pytest.mark.full
def test_the_report_is_rebuilt_from_the_folder_alone_and_can_choose_another_layout(cli, refused, tmp_path):
    weather().to_netcdf(tmp_path / "grid.nc")
    plan, folder = quick_plan(tmp_path / "grid.nc", stations="4:9", out=tmp_path / "run"), tmp_path / "run"
    (tmp_path / "grid.nc").unlink()
    original = {name: (folder / name).read_bytes() for name in ("report.html", "report.pdf", "recommended.csv")}
    assert cli("report", folder, "--weight", "field-rmse=1", "--limit", "stations=4").returncode == 0
    assert len(pd.read_csv(folder / "chosen.csv")) == 4
    assert "You chose network" in (folder / "report.html").read_text("utf-8")
    assert cli("report", folder).returncode == 0
    assert {name: (folder / name).read_bytes() for name in original} == original
    assert not (folder / "chosen.csv").exists()
    assert f"layouts 1 to {len(plan.networks.figures)}" in refused("report", folder, "--layout", 999)
    assert "the best is 4" in refused("report", folder, "--limit", "stations=2")
    assert "Did you mean 'stations'" in refused("report", folder, "--limit", "station=5")
    (folder / "layouts.csv").write_text("layout\n1\n")
    assert "layouts.csv is missing or altered" in refused("report", folder)
    assert "not a run folder" in refused("report", tmp_path)


def test_a_plan_shows_itself_in_a_notebook(run_folder):
    shown = placement.load_run(run_folder)._repr_html_()
    assert ("We recommend" in shown, shown.count("<img"), "&lt;" in shown) == (True, 2, False)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.32251, "0.323"),
        (1234.5, "1,234"),
        (20, "20"),
        (1.0, "1.00"),
        (0.9996, "1.00"),
        (3.2e-7, "3.20e-07"),
        (-1.5, "-1.50"),
    ],
)
def test_numbers(value, text):
    assert words.number(value) == text
