import os
import signal
import sys
from functools import partial
from pathlib import Path

import pytest
from equipment import strips, types_file, zones_file
from fields import quick_plan

import placement
from placement.core.errors import InputError, collect_notes, note
from placement.core.processes import aside, forking, on_standby, standing_by
from placement.core.threads import using_workers, worker_count

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux copies its processes")


@pytest.fixture(autouse=True)
def two_workers():
    with using_workers(2):
        yield


def noted_process():
    note("from the work")
    return os.getpid()


def killed_unless_in(process):
    if os.getpid() != process:
        os.kill(os.getpid(), signal.SIGKILL)
    return process


def refuse():
    raise InputError("refused")


def has_ended(process):
    return not Path(f"/proc/{process}").exists()


def test_work_aside_runs_in_a_copy_that_ends_with_the_block_and_its_notes_arrive():
    with forking(), collect_notes() as notes, aside(noted_process) as result:
        assert worker_count() == 1
        copy = result()
    assert copy != os.getpid() and has_ended(copy)
    assert notes == ["from the work"]


def test_a_callers_process_and_a_single_worker_are_never_copied():
    with aside(os.getpid) as result, standing_by(int, 2):
        assert result() == on_standby(os.getpid) == os.getpid()
    with forking(), using_workers(1), aside(os.getpid) as result, standing_by(int, 1):
        assert result() == on_standby(os.getpid) == os.getpid()


def test_work_whose_copy_is_killed_is_done_here():
    work = partial(killed_unless_in, os.getpid())
    with forking(), aside(work) as result, standing_by(int, 2):
        assert result() == on_standby(work) == os.getpid()


def test_an_error_of_the_work_is_raised_here_and_printed_nowhere(capfd):
    with forking(), aside(refuse) as result, standing_by(int, 2):
        for call in (result, partial(on_standby, refuse)):
            with pytest.raises(InputError, match="refused"):
                call()
    assert capfd.readouterr() == ("", "")


def test_a_copy_that_never_answers_can_be_given_up():
    here = os.getpid()
    with forking(), aside(lambda: here if os.getpid() == here else signal.pause(), lambda: True) as result:
        assert result() == here


def test_the_standby_serves_one_call():
    with forking(), collect_notes() as notes, standing_by(int, 2):
        first, second = on_standby(noted_process), on_standby(os.getpid)
    assert first != second == os.getpid() and has_ended(first)
    assert notes == ["from the work"]


def test_a_standby_that_cannot_prepare_leaves_the_work_here():
    with forking(), standing_by(refuse, 2):
        assert on_standby(os.getpid) == os.getpid()


@pytest.mark.full
def test_every_file_of_a_default_plan_is_the_same_with_one_worker_and_two(cli, grid_file, tmp_path):
    for workers in (1, 2):
        flags = ["--variable=temp", "--stations=6", "--generations=5", f"--workers={workers}"]
        assert cli("plan", grid_file, *flags, "--out", tmp_path / str(workers)).returncode == 0
    one, two = ({p.relative_to(f): p.read_bytes() for p in f.rglob("*.*")} for f in (tmp_path / "1", tmp_path / "2"))
    assert len(one) > 20
    assert [name for name in one | two if one.get(name) != two.get(name)] == []
    assert b"placement map" in next(content for name, content in two.items() if name.name == "report.html")


@pytest.mark.full
def test_types_zones_and_their_revision_are_the_same_with_one_worker_and_two(tmp_path, monkeypatch):
    settings = {"types": types_file(tmp_path), "years": 10, "budget": 1500, "stations": None, "candidates": 120}
    settings |= {"zones": zones_file(tmp_path, strips(0, 8, 22)), "per_zone": 1, "generations": 2}
    found = []
    for workers in (1, 2):
        monkeypatch.setattr("placement.core.threads.core_count", lambda workers=workers: workers)
        plan = quick_plan(objective=["cost", "field-rmse:zone=worst", "area-mean"], **settings)
        found.append((plan.data_files(), placement.revise(plan, reject="S1", improve=True).data_files()))
    assert found[0] == found[1]
