"""Work stops when its time is up, and tells how far it has come. The clocks here are made up."""

from random import Random

import numpy as np
import pytest
from fields import quick_plan

from placement.cli.progress import Log
from placement.core.candidates import Candidates
from placement.core.stopping import Stopped, go_on, stoppable
from placement.core.threads import parallel_map, using_workers
from placement.search.rules import Rules

SETTINGS = {"stations": 4, "generations": 2, "population": 8, "holdout": 0.25, "workers": 1}


def test_every_thread_stops_with_its_caller():
    begun = []

    def work(item):
        begun.append(item)
        for _ in range(3):
            go_on()

    with using_workers(2), pytest.raises(Stopped), stoppable(lambda: len(begun) >= 5):
        parallel_map(work, range(100))
    assert 5 <= len(begun) <= 6
    go_on()


@pytest.mark.full
@pytest.mark.usefixtures("without_report")
def test_a_plan_can_stop_in_any_stage_and_resume_to_the_same_bytes(tmp_path, monkeypatch):
    stages = {}
    whole = quick_plan(progress=lambda stage, *_: stages.setdefault(stage), **SETTINGS)
    working = list(stages)[: list(stages).index("Mapping the errors")]
    assert {"Searching", "Planning other choices", "Checking the plan", "Comparing with simple designs"} < set(working)
    for last in working:
        now = [0.0]
        seen = []

        def progress(stage, done, total, last=last, now=now, seen=seen):
            seen.append((stage, done))
            now[0] += 100 * (stage == last)

        with monkeypatch.context() as patch:
            patch.setattr("placement.planning.execution.runner.monotonic", lambda now=now: now[0])
            cut = quick_plan(out=tmp_path / last, time_limit=50, progress=progress, **SETTINGS)
        assert not cut.record.finished and len(cut.recommended) == 4 and "nan" not in cut.summary().split()
        assert not cut.record.validation.baselines
        assert quick_plan(out=tmp_path / last, resume=True, **SETTINGS).data_files() == whole.data_files()


def test_a_log_tells_the_time_left_of_the_present_stage(monkeypatch, capsys):
    log = Log()
    for now, report in [(0, ("Searching", 0, 10)), (40, ("Searching", 2, 10)), (45, None), (300, None)]:
        monkeypatch.setattr("placement.cli.progress.monotonic", lambda now=now: now)
        log(*report) if report else log.tell()
    assert capsys.readouterr().err.splitlines() == [
        "Searching...",
        "Searching: 45 s so far, 2 of 10 done, about 3 min left",
        "Searching: 5 min so far, 2 of 10 done",
    ]


def test_a_pool_stays_small_where_sites_have_prices_and_any_count_is_allowed():
    rng = np.random.default_rng(0)
    candidates = Candidates(np.arange(20_000), rng.random((20_000, 2)), rng.random(20_000))
    pool = Rules(candidates, 1, 20_000).pooled(600, 0)
    assert len(pool.candidates) <= 900 and pool.complete((), 20, Random(0))


def test_a_run_that_had_no_time_to_choose_says_so():
    plan = quick_plan(interpolator="auto", time_limit=0)
    assert "stopped before the others were tried" in plan.record.interpolator.reason
