"""No command loses a user's file, leaves half of its own, or trusts a damaged one."""

import os
import shlex
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer.main
import xarray as xr
from fields import quick_plan
from patience import PATIENCE

import placement
from placement.cli import load_commands

QUICK = "--stations 4 --generations 1 --population 4 --interpolator ok --holdout 0"
# Each command that writes, its output, and an input that could be mistaken for one.
WRITERS = {
    "map readings.csv --value temp --interpolator idw --like weather.nc": ("new.nc", "weather.nc"),
    "map readings.csv --value temp --interpolator idw --like dem.tif": ("new.tif", "dem.tif"),
    "map readings.csv --value temp --interpolator idw --at readings.csv": ("new.csv", "readings.csv"),
    "map readings.csv --value temp --run run": ("new.nc", None),
    "map readings.csv --value temp --run run --at readings.csv": ("new.csv", "run/front.csv"),
    "compare readings.html --value temp --interpolator idw": ("new.html", "readings.html"),
    "recover holes.nc --variable temp --method kriging": ("new.nc", "holes.nc"),
    "compress readings.csv --value temp --max-bytes 200": ("new.bin", "readings.csv"),
    "decompress message.bin --network readings.csv": ("new.csv", "readings.csv"),
    "track series.csv --variable temp --like weather.nc": ("new.nc", "weather.nc"),
    "next-sites readings.csv --value temp --like dem.tif": ("new.csv", "readings.csv"),
    "stratify over.parts.nc --variable elevation --samples 8": ("new.csv", "over.csv"),
    f"plan weather.nc --variable temp {QUICK} --existing run/recommended.csv": ("new", "run"),
    "links readings.csv --gateways readings.csv --elevation weather.nc --radio radio.toml": ("new.csv", "readings.csv"),
    "audit series.csv --variable temp": ("new", None),
    "evaluate weather.nc --variable temp --interpolator ok --layout run/recommended.csv": ("new", None),
    "plan run/study.toml": ("new", "run"),
    "revise run --reject S1": ("new", "run"),
    "sweep swept/run-1/study.toml --vary stations=3": ("new", "swept"),
    "examples": ("new", None),
    "demo": ("new", None),
}
COMMANDS = typer.main.get_command(load_commands()).commands


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_every_command_that_writes_is_listed():
    writers = {name for name, command in COMMANDS.items() if any("--out" in one.opts for one in command.params)}
    assert writers == {command.split()[0] for command in WRITERS}


@pytest.mark.parametrize("command", [command for command, (_, source) in WRITERS.items() if source])
def test_no_input_is_written_over(refused, files, command):
    before = contents(files)
    message = refused(*shlex.split(command), "--out", WRITERS[command][1], "--overwrite")
    assert any(cause in message for cause in ("is an input", "leaves run as it is", "belongs to no earlier"))
    assert contents(files) == before


def test_an_input_is_known_through_a_link_and_in_python(files):
    Path("link.nc").symlink_to("weather.nc")
    os.link("weather.nc", "twin.nc")
    for out in ("link.nc", "twin.nc"):
        with pytest.raises(placement.InputError, match="is an input"):
            placement.make_map("readings.csv", "weather.nc", value="temp", out=out, overwrite=True)
    placement.make_map("readings.csv", "holes.nc", value="temp", out="weather.nc", overwrite=True)
    assert "temp_sd" in xr.load_dataset("weather.nc")


@pytest.mark.parametrize("command", [command for command in WRITERS if command != "demo"])
def test_a_full_disk_gives_one_error_and_leaves_no_file(cli, files, without_report, monkeypatch, command):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    before = contents(files)
    most = 20 if command.startswith(("compress", "decompress")) else 150 if ".csv" in WRITERS[command][0] else 2000
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most, usual[1]))
    try:
        done = cli(*shlex.split(command), "--out", WRITERS[command][0])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert (done.returncode, done.stdout) == (1, ""), done.stderr
    assert "There is no room" in done.stderr.splitlines()[-1]
    left = {name: content for name, content in contents(files).items() if content is not False}
    left.pop("new.partial/checkpoint.json", None)
    assert left == {name: content for name, content in before.items() if content is not False}


