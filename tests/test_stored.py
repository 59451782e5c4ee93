"""Files of every released format still open. The samples in `stored/` are never regenerated."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import placement

V1 = Path(__file__).parent / "stored" / "v1"


def test_a_run_folder_opens_whole_and_its_report_is_rebuilt(tmp_path):
    folder = shutil.copytree(V1 / "run", tmp_path / "run")
    run = placement.load_run(folder)
    pd.testing.assert_frame_equal(run.front, pd.read_csv(folder / "front.csv"))
    pd.testing.assert_frame_equal(run.layouts, pd.read_csv(folder / "layouts.csv"))
    assert placement.rebuild_report(folder) == run.record.recommended
    assert f"{len(run.recommended)} stations" in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("file", ["study.toml", "run/study.toml"])
def test_a_study_file_still_plans(file):
    plan = placement.plan(V1 / file)
    assert (list(plan.front), set(plan.front.stations)) == (
        ["layout", "stations", "field-rmse", "block-loss"],
        {4, 5, 6},
    )


@pytest.mark.parametrize("codec", ["full", "residual", "virtual", "rbf"])
def test_a_message_decodes_to_the_same_values(codec):
    values = placement.decompress(V1 / f"{codec}.message", V1 / "readings.csv").value
    np.testing.assert_allclose(values, pd.read_csv(V1 / "decoded.csv")[codec], atol=1e-6)


def test_the_parts_of_an_overview_still_map():
    parts, truth = V1 / "overview.parts.nc", xr.load_dataset(V1 / "grid.nc").elevation
    readings = (truth / 100).to_dataframe("reading").reset_index()[["x", "y", "reading"]][::3]
    found = placement.make_map(readings, parts, value="reading", strata=parts).dataset.reading
    np.testing.assert_allclose(found, truth / 100, atol=1e-3)
