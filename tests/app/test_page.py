"""The page of `placement serve`, in Chromium."""

import shutil
import threading

import pandas as pd
import pytest
from equipment import TYPES, strips, types_file, zones_file
from fields import quick_plan, readings
from patience import PATIENCE
from serving import served

import placement
from placement.app.edits import Editor

NASTY = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page") / "run"
    existing = pd.DataFrame({"id": [NASTY], "x": [602_100.0], "y": [5_203_400.0]})
    quick_plan(out=folder, stations=8, existing=existing, min_spacing="2km", holdout=0.25)
    return folder


@pytest.fixture
def folder(planned, tmp_path):
    return shutil.copytree(planned, tmp_path / "run")


@pytest.fixture
def page(browser, folder):
    """Afterwards it checks that the page raised no error and asked nobody else for anything."""
    with served(folder) as client, browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        faults, page, own = [], context.new_page(), ("data:", f"http://127.0.0.1:{client.port}/")
        context.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: "Failed to load resource" in message.text or faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.goto(client.address)
        yield idle(page)
        assert faults == []


def idle(page):
    page.wait_for_selector("body[aria-busy=false]")
    return page


def error(page):
    return float(idle(page).get_attribute("#scores [data-measure=field-rmse]", "data-value"))


def middle(page, name):
    box = page.locator(f".station[title='{name}']").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@pytest.mark.full
def test_a_whole_visit(page, tmp_path):
    first = error(page)
    assert page.locator(".station span", has_text=NASTY).count() == 1 and page.locator("img[src=x]").count() == 0

    (x, y), start = middle(page, "S5"), middle(page, "S4")
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(x + 20, y + 5, steps=5)
    page.wait_for_selector("#breaches >> text=but --min-spacing is 2 km")
    assert error(page) > first
    page.mouse.move(start[0] + 45, start[1] + 10, steps=5)
    page.mouse.up()
    dragged = error(page)
    assert dragged != first and page.locator("#breaches li").count() == 0

    page.select_option("#layer", "error")
    page.wait_for_selector("img.layer")
    x, y = middle(page, "S6")
    page.click("#exclude")
    for right, down in ((-40, -25), (40, -25), (40, 25), (-40, 25)):
        page.mouse.click(x + right, y + down)
    page.click("#finish")
    excluded = error(page)
    assert middle(page, "S6") != (x, y) and page.locator("path.excluded").count() == 1

    page.get_by_label("Remove S2").click()
    removed = error(page)
    page.click("#improve")
    assert excluded < error(page) < removed
    page.click("#undo")
    assert error(page) == removed
    page.reload()
    assert error(page) == removed and page.locator("path.excluded").count() == 1
    page.click("#redo")
    improved = error(page)
    assert improved < removed

    page.fill("#name", "after visit")
    page.click("#save")
    with page.context.expect_page() as opened:
        page.click("#saved a")
    assert "removes S2" in opened.value.inner_text(".headline")
    assert placement.evaluate(run=tmp_path / "after visit").expected["field-rmse"] == pytest.approx(improved)
    with served(tmp_path / "after visit") as client:
        assert client.ask("state")["scores"][0]["value"] == pytest.approx(improved)


@pytest.mark.full
def test_the_same_by_keyboard_and_from_the_table(page):
    first = error(page)
    page.focus(".station[title=S3]")
    page.keyboard.press("Shift+ArrowLeft")
    assert error(page) != first
    page.keyboard.press("Control+z")
    assert error(page) == first

    page.get_by_label("x, y of S1").fill("615100, 5209200")
    page.get_by_label("x, y of S2").fill("6040")
    assert error(page) != first and page.get_by_label("x, y of S2").input_value() == "6040"
    page.keyboard.press("Enter")
    page.keyboard.press("Control+z")
    assert error(page) == first
    page.keyboard.press("Control+Shift+z")
    idle(page).get_by_label("Pin S1").press("Space")
    assert idle(page).get_by_label("Reject S1").is_disabled()
    assert page.get_by_label("Pin S1").evaluate("box => box === document.activeElement")
    page.get_by_label("Show S2").press("Enter")
    page.wait_for_selector("path.zone")
    page.get_by_label("Reject S2").last.press("Enter")
    assert idle(page).locator("path.rejected").count() == 1

    page.press("#add", "Enter")
    page.keyboard.press("Enter")
    assert idle(page).locator(".station").count() == 9
    page.press("#exclude", "Enter")
    page.fill("#corners", "600000, 5215000; 603000, 5215000; 600000, 5217000")
    page.keyboard.press("Enter")
    assert idle(page).locator("path.excluded").count() == 1
    with page.expect_download() as started:
        page.press("#downloads a >> nth=0", "Enter")
    table = pd.read_csv(started.value.path()).set_index("station")
    assert table.loc["S1", ["x", "y"]].tolist() == [615_100, 5_209_200] and NASTY in table.index