@pytest.mark.parametrize("name", ["stations.csv", "flags.csv", "recommended.csv", "figures/front.png"])
def test_a_users_file_that_is_named_like_an_output_is_never_replaced(refused, files, name):
    placement.datasets.hill_records(8, 30, faults=False).to_netcdf("records.nc")
    (files / "run" / name).write_text("my own")
    before = contents(files)
    message = refused("plan", "records.nc", "--variable", "temp", "--stations", 3, "--out", "run", "--overwrite")
    assert f"holds {name}, which placement did not write" in message
    assert contents(files) == before


@pytest.mark.full
def test_a_report_leaves_a_users_chosen_file_alone(cli, refused, files):
    Path("run/chosen.csv").write_text("my own")
    assert "holds chosen.csv" in refused("report", "run", "--layout", 2)
    assert cli("report", "run").returncode == 0
    assert Path("run/chosen.csv").read_text() == "my own"


def test_a_users_folder_that_is_named_like_the_scratch_one_stays(refused, files):
    Path("new.partial/new").mkdir(parents=True)
    Path("new.partial/new/notes.txt").write_text("my own")
    assert "no run has made it" in refused("plan", "missing.nc", "--stations", 3, "--out", "new")
    assert Path("new.partial/new/notes.txt").read_text() == "my own"


def damaged(content, how):
    middle = len(content) // 2
    noise = np.random.default_rng(0).bytes(min(40, middle))
    return {"empty": b"", "cut": content[:middle], "noise": content[:middle] + noise + content[middle + len(noise) :]}[
        how
    ]


@pytest.mark.full
@pytest.mark.parametrize("how", ["missing", "empty", "cut", "noise"])
def test_damage_to_any_file_of_a_run_gives_the_right_result_or_one_error(cli, files, without_report, how):
    commands = ["evaluate --run run --json", "map readings.csv --value temp --run run --at readings.csv --out new.csv"]
    commands += ["revise run --pin S1 --out new"]
    commands = [[*command.split(), *["--overwrite"] * ("--out" in command)] for command in commands]
    whole = [cli(*command).stdout for command in commands]
    paths = [path for path in Path("run").rglob("*") if path.is_file()]
    for path in {(path.parent.name == "run" and path.stem, path.suffix): path for path in paths}.values():
        if path.suffix not in (".npz", ".json", ".toml", ".csv"):
            continue
        content = path.read_bytes()
        path.unlink() if how == "missing" else path.write_bytes(damaged(content, how))
        for command, expected in zip(commands, whole):
            done = cli(*command)
            if done.returncode:
                assert (done.returncode, done.stderr.count("Error: ")) == (2, 1), (path, command)
                assert path.name in done.stderr
            else:
                assert done.stdout == expected, (path, command)
        path.write_bytes(content)


@pytest.mark.full
@pytest.mark.parametrize("name", ["report.pdf", "front.csv", "room.npz"])
def test_resuming_a_finished_run_restores_what_it_has_lost(files, prepared, name):
    path = Path("run") / name
    path.write_bytes(damaged(path.read_bytes(), "noise")) if name.endswith(".npz") else path.unlink()
    quick_plan(prepared / "weather.nc", stations=4, holdout=0, out="run", resume=True)
    assert contents(Path("run")) == contents(prepared / "run")


def test_a_grid_in_memory_beside_records_must_be_the_same_to_resume(tmp_path, without_report):
    records = placement.datasets.hill_records(8, 30, faults=False)
    grid = placement.datasets.hill_terrain()[::4, ::4].to_dataset(name="elevation")
    grid["temp"] = xr.DataArray([1.0, 2.0, 4.0], {"time": records.time[:3]}) * grid.elevation / 1000
    settings = {"variable": "temp", "add": 1, "holdout": 0, "generations": 0, "out": tmp_path / "run"}
    placement.plan([records, grid], **settings)
    with pytest.raises(placement.InputError, match="has changed"):
        placement.plan([records, grid.assign(temp=grid.temp + grid.lon)], resume=True, **settings)


