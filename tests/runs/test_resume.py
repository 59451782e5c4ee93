"""Runs that are killed, interrupted or cut short, and runs on a Dask cluster that the tests start on loopback."""

import errno
import json
import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from fields import quick_plan, weather
from patience import PATIENCE

import placement
from placement import InputError
from placement.planning.execution.cluster import TIMEOUT
from placement.runs.folder import claim

SETTINGS = {"variable": "temp", "stations": "5:6", "interpolator": "ok", "patience": 999}
SETTINGS |= {"generations": 20, "population": 8}
FLAGS = [f"--{key}={value}" for key, value in SETTINGS.items()]
pytestmark = pytest.mark.skipif(os.name != "posix", reason="these tests send POSIX signals")


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def whole(tmp_path_factory, grid_file):
    out = tmp_path_factory.mktemp("whole") / "run"
    placement.plan(grid_file, out=out, **SETTINGS)
    return contents(out)


def signalled(name, moment, grid_file, out, *extra):
    """Run a plan that gets a signal just before a moment, which is a function and the number of its call."""
    function, call = moment
    script = [sys.executable, Path(__file__).parents[1] / "signalled.py", name, function, str(call)]
    return subprocess.run([*script, "plan", grid_file, *FLAGS, "--out", out, *extra], capture_output=True, text=True)


MOMENTS = {
    "holding the lock": ("placement.runs.folder.Workspace.tidy", 1),
    "writing a checkpoint": ("os.fsync", 1),
    "searching": ("placement.runs.checkpoint.Checkpoint.update", 15),
    "writing the files": ("placement.runs.folder._write_to_disk", 5),
    "moving the folder": ("placement.runs.folder.Workspace._replace_with", 1),
    "clearing up": ("placement.runs.folder.Workspace.tidy", 2),
}


@pytest.mark.full
@pytest.mark.parametrize(
    "moments",
    [
        ("holding the lock", "writing the files"),
        ("writing a checkpoint", "clearing up"),
        ("searching", "moving the folder"),
    ],
    ids=", then ".join,
)
def test_a_run_killed_twice_resumes_to_the_same_bytes(whole, grid_file, tmp_path, moments):
    out = tmp_path / "run"
    for moment in moments:
        process = signalled("SIGKILL", MOMENTS[moment], grid_file, out, "--resume")
        assert process.returncode == -signal.SIGKILL, process.stderr
        assert not out.exists() or contents(out) == whole
    placement.plan(grid_file, out=out, resume=True, workers=1, **SETTINGS)
    assert contents(out) == whole
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.full
def test_ctrl_c_writes_the_best_so_far_and_resumes(whole, grid_file, refused, tmp_path):
    out = tmp_path / "run"
    process = signalled("SIGINT", MOMENTS["searching"], grid_file, out)
    assert "--resume" in process.stderr
    assert (process.returncode, json.loads((out / "run.json").read_text())["finished"]) == (1, False)
    assert "unfinished" in (out / "report.html").read_text("utf-8")
    assert "Continue it with --resume" in refused("plan", grid_file, *FLAGS, "--out", out)
    placement.plan(grid_file, out=out, resume=True, **SETTINGS)
    assert contents(out) == whole


@pytest.mark.full
@pytest.mark.parametrize("failing", [1, 2, 12])
def test_a_full_disk_loses_nothing(whole, grid_file, cli, tmp_path, monkeypatch, failing):
    """The disk fills at the search's last checkpoint, at the run's first file, or at a later one."""
    monkeypatch.setattr("placement.runs.checkpoint._INTERVAL", math.inf)  # so that the clock adds no writes
    calls, real = iter(range(999)), os.fsync

    def fsync(file):
        if next(calls) >= failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        real(file)

    monkeypatch.setattr(os, "fsync", fsync)
    done = cli("plan", grid_file, *FLAGS, "--out", tmp_path / "run")
    monkeypatch.setattr(os, "fsync", real)
    assert (done.returncode, "no room" in done.stderr, (tmp_path / "run").exists()) == (1, True, False)
    assert [path.name for path in (tmp_path / "run.partial").iterdir() if path.name != "lock"] == ["checkpoint.json"]
    placement.plan(grid_file, out=tmp_path / "run", resume=True, **SETTINGS)
    assert contents(tmp_path / "run") == whole


