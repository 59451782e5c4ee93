"""How quickly a plan is revised and its page answers, and how true its zones are, on the bundled Lakes grid."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.request import urlopen

import numpy as np
import shapely

import placement
from placement.revision.drafts import Draft
from placement.revision.opening import open_run
from placement.revision.subnetworks import modelled_error, parts_of

COMMAND = [sys.executable, "-m", "placement"]


def median_seconds(work: Callable[[int], object], repeats: int) -> float:
    """After one turn that is not timed."""
    times = []
    for turn in range(repeats + 1):
        start = time.perf_counter()
        work(turn)
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def planned(folder: Path, stations: int) -> None:
    """A default plan, but for a short search."""
    settings = {"variable": "air_temp", "stations": stations, "generations": 10}
    placement.plan(placement.datasets.lakes(), out=folder, **settings)


def rejection(folder: Path) -> None:
    """The whole command, beside `evaluate`, which does little more than start and read the run."""

    def run(*arguments: object) -> None:
        subprocess.run([*COMMAND, *map(str, arguments)], check=True, capture_output=True)

    out = f"--out={folder}-revised"
    ours = median_seconds(lambda turn: run("revise", folder, f"--reject=S{turn + 5}", out, "--overwrite"), 3)
    peer = median_seconds(lambda _: run("evaluate", "--run", folder), 3)
    print(f"| `revise --reject`, 20 stations | {ours:.1f} s | {ours / peer:.1f} x `evaluate --run` |", flush=True)


def page(folder: Path) -> None:
    """Requests as the page makes them, beside `placement.evaluate` in a process that has started."""
    run = placement.load_run(folder)
    peer = median_seconds(lambda _: placement.evaluate(run=run), 3)
    with subprocess.Popen([*COMMAND, "serve", folder, "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
        root, _, query = server.stdout.readline().strip().partition("?")

        def ask(path: str, order: object = None) -> Any:
            with urlopen(f"{root}{path}?{query}", order and json.dumps(order).encode()) as answer:
                return json.load(answer)

        def move(path: str, turn: int) -> None:
            ask(path, {"version": turn, "action": "move", "station": "S25", "places": [[lat + 1e-4 * turn, lon]]})

        try:
            lat, lon = ask("state")["stations"][24]["place"]
            works = {
                "Scores during a drag": lambda turn: move("preview", turn),
                "A drop and the new error layer": lambda turn: (move("edit", turn), ask("layers/error")),
                "Where one more station helps": lambda _: ask("layers/gain"),
            }
            for name, work in works.items():
                ours = median_seconds(work, 9)
                print(f"| {name}, 50 stations | {1000 * ours:.0f} ms | {ours / peer:.2f} x `placement.evaluate` |")
        finally:
            server.terminate()


def truth_of_zones(folder: Path) -> None:
    """Every cell of every zone is scored."""
    run = placement.load_run(folder)
    draft = Draft.of(open_run(run, folder))
    opened = draft.opened
    stations = draft.stations
    increases = []
    present = modelled_error(opened, stations)
    (part,) = parts_of(opened, stations)
    for number, room in enumerate(run.room.stations):
        cells = np.flatnonzero(shapely.contains_xy(shapely.from_wkt(room.zone), *opened.offers.spots.points.T))
        changes = part.changes(stations, cells, np.array([number])).swapped[0]
        shown = opened.errors.shown(present + np.append(0, changes[np.isfinite(changes)]))
        increases.extend(shown[1:] / shown[0] - 1)
    kept = np.mean(np.array(increases) < 0.01)
    worst = np.quantile(increases, 0.99)
    print(f"\nOf the zones' cells, {kept:.0%} add less than 1% to the error, and 99% less than {worst:.1%}.")


def main() -> None:
    """Print a Markdown table of medians."""
    with tempfile.TemporaryDirectory() as scratch:
        small = Path(scratch, "20")
        large = Path(scratch, "50")
        planned(small, 20)
        planned(large, 50)
        print("| Work | Time | Beside |\n|---|---|---|")
        rejection(small)
        page(large)
        truth_of_zones(small)


if __name__ == "__main__":
    main()