@pytest.mark.full
@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without telling it")
def test_a_request_to_terminate_leaves_only_the_checkpoint(files, tmp_path):
    with zipfile.ZipFile("weather.zip", "w") as archive:
        archive.write("weather.nc")
    (scratch := tmp_path / "scratch").mkdir()
    command = (
        "plan weather.zip --variable temp --stations 9 --holdout 0 --generations 100000 --patience 100000 --out new"
    )
    process = subprocess.Popen(
        [sys.executable, "-m", "placement", *command.split()], env=os.environ | {"TMPDIR": str(scratch)}
    )
    deadline = time.monotonic() + PATIENCE
    while not Path("new.partial/checkpoint.json").exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert any(scratch.rglob("weather.nc"))
    process.terminate()
    assert process.wait(PATIENCE) == 128 + signal.SIGTERM
    assert (list(scratch.iterdir()), [path.name for path in Path("new.partial").iterdir()]) == ([], ["checkpoint.json"])


@pytest.mark.full
def test_a_kernel_is_compiled_again_when_its_helper_in_another_file_changes(tmp_path):
    start = "from placement.geostat.kernels import compiled\n"
    (tmp_path / "outer.py").write_text(f"{start}from inner import one\n@compiled\ndef two():\n    return 2 * one()\n")
    for value in (1, 10):
        (tmp_path / "inner.py").write_text(f"{start}@compiled\ndef one():\n    return {value}\n")
        command = [sys.executable, "-B", "-c", "import outer; print(outer.two())"]
        assert int(subprocess.check_output(command, cwd=tmp_path)) == 2 * value


def test_a_table_of_positions_must_be_the_same_to_resume(tmp_path, without_report):
    records = placement.datasets.hill_records(8, 30, faults=False)
    records.temp.to_dataframe().reset_index()[["station", "time", "temp"]].to_csv(tmp_path / "log.csv", index=False)
    places = pd.DataFrame({name: records[name].values for name in ("station", "lon", "lat")})
    places.to_csv(tmp_path / "places.csv", index=False)
    settings = {"stations": 3, "holdout": 0, "generations": 0, "out": tmp_path / "run"}
    settings["tables"] = placement.TableOptions(positions=tmp_path / "places.csv")
    placement.plan(tmp_path / "log.csv", **settings)
    places.assign(lon=places.lon + 0.01).to_csv(tmp_path / "places.csv", index=False)
    with pytest.raises(placement.InputError, match=r"places.csv \(--positions\) has changed"):
        placement.plan(tmp_path / "log.csv", resume=True, **settings)


def test_resuming_replaces_neither_an_input_nor_a_run_that_may_be_another(refused, files):
    command = ["plan", "weather.nc", "--variable", "temp", "--stations", 5, "--out", "run", "--resume"]
    assert "is an input" in refused(*command, "--existing", "run/recommended.csv")
    Path("run/run.json").unlink()
    before = contents(files)
    assert "has lost run.json" in refused(*command)
    assert contents(files) == before


@pytest.mark.parametrize(
    ("command", "own", "cause"),
    [
        ("examples --out .", "towns.csv", "holds no earlier examples"),
        ("next-sites readings.csv --value temp --like dem.tif --out new.csv", "new.png", "belongs to no earlier"),
        ("sweep run/study.toml --vary stations=3 --out swept", "swept/run-1/front.csv", "did not write"),
        ("plan weather.nc --variable temp --stations 3 --out run", "run/.written.json", "is damaged"),
    ],
)
def test_overwriting_spares_files_that_are_not_earlier_output(refused, files, monkeypatch, command, own, cause):
    monkeypatch.setattr("placement.planning.execution.pipeline.plan_and_check", None)  # refused before any work
    Path(own).write_text("my own")
    before = contents(files)
    assert cause in refused(*command.split(), "--overwrite")
    assert contents(files) == before


def test_a_users_table_does_not_make_the_picture_beside_it_a_surveys(refused, files):
    Path("towns.png").write_text("my own")
    before = contents(files)
    assert "belongs to no earlier" in refused(
        "stratify", "dem.tif", "--samples", 20, "--out", "towns.csv", "--overwrite"
    )
    assert contents(files) == before
