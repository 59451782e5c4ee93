"""The manual's commands and programs run as written, and its tables agree with the program."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import manual
import numpy as np
import pytest
import typer.main
import write_reference
import xarray as xr
from manual import GUIDES, PAGES, ROOT, Command, File, Output, Program
from outcomes import CHECKS, Flags
from serving import Client

import placement
from placement.cli import load_commands

QUICK_PAGES = ("compression", "examples", "interpolators", "recovery", "surveys", "tracking")
WITH_STEPS = [
    pytest.param(page, marks=[] if page.stem in QUICK_PAGES else [pytest.mark.full])
    for page in PAGES
    if any(manual.steps(page))
]
NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:\.\d+)?")
AFTER_A_SEARCH = ("plan", "revise", "report", "evaluate")


def assert_shows(printed, excerpt, *, searched):
    """The words must be the same, and the numbers close. A search may end elsewhere on another processor."""
    words = NUMBER.split(" ".join(excerpt.split()))
    found = re.search(f"({NUMBER.pattern})".join(map(re.escape, words)), " ".join(printed.split()))
    assert found, (excerpt, printed)
    for shown, number, following in zip(NUMBER.findall(excerpt), found.groups(), words[1:], strict=True):
        if not searched:
            tolerance = {"rel": 0.01, "abs": 0.001}
        elif following.startswith("%") or (following == " to " and "." not in shown):
            tolerance = {"abs": 5}  # percentage points
        else:
            tolerance = {"rel": 0.1 if "." in shown else 0.25}
        assert float(number) == pytest.approx(float(shown), **tolerance), (excerpt, printed)


def check_serve(words):
    command = [sys.executable, "-m", *words, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            client = Client(server.stdout.readline().strip())
            status, page = client.request(f"/?{client.query}")
        finally:
            server.terminate()
    assert status == 200 and b"Save as a revision" in page


@pytest.mark.parametrize("page", WITH_STEPS, ids=lambda page: page.stem)
def test_the_page_works_as_written(page, request, cli, capsys, tmp_path, monkeypatch):
    files = request.getfixturevalue("examples" if page in GUIDES else "coarse_examples")
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "here"))
    command, printed = "", ""
    for step in manual.steps(page):
        match step:
            case File(name, text):
                Path(name).write_text(text, "utf-8")
            case Program(source):
                exec(source, {"__name__": "manual"})
                shown = capsys.readouterr().out
                assert shown.strip() and not re.search(r"\bnan\b", shown)
            case Output(text):
                for excerpt in text.split("...\n"):
                    assert_shows(printed, excerpt, searched=command in AFTER_A_SEARCH)
            case Command(["placement", "serve", *_] as words):
                check_serve(words)
            case Command(["placement", name, *rest] as words):
                done = cli(name, *rest)
                assert done.returncode == 0, (words, done.stderr)
                command, printed = name, done.stdout
                CHECKS[name](Flags(words), printed)
            case Command(["make", target]):
                assert re.search(rf"^{target}:", (ROOT / "Makefile").read_text(), re.MULTILINE)
            case Command(["cd", folder]):
                monkeypatch.chdir(folder)
            case _:
                assert step == Command(["source", ".venv/bin/activate"])


def test_the_manuals_own_interpolator_is_scored_by_its_maps(coarse_examples, monkeypatch):
    monkeypatch.chdir(coarse_examples)
    program = next(step for step in manual.steps(ROOT / "docs" / "interpolators.md") if isinstance(step, Program))
    names = {}
    exec(program.source, names)
    assert isinstance(names["LapseRate"](), placement.Interpolator)

    plan, grid = names["plan"], xr.load_dataset("weather.nc")
    at_sea_level = grid.temp + 0.0065 * grid.elevation
    estimate = at_sea_level.values[:, plan.recommended.row, plan.recommended.col].mean(axis=1)
    squares = (at_sea_level - estimate[:, None, None]) ** 2
    rmse = float(squares.weighted(np.cos(np.radians(grid.lat))).mean()) ** 0.5
    assert plan.front.set_index("layout").loc[plan.record.recommended, "field-rmse"] == pytest.approx(rmse, rel=1e-3)


@pytest.mark.parametrize("page", write_reference.PAGES, ids=lambda page: page.stem)
def test_the_generated_tables_are_up_to_date(page):
    assert page.read_text("utf-8") == write_reference.filled(page), "Run: make reference"


def test_the_reference_has_every_flag_and_every_public_name():
    settings, commands = (page.read_text("utf-8") for page in write_reference.PAGES)
    for name, command in typer.main.get_command(load_commands()).commands.items():
        own = commands.split(f"\n## {name}\n")[1].split("\n## ")[0] + settings
        for flag in (flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")):
            assert re.search(rf"^\| `{flag}\b", own, re.MULTILINE), (name, flag)
    pages = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "api-methods.md"))
    shown = {path.rpartition(".")[2] for path in re.findall(r"^::: (.*)", pages, re.MULTILINE)}
    packages = [getattr(placement, name) for name in ("compression", "datasets", "recovery", "survey", "tracking")]
    assert shown == {name for package in (placement, *packages) for name in package.__all__}


def test_the_page_on_budgets_shows_the_example_file(examples):
    assert (examples / "types.toml").read_text() in (ROOT / "docs" / "budgets.md").read_text("utf-8")


def test_examples_replace_nothing_unasked(refused, tmp_path):
    (tmp_path / "towns.csv").write_text("mine")
    assert "towns.csv would be replaced" in refused("examples", "--out", tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("towns.csv", "mine")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_and_flags_exist(page):
    """As the pages are read in the repository. Building the site checks the links there."""
    commands, text = typer.main.get_command(load_commands()).commands, page.read_text("utf-8")
    for file, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", text)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings}
    text = re.sub(r"<!-- not run: it needs the plug-ins above -->\n```.*?```", "", text, flags=re.DOTALL)
    for name, rest in re.findall(r"(?:^|`)placement ([a-z][a-z-]*) ([^`\n]*)", text.replace("\\\n", ""), re.MULTILINE):
        known = {flag for option in commands[name].params for flag in (*option.opts, *option.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", rest)) <= known, (name, rest)


def test_the_whole_manual_can_be_followed_in_one_folder():
    commands = [step for page in PAGES for step in manual.steps(page) if isinstance(step, Command)]
    written = [name for command in commands for name in Flags(command.words).all("--out")]
    assert len(written) == len(set(written)) > 40