@pytest.mark.full
@pytest.mark.usefixtures("without_report")
@pytest.mark.parametrize("held", ["run", "finished"])
def test_a_folder_that_cannot_be_replaced_loses_neither_run_nor_the_checkpoint(tmp_path, monkeypatch, held):
    out, rename = tmp_path / "run", Path.rename
    quick_plan(out=out, stations=4, holdout=0)
    earlier = contents(out)

    def refuse(path, target):
        if path.name == held:
            raise PermissionError(errno.EACCES, "The file is open in another program")
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"safe in .*finished.*--resume"):
        patch.setattr(Path, "rename", refuse)
        quick_plan(out=out, overwrite=True, holdout=0)
    assert contents(out) == earlier
    assert (tmp_path / "run.partial/checkpoint.json").is_file()
    finished = contents(tmp_path / "run.partial/finished")
    quick_plan(out=out, resume=True, holdout=0)
    assert contents(out) == finished != earlier
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_files_are_whole_when_they_are_synced(tmp_path, monkeypatch):
    sizes = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: sizes.append(os.fstat(descriptor).st_size))
    with claim(tmp_path / "run") as workspace:
        workspace.publish({"run.json": b"12345"})
    assert sizes == [5, (tmp_path / "run" / ".written.json").stat().st_size]


@pytest.mark.usefixtures("without_report")
def test_a_time_limit_marks_the_run_and_changes_are_named(tmp_path):
    grid, out = tmp_path / "grid.nc", tmp_path / "run"
    weather().to_netcdf(grid)
    assert placement.plan(grid, out=out, time_limit=0, **SETTINGS).record.search.stop == "time-limit"
    with pytest.raises(InputError, match="seed was 0, is 4"):
        placement.plan(grid, out=out, resume=True, seed=4, **SETTINGS)
    weather(seed=1).to_netcdf(grid)
    with pytest.raises(InputError, match=r"the input grid.nc \(--grid\) has changed"):
        placement.plan(grid, out=out, resume=True, **SETTINGS)
    (out / "checkpoint.json").write_text("{")
    with pytest.raises(InputError, match="damaged"):
        placement.plan(grid, out=out, resume=True, **SETTINGS)


@pytest.mark.full
def test_two_runs_cannot_share_a_folder(grid_file, tmp_path):
    command = [sys.executable, "-m", "placement", "plan", grid_file, *FLAGS, "--out", tmp_path / "run", "--overwrite"]
    with claim(tmp_path / "run"):
        process = subprocess.run(command, capture_output=True, text=True)
    assert "Another run is writing" in process.stderr
    assert process.returncode == 2


class LocalCluster:
    """A scheduler and two workers as processes of their own."""

    def __init__(self, folder):
        file, quiet = (
            folder / "scheduler.json",
            {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": folder},
        )
        dask, common = (
            [sys.executable, "-m", "dask"],
            ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"],
        )
        self.processes = [
            subprocess.Popen([*dask, "scheduler", *common, "--port=0", f"--scheduler-file={file}"], **quiet)
        ]
        deadline = time.monotonic() + PATIENCE
        while not (file.exists() and file.read_text().endswith("}")):
            assert self.processes[0].poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]
        worker = [*dask, "worker", self.address, *common, "--no-nanny", "--nthreads=1"]
        self.processes += [subprocess.Popen(worker, **quiet) for _ in range(2)]

    def killing(self, process, stage, then=lambda: None):
        """A progress callback that kills one of the processes in the middle of a stage, and sees it end."""

        def progress(name, done, _):
            if name == stage and done >= 10:
                self.processes[process].kill()
                self.processes[process].wait()
                then()

        return progress


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """A cluster that is not taken for dead when a busy machine makes it slow."""
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("placement.planning.execution.cluster.TIMEOUT", PATIENCE)
    started = LocalCluster(tmp_path)
    try:
        with distributed.Client(started.address, timeout=PATIENCE, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        yield started
    finally:
        for process in started.processes:
            process.kill()
            process.wait()


@pytest.mark.full
def test_a_cluster_that_loses_a_worker_gives_the_local_results(cluster, grid_file):
    settings = {"islands": 3, "replications": 3, "generations": 20, "patience": 99, "holdout": 0.25}
    remote = quick_plan(grid_file, scheduler=cluster.address, progress=cluster.killing(1, "Searching"), **settings)
    assert cluster.processes[1].poll() is not None
    assert remote.data_files() == quick_plan(grid_file, **settings).data_files()
    sweep = {"vary": {"stations": [4, 5, 6]}, "variable": "temp", "generations": 3, "holdout": 0}
    pd.testing.assert_frame_equal(
        placement.sweep(grid_file, scheduler=cluster.address, **sweep), placement.sweep(grid_file, **sweep)
    )


@pytest.mark.full
def test_a_scheduler_that_stops_gives_a_clear_error(cluster, monkeypatch):
    def restore_the_limit():  # a dead scheduler exceeds it on any machine
        monkeypatch.setattr("placement.planning.execution.cluster.TIMEOUT", TIMEOUT)

    stop = cluster.killing(0, "Searching", then=restore_the_limit)
    with pytest.raises(OSError, match=r"scheduler at tcp://127\.0\.0\.1:\d+ has stopped"):
        quick_plan(scheduler=cluster.address, progress=stop, generations=50, patience=99)
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        quick_plan(scheduler=cluster.address)
