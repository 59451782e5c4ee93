"""Runs that are killed, interrupted or cut short, and runs on a Dask cluster that the tests start on loopback."""

import errno
import json
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from fields import quick_plan, weather

import placement
from placement import InputError
from placement.runs.folder import claim

SETTINGS = {"variable": "temp", "stations": "5:9", "interpolator": "ok", "generations": 120, "patience": 999}
FLAGS = [f"--{key}={value}" for key, value in SETTINGS.items()]
pytestmark = pytest.mark.skipif(os.name != "posix", reason="these tests send POSIX signals")


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def whole(tmp_path_factory, grid_file):
    out = tmp_path_factory.mktemp("whole") / "run"
    placement.plan(grid_file, out=out, **SETTINGS)
    return contents(out)


def start(grid_file, out, *extra):
    command = [sys.executable, "-m", "placement", "plan", grid_file, *FLAGS, "--out", out, *extra]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_run_killed_at_random_moments_resumes_to_the_same_bytes(whole, grid_file, tmp_path, seed):
    out, rng = tmp_path / "run", random.Random(seed)
    for marker in ("lock", "checkpoint.json"):
        with start(grid_file, out, "--resume") as process:
            wait_for((tmp_path / "run.partial" / marker).exists)
            time.sleep(rng.uniform(0, 0.3 if marker == "lock" else 4))
            process.kill()
        assert not out.exists() or contents(out) == whole
    placement.plan(grid_file, out=out, resume=True, workers=1, **SETTINGS)
    assert contents(out) == whole
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_ctrl_c_writes_the_best_so_far_and_resumes(whole, grid_file, refused, tmp_path):
    out = tmp_path / "run"
    with start(grid_file, out) as process:
        wait_for((tmp_path / "run.partial/checkpoint.json").exists)
        process.send_signal(signal.SIGINT)
        assert "--resume" in process.communicate()[1]
    assert (process.returncode, json.loads((out / "run.json").read_text())["finished"]) == (1, False)
    assert "unfinished" in (out / "report.html").read_text()
    assert "Continue it with --resume" in refused("plan", grid_file, *FLAGS, "--out", out)
    placement.plan(grid_file, out=out, resume=True, **SETTINGS)
    assert contents(out) == whole


@pytest.mark.parametrize("failing", [2, 12])
def test_a_full_disk_loses_nothing(whole, grid_file, cli, tmp_path, monkeypatch, failing):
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


@pytest.mark.parametrize("held", ["run", "finished"])
def test_a_folder_that_cannot_be_replaced_loses_neither_run_nor_the_checkpoint(tmp_path, monkeypatch, held):
    out, rename = tmp_path / "run", Path.rename
    quick_plan(out=out, stations=4)
    earlier = contents(out)

    def refuse(path, target):
        if path.name == held:
            raise PermissionError(errno.EACCES, "The file is open in another program")
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"safe in .*finished.*--resume"):
        patch.setattr(Path, "rename", refuse)
        quick_plan(out=out, overwrite=True)
    assert contents(out) == earlier
    assert (tmp_path / "run.partial/checkpoint.json").is_file()
    finished = contents(tmp_path / "run.partial/finished")
    quick_plan(out=out, resume=True)
    assert contents(out) == finished != earlier
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_files_are_whole_when_they_are_synced(tmp_path, monkeypatch):
    sizes = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: sizes.append(os.fstat(descriptor).st_size))
    with claim(tmp_path / "run") as workspace:
        workspace.publish({"run.json": b"12345"})
    assert sizes == [5]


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


def test_two_runs_cannot_share_a_folder(grid_file, tmp_path):
    with claim(tmp_path / "run"), start(grid_file, tmp_path / "run", "--overwrite") as process:
        assert "Another run is writing" in process.communicate()[1]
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
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        worker = [*dask, "worker", self.address, *common, "--no-nanny", "--nthreads=1"]
        self.processes += [subprocess.Popen(worker, **quiet) for _ in range(2)]

    def killing(self, process, stage):
        """A progress callback that kills one of the processes in the middle of a stage."""
        return lambda name, done, _: self.processes[process].kill() if name == stage and done >= 10 else None


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    started = LocalCluster(tmp_path)
    try:
        with distributed.Client(started.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield started
    finally:
        for process in started.processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_results(cluster, grid_file):
    settings = {"islands": 3, "replications": 3, "generations": 30, "patience": 99}
    remote = quick_plan(grid_file, scheduler=cluster.address, progress=cluster.killing(1, "Searching"), **settings)
    assert cluster.processes[1].poll() is not None
    assert remote.data_files() == quick_plan(grid_file, **settings).data_files()
    sweep = {"vary": {"stations": [4, 5, 6]}, "variable": "temp", "interpolator": "ok", "generations": 3}
    pd.testing.assert_frame_equal(
        placement.sweep(grid_file, scheduler=cluster.address, **sweep), placement.sweep(grid_file, **sweep)
    )


def test_a_scheduler_that_stops_gives_a_clear_error(cluster):
    with pytest.raises(OSError, match=r"scheduler at tcp://127\.0\.0\.1:\d+ has stopped"):
        quick_plan(scheduler=cluster.address, progress=cluster.killing(0, "Searching"), generations=50, patience=99)
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        quick_plan(scheduler=cluster.address)
