"""Every figure that a report shows for a network is that network's own."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from equipment import types_file
from fields import quick_plan, weather
from matplotlib.text import Text
from pykrige.ok import OrdinaryKriging
from pypdf import PdfReader

import placement
from placement.report.figures.catalogue import drawings
from placement.report.figures.style import house_style
from placement.report.names import shortened

GRID = weather(12, 14, steps=3)
VARIOGRAM = {"psill": 1.0, "range": 9000.0, "nugget": 0.0}
WIDTH = 0.4 * 13_000
LONG = "Municipal school and community centre of the upper valley, building {} beside the old mill road"


def kriged_error(stations):
    """The map's RMSE over the history, by PyKrige."""
    values = GRID.temp.values
    if len(stations) == 1:
        return np.sqrt(np.mean((values - values[:, stations.row, stations.col][:, None]) ** 2))
    maps = [
        OrdinaryKriging(stations.x, stations.y, step[stations.row, stations.col], "exponential", VARIOGRAM).execute(
            "grid", GRID.x.values, GRID.y.values
        )[0]
        for step in values
    ]
    return np.sqrt(np.mean((np.array(maps) - values) ** 2))


def worst_outage(stations):
    """Slide the square over the area, and keep the outages that no larger one contains."""
    lost = {
        frozenset(stations.index[stations.x.between(west, west + WIDTH) & stations.y.between(south, south + WIDTH)])
        for west in GRID.x.values
        for south in GRID.y.values
    }
    return max(kriged_error(stations.drop(list(one))) for one in lost if not any(one < other for other in lost))


def number(text):
    return float(re.match(r"[\d.]+", text)[0])


def shown(value):
    return pytest.approx(value, rel=0.006)


def rows_of(page, caption):
    table = page.locator("table", has=page.locator("caption", has_text=caption))
    header, *rows = table.evaluate("table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))")
    return pd.DataFrame(rows, columns=header)


@pytest.fixture(scope="module")
def unchecked(tmp_path_factory):
    """A run whose errors are those on its history, so that another program can find them too."""
    folder = tmp_path_factory.mktemp("own") / "run"
    quick_plan(GRID, stations="5:10", variogram="exponential:psill=1,range=9000,nugget=0", holdout=0, out=folder)
    return folder


def assert_details_are_its_own(page, stations, layout):
    text = " ".join(page.inner_text("#details").split())
    assert f"Network {layout} in detail" in text
    lost, before, after = re.search(r"takes out (.*?)\. Its .*? goes from ([\d.]+) °C to ([\d.]+)", text).groups()
    assert float(before) == shown(kriged_error(stations))
    assert float(after) == shown(kriged_error(stations[~stations.station.isin(re.findall(r"S\d+", lost))]))
    assert float(after) >= 0.994 * worst_outage(stations)
    order = rows_of(page, f"Build order of network {layout}")
    names = [cell.split()[1] for cell in order.iloc[:, 0]]
    assert sorted(names) == sorted(stations.station)
    for count, (name, built, alone) in enumerate(zip(names, order.iloc[:, 1], order["If it alone fails"]), 1):
        assert number(built) == shown(kriged_error(stations[stations.station.isin(names[:count])]))
        assert number(alone) == shown(kriged_error(stations[stations.station != name]))
    assert sorted(rows_of(page, f"network {layout} that are still to be built").Station) == sorted(names)
    return after


@pytest.mark.full
def test_each_offered_network_has_its_own_figures_in_the_page(open_report, unchecked):
    plan, page = placement.load_run(unchecked), open_report(unchecked)
    offered = rows_of(page, "The networks on offer")
    assert len(offered) == len(plan.choices) >= 3
    for (_, row), choice in zip(offered.iterrows(), plan.choices.itertuples()):
        stations = plan.network(choice.layout)
        assert (row.Network, int(row.Stations)) == (f"{choice.layout}: {choice.label}", len(stations))
        assert number(row["Map error (°C)"]) == shown(kriged_error(stations)) == choice.expected_error
        page.select_option("#layout", str(choice.layout))
        assert assert_details_are_its_own(page, stations, choice.layout) == row["Map error after the worst outage (°C)"]
    unoffered = next(layout for layout in plan.front.layout if layout not in set(plan.choices.layout))
    page.select_option("#layout", str(unoffered))
    assert f"--layout {unoffered}" in page.inner_text("#details")
    (error,) = re.findall(r"([\d.]+) °C", page.inner_text("#details"))
    assert float(error) == shown(kriged_error(plan.network(unoffered)))


