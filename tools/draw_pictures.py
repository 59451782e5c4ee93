"""Run the guides' commands, and draw the manual's pictures from what they write."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from manual import GUIDES, ROOT, Command, steps
from PIL import Image
from playwright.sync_api import Page, sync_playwright

IMAGES = ROOT / "docs" / "images"
_PLACEMENT = [sys.executable, "-m", "placement"]
_HEIGHT = 620
_FIGURES = {
    "demo": ("demo-run", ["network", "count"]),
    "from-terrain": ("terrain-run", ["network", "error"]),
    "from-weather": ("weather-run", ["error", "count"]),
    "from-records": ("records-run", ["network", "count"]),
    "in-the-field": ("field-2", ["network", "error"]),
}


def run_guides(folder: Path) -> None:
    """Leave out `serve`, which never ends, and `report`, which would feature another network."""
    commands = [["examples", "--out", "."], ["demo"]]
    for guide in GUIDES:
        for step in steps(guide):
            if isinstance(step, Command) and step.words[1] not in ("serve", "report"):
                commands.append(step.words[1:])
    for words in commands:
        print("placement", *words, flush=True)
        subprocess.run([*_PLACEMENT, *words], cwd=folder, check=True)


def save(picture: Image.Image, name: str) -> None:
    """With 256 colours, which keeps the repository small."""
    picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(IMAGES / f"{name}.png", optimize=True)


def side_by_side(files: list[Path]) -> Image.Image:
    """Figures of one run, each centred in its height."""
    figures = [Image.open(file) for file in files]
    height = max(figure.height for figure in figures)
    sheet = Image.new("RGB", (sum(figure.width for figure in figures), height), "white")
    left = 0
    for figure in figures:
        sheet.paste(figure, (left, (height - figure.height) // 2))
        left += figure.width
    return sheet.resize((sheet.width * _HEIGHT // height, _HEIGHT), Image.Resampling.LANCZOS)


def photograph(page: Page, file: Path, heading: str, height: int, name: str) -> None:
    """The part of a report that begins at a heading."""
    page.goto(file.as_uri())
    box = page.get_by_role("heading", name=heading, exact=True).first.bounding_box()
    assert box is not None
    shot = file.with_name(f"{name}.png")
    page.screenshot(path=shot, full_page=True, clip={"x": 0, "y": box["y"] - 12, "width": 1100, "height": height})
    save(Image.open(shot), name)


def photograph_server(page: Page, run: Path) -> None:
    """The page of `serve`, with one station's zone and reserves."""
    with subprocess.Popen([*_PLACEMENT, "serve", run, "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            page.set_viewport_size({"width": 1300, "height": 760})
            page.goto(server.stdout.readline().strip())
            page.locator(".leaflet-marker-icon").nth(4).click()
            page.wait_for_load_state("networkidle")
            page.wait_for_timeout(1000)
            page.screenshot(path=run / "serve.png")
        finally:
            server.terminate()
    save(Image.open(run / "serve.png"), "serve")


def main() -> None:
    """Replace every picture in `docs/images`."""
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(scratch)
        run_guides(folder)
        for name, (run, figures) in _FIGURES.items():
            save(side_by_side([folder / run / "figures" / f"{figure}.png" for figure in figures]), name)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 900})
        photograph(page, folder / "report-run/report.html", "Recommendation", 720, "report-recommendation")
        photograph(page, folder / "report-run/report.html", "Choose for yourself", 1090, "report-choose")
        photograph(page, folder / "comparison" / "report.html", "1. ked", 480, "compare-interpolators")
        photograph_server(page, folder / "field-3")


if __name__ == "__main__":
    main()
