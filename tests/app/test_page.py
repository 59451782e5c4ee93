"""The page of `placement serve`, in Chromium."""

import pandas as pd
import pytest
from equipment import TYPES, strips, types_file, zones_file
from fields import quick_plan
from patience import PATIENCE
from serving import served

import placement

NASTY = "<img src=x onerror=alert(1)>"


@pytest.fixture
def settings():
    existing = pd.DataFrame({"id": [NASTY], "x": [602_100.0], "y": [5_203_400.0]})
    return {"stations": 8, "existing": existing, "min_spacing": "2km"}


@pytest.fixture
def page(browser, tmp_path, settings):
    """Afterwards it checks that the page raised no error and asked nobody else for anything."""
    quick_plan(out=tmp_path / "run", **settings)
    with served(tmp_path / "run") as client, browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        faults, page, own = [], context.new_page(), ("data:", f"http://127.0.0.1:{client.port}/")
        context.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: faults.append(message.text))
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


class TestWithTypes:
    @pytest.fixture
    def settings(self, tmp_path):
        types = types_file(tmp_path, {NASTY: TYPES["compact"], "cheap": TYPES["cheap"]})
        return {"types": types, "budget": 1500, "zones": zones_file(tmp_path, strips(0, 8, 22)), "per_zone": 2}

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