@pytest.mark.full
@pytest.mark.parametrize("which", [0, -1])
def test_a_chosen_network_has_its_own_figures_in_the_page_the_pdf_and_the_files(
    open_report, unchecked, tmp_path, which
):
    folder = shutil.copytree(unchecked, tmp_path / "run")
    plan = placement.load_run(folder)
    layout = [one for one in plan.front.layout if one not in set(plan.choices.layout)][which]
    placement.rebuild_report(folder, layout=layout)
    stations = plan.network(layout)
    page = open_report(folder)
    worst = assert_details_are_its_own(page, stations, layout)
    pdf = " ".join(" ".join(one.extract_text() for one in PdfReader(folder / "report.pdf").pages).split())
    assert f"You chose network {layout}: {len(stations)} stations" in pdf
    before, after = re.search(rf"worst for network {layout} takes .*? from ([\d.]+) °C to ([\d.]+)", pdf).groups()
    assert (float(before), after) == (shown(kriged_error(stations)), worst)
    for name, error in re.findall(r"(S\d+) \(([\d.]+) °C\)", pdf):
        assert float(error) == shown(kriged_error(stations[stations.station != name]))
    order = re.search(rf"Build order of network {layout}: (.*?)\.", pdf)[1].split(", ")
    assert sorted(order) == sorted(stations.station)
    for reserve in pd.read_csv(folder / f"networks/{layout}/reserves.csv").query("rank == 1").itertuples():
        moved = stations.copy()
        place = [reserve.x, reserve.y, round((reserve.y - 5_200_000) / 1000), round((reserve.x - 600_000) / 1000)]
        moved.loc[moved.station == reserve.station, ["x", "y", "row", "col"]] = place
        assert kriged_error(moved) / kriged_error(stations) - 1 == pytest.approx(reserve.error_increase, abs=1e-3)
    sheets = (folder / "station-sheets.html").read_text("utf-8")
    assert sheets.count(f"Network {layout} (your choice) for") == len(stations)


@pytest.mark.full
def test_a_network_that_cannot_be_examined_borrows_nothing(unchecked, tmp_path):
    folder = shutil.copytree(unchecked, tmp_path / "run")
    plan = placement.load_run(folder)
    layout = next(one for one in plan.front.layout if one not in set(plan.choices.layout))
    (folder / "siting.npz").unlink()
    placement.rebuild_report(folder, layout=layout)
    text = (folder / "report.html").read_text("utf-8")
    assert f"No outage could be scored for network {layout}" in text
    assert f"Some figures of network {layout} are left out" in text
    assert not any((folder / name).exists() for name in ("station-sheets.html", "figures/outage.png"))


def test_after_back_the_chooser_and_the_download_agree(open_report, run_folder):
    page, plan = open_report(run_folder), placement.load_run(run_folder)
    page.locator(".limit").first.fill("6")
    layout = plan.choose(limits={"stations": 6})
    page.goto((run_folder / "station-sheets.html").as_uri())
    page.go_back()
    page.wait_for_selector(f"#status:has-text('Network {layout} is chosen')")
    assert page.input_value("#layout") == str(layout) != str(plan.record.recommended)
    assert page.locator("#map .stations circle").count() == 6
    assert page.locator("#front circle.out").count() > 0
    with page.expect_download() as started:
        page.click("#download-csv")
    assert set(pd.read_csv(started.value.path()).layout) == {layout}


def test_a_limit_takes_the_figure_that_the_page_shows(open_report, run_folder):
    page, plan = open_report(run_folder), placement.load_run(run_folder)
    errors = plan.expected["field-rmse"]
    rounded_down = next(layout for layout in errors.index if float(f"{errors[layout]:.3g}") < errors[layout])
    limits = {"stations": len(plan.network(rounded_down)), "field-rmse": float(f"{errors[rounded_down]:.3g}")}
    layout = plan.choose(limits=limits)
    assert errors[layout] <= errors[rounded_down]
    for column, limit in enumerate(limits.values()):
        page.locator(".limit").nth(column).fill(str(limit))
    assert page.input_value("#layout") == str(layout)