@pytest.fixture
def answers(monkeypatch):
    """Each edit takes one of these permits before it is carried out, so a test decides when the server answers."""
    permits, carry_out = threading.Semaphore(0), Editor.carry_out

    def held_back(*arguments):
        assert permits.acquire(timeout=PATIENCE)
        return carry_out(*arguments)

    monkeypatch.setattr(Editor, "carry_out", held_back)
    return permits


def names(page):
    return idle(page).locator("#stations .name").all_inner_texts()


@pytest.mark.full
def test_no_quick_edit_is_lost_or_doubled_while_answers_are_late(page, answers, tmp_path):
    x, y = middle(page, "S3")
    page.focus(".station[title=S3]")
    for _ in range(3):
        page.keyboard.press("ArrowLeft")
    answers.release()
    page.wait_for_selector("#stations small >> text=by hand")
    page.keyboard.press("ArrowLeft")
    answers.release(3)
    assert middle(idle(page), "S3") == pytest.approx((x - 20, y), abs=1)

    page.get_by_label("x, y of S1").fill("615100, 5209200")
    with page.expect_download() as started:
        page.click("#downloads a >> nth=0")
        answers.release()
    assert pd.read_csv(started.value.path()).set_index("station").loc["S1", "x"] == 615_100

    before = names(page)
    box = page.get_by_label("Remove S2").bounding_box()
    page.mouse.move(box["x"] + 9, box["y"] + 9)
    for count in (1, 2):
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        answers.release()
        idle(page)
    assert names(page) == [name for name in before if name != "S2"]
    assert answers.acquire(blocking=False)

    page.click("#undo")
    page.click("#undo")
    page.click("#save")
    answers.release(2)
    page.wait_for_selector("#job")
    page.get_by_label("Remove S4").click()
    answers.release(2)
    assert names(page) == [name for name in before if name != "S4"]
    assert placement.load_run(tmp_path / "run-revision-1").recommended.station.tolist() == before


@pytest.mark.full
def test_a_correction_and_a_refusal_outlast_late_answers(page, answers):
    place = page.get_by_label("x, y of S1")
    place.fill("615100, 5209200")
    place.press("Enter")
    place.fill("615200, 52")
    answers.release()
    idle(page).keyboard.type("09300\n")
    answers.release()
    assert idle(page).evaluate("edits.state.stations.find((one) => one.name === 'S1').y") == 5_209_300

    place.fill("99, 99")
    page.click("#save")
    answers.release(2)
    page.wait_for_selector("#saved a")
    assert "no data at 99,99" in idle(page).inner_text("#message") and "Saved as" in page.inner_text("#message")


class TestWithListedSites:
    @pytest.fixture
    def folder(self, tmp_path):
        self.sites = readings(12)[["x", "y"]].round().set_index(pd.Index([f"Site{n}" for n in range(12)], name="id"))
        quick_plan(out=tmp_path / "run", stations=4, sites=self.sites.reset_index(), holdout=0)
        return tmp_path / "run"

    @pytest.mark.full
    def test_a_correction_follows_a_station_that_takes_its_new_sites_name(self, page, answers):
        before = names(page)
        first, second = self.sites.drop(before).iloc[:2].itertuples()
        page.get_by_label(f"x, y of {before[0]}", exact=True).fill(f"{first.x:.0f}, {first.y:.0f}")
        page.keyboard.press("Enter")
        page.keyboard.press("ControlOrMeta+a")
        page.keyboard.type(f"{second.x:.0f}, ")
        answers.release()
        assert names(page)[0] == first.Index and "by hand" in page.inner_text("#stations tbody tr >> nth=0")
        page.keyboard.type(f"{second.y:.0f}\n")
        answers.release()
        assert names(page) == [second.Index, *before[1:]]


@pytest.mark.full
def test_an_edit_waits_for_a_server_that_is_away(page):
    page.route("**/*", lambda route: route.abort())
    page.get_by_label("Remove S2").click()
    page.wait_for_selector("#message >> text=does not answer")
    page.unroute("**/*")
    assert "S2" not in names(page) and page.is_hidden("#message")
    page.route("**/*", lambda route: route.abort())
    page.wait_for_selector("#message >> text=does not answer")
    page.unroute("**/*")
    page.wait_for_selector("#message", state="hidden")


def slipping_click(page, x, y):
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 3, y + 2)
    page.mouse.up()


@pytest.mark.full
def test_at_768_px_nothing_is_hidden_and_a_slip_moves_nothing(page):
    page.set_viewport_size({"width": 768, "height": 900})
    page.reload()
    first = error(page)
    places = {name: middle(page, name) for name in names(page) if name != NASTY}
    on_top = "([x, y]) => document.elementFromPoint(x, y).title"
    assert {name: page.evaluate(on_top, list(place)) for name, place in places.items()} == {n: n for n in places}

    slipping_click(page, *places["S5"])
    page.wait_for_selector("#reserves li")
    box = page.locator("#chosen").bounding_box()
    assert error(page) == first and box["y"] > 0 and box["y"] + box["height"] <= 901

    page.click("#exclude")
    for name in ("S1", "S2", "S3", "S5"):
        slipping_click(page, *middle(page, name))
    assert page.evaluate("corners.length") == 4


class TestWithRecords:
    @pytest.fixture
    def folder(self, tmp_path):
        records = placement.datasets.hill_records(16, 40, faults=False)
        placement.plan(records, variable="temp", stations=5, holdout=0, generations=1, out=tmp_path / "sites (May)")
        return tmp_path / "sites (May)"

    @pytest.mark.full
    def test_stations_reopen_and_arrows_step_among_them(self, page, folder):
        plan = placement.load_run(folder)
        assert page.locator("#closed-stations span").all_inner_texts() == plan.record.closed
        page.get_by_label(f"Reopen {plan.record.closed[0]}").click()
        assert set(names(page)) == {*plan.recommended.station, plan.record.closed[0]}

        west = plan.recommended.sort_values("lon").station.iloc[0]
        x = middle(page, west)[0]
        page.focus(f".station[title={west}]")
        page.keyboard.press("ArrowRight")
        page.keyboard.press("ArrowRight")
        assert len(names(page)) == 6 and west not in names(page) and page.is_hidden("#message")
        assert page.evaluate("document.activeElement.getBoundingClientRect().x") > x

        page.click("#save")
        page.wait_for_selector("#saved a >> text=sites (May)-revision-1")


class TestWithTypes:
    @pytest.fixture
    def folder(self, tmp_path):
        types = types_file(tmp_path, {NASTY: TYPES["compact"], "cheap": TYPES["cheap"]})
        zones = zones_file(tmp_path, strips(0, 8, 22))
        quick_plan(out=tmp_path / "run", types=types, budget=1500, zones=zones, per_zone=2)
        return tmp_path / "run"

    @pytest.mark.full
    def test_a_type_is_changed_and_added(self, page):
        first = error(page)
        assert page.locator("path.border").count() == 1 and page.locator("img[src=x]").count() == 0
        page.get_by_label("Type of S1").select_option("cheap")
        page.wait_for_selector(".station[title='S1, cheap']")
        assert error(page) > first
        page.click("#add")
        page.select_option("#add-type", "cheap")
        page.click("#add-best")
        page.wait_for_selector(".station[title='S7, cheap']")