@pytest.fixture(scope="module")
def long_names(tmp_path_factory):
    """A run with types, zones, two variables and listed sites, whose names are long and alike."""
    folder = tmp_path_factory.mktemp("long")
    grid = weather()
    grid.temp.attrs["long_name"] = "Air temperature two metres above the ground, as the mean of the whole day"
    rng = np.random.default_rng(0)
    sites = pd.DataFrame({"x": 600_000 + 21_000 * rng.random(150), "y": 5_200_000 + 17_000 * rng.random(150)})
    sites["name"] = [LONG.format(number) for number in range(150)]
    settings = {"sites": sites, "zones": (grid.x > 610_000) + 0 * grid.elevation, "room_tolerance": 0.3}
    quick_plan(grid, variable=["temp", "rain"], stations=5, types=types_file(folder), out=folder / "run", **settings)
    return folder / "run"


def cut_off(page):
    """The captions of the tables that are wider than their frames."""
    return page.evaluate(
        """[...document.querySelectorAll(".scroll")].filter(frame => frame.scrollWidth > frame.clientWidth + 1)
           .map(frame => frame.textContent.trim().slice(0, 40))"""
    )


@pytest.mark.full
def test_no_table_is_cut_off_at_390_px(open_report, long_names, tmp_path):
    records = placement.datasets.hill_records(14, 120)
    records = records.assign_coords(station=[LONG.format(number) for number in range(14)])
    placement.plan(records, variable=["temp", "rain"], stations=6, generations=2, out=tmp_path / "kept")
    for folder in (long_names, tmp_path / "kept"):
        page = open_report(folder)
        page.set_viewport_size({"width": 390, "height": 800})
        for layout in placement.load_run(folder).choices.layout:
            page.select_option("#layout", str(layout))
            assert (cut_off(page), page.evaluate("document.documentElement.scrollWidth")) == ([], 390)
    page.goto((long_names / "station-sheets.html").as_uri())
    assert (cut_off(page), page.evaluate("document.documentElement.scrollWidth")) == ([], 390)


@pytest.mark.full
@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_each_sheet_is_one_page_with_its_network_its_price_and_the_sites_of_its_zone(
    open_report, long_names, tmp_path, paper
):
    plan, page = placement.load_run(long_names), open_report(long_names)
    page.goto((long_names / "station-sheets.html").as_uri())
    page.pdf(
        path=tmp_path / "sheets.pdf", format=paper, margin=dict.fromkeys(("top", "bottom", "left", "right"), "12mm")
    )
    pages = [" ".join(one.extract_text().split()) for one in PdfReader(tmp_path / "sheets.pdf").pages]
    assert len(pages) == len(plan.recommended)
    assert max(len(one.sites) for one in plan.room.stations) > 8
    prices = {one.name: one.price for one in plan.record.types.types}
    for text, room, kind in zip(pages, plan.room.stations, plan.recommended.type):
        assert f"Network {plan.record.recommended} (recommended)" in text
        assert f"Price: {prices[kind]:,.0f}." in text
        assert "Rejected, because" in text
        assert f"building {re.search(r'[0-9]+', room.sites[0])[0]} " in text


@pytest.mark.full
def test_every_label_lies_within_its_figure(long_names):
    plan = placement.load_run(long_names)
    with house_style():
        for name, drawing in drawings(plan, plan.record.recommended).items():
            figure = drawing.figure()
            figure.draw_without_rendering()
            ticks = {one for axes in figure.axes for one in (*axes.get_xticklabels(), *axes.get_yticklabels())}
            for text in set(figure.findobj(Text)) - ticks:
                box = text.get_window_extent()
                if text.get_text().strip() and text.get_visible() and (text.axes is not None or text in figure.texts):
                    assert figure.bbox.padded(1).contains(*box.min), (name, text)
                    assert figure.bbox.padded(1).contains(*box.max), (name, text)
            for axes in figure.axes:
                for label in (axes.xaxis.label, axes.yaxis.label):
                    box = label.get_window_extent()
                    assert "…" not in label.get_text()
                    assert not label.get_text() or figure.bbox.padded(1).count_contains(box.corners()) == 4, (
                        name,
                        label,
                    )


def test_shortened_names_stay_distinct():
    rng = np.random.default_rng(0)
    for _ in range(200):
        names = ["".join(rng.choice(list("aab "), rng.integers(1, 40))) for _ in range(8)]
        assert len(set(shortened(names, 14).values())) == len(set(names))
    short = shortened([LONG.format(number) for number in (7, 12, 13)], 18)
    assert [re.findall(r"\d+", text) for text in short.values()] == [["12"], ["13"], ["7"]]
    assert max(map(len, short.values())) <= 19
