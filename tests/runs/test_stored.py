"""Files of every released format still open. The samples in `stored/` are never regenerated."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from serving import served

import placement
from placement.model.loading import stored_model_of
from placement.planning.study.settings import FILE_KEYS
from placement.runs.arrays import unpack_arrays
from placement.runs.ownership import lost_files, own_files
from placement.runs.siting import Siting

V1, V2, V3, V4, V5, V6, V7, V8, V9 = (Path(__file__).parents[1] / "stored" / f"v{number}" for number in range(1, 10))


@pytest.mark.parametrize(
    "version",
    [V1, *(pytest.param(version, marks=pytest.mark.full) for version in (V2, V3, V4, V5, V6, V7, V8, V9))],
    ids=lambda path: path.name,
)
def test_a_run_folder_opens_whole_and_its_report_is_rebuilt(version, tmp_path):
    folder = shutil.copytree(version / "run", tmp_path / "run")
    run = placement.load_run(folder)
    pd.testing.assert_frame_equal(run.front, pd.read_csv(folder / "front.csv"))
    pd.testing.assert_frame_equal(run.layouts, pd.read_csv(folder / "layouts.csv"))
    assert placement.rebuild_report(folder) == run.record.recommended
    assert f"{len(run.recommended)} stations" in (folder / "report.html").read_text("utf-8")


@pytest.mark.full
@pytest.mark.parametrize("file", ["study.toml", "run/study.toml", "../v2/run/study.toml"])
def test_a_study_file_still_plans(file):
    plan = placement.plan(V1 / file)
    assert (list(plan.front)[:4], set(plan.front.stations)) == (
        ["layout", "stations", "field-rmse", "block-loss"],
        {4, 5, 6},
    )


def test_a_study_file_keeps_how_its_grid_is_read():
    record = placement.plan(V4 / "run" / "study.toml").record
    assert (record.cells, record.variables[0].steps) == (71, 6)
    assert "converted from ft to metres" in " ".join(record.notes)


def test_a_run_of_the_first_format_claims_no_gain_and_has_no_model():
    run = placement.load_run(V1 / "run")
    assert "No gain over even spacing is shown" in run.summary()
    assert run.expected is run.measures
    with pytest.raises(placement.InputError, match="stored no model"):
        placement.evaluate(run=V1 / "run")


@pytest.mark.parametrize("version", [V2, V4], ids=lambda path: path.name)
def test_a_stored_model_gives_the_same_estimates_and_scores(version):
    run, expected = placement.load_run(version / "run"), pd.read_csv(version / "estimates.csv")
    found = placement.make_map(version / "readings.csv", run=run, at=version / "places.csv").dataset
    np.testing.assert_allclose(np.column_stack([found.temp[0], found.temp_sd[0]]), expected[["value", "sd"]], rtol=1e-6)
    scores = run.front.set_index("layout").loc[run.record.recommended].to_dict()
    assert placement.evaluate(run=run).scores == pytest.approx(scores, rel=1e-6)


def test_a_stored_model_of_records_gives_the_same_estimates_and_scores_and_its_study_still_plans():
    run, expected = placement.load_run(V3 / "run"), pd.read_csv(V3 / "estimates.csv")
    found = placement.make_map(V3 / "readings.csv", value="temp", run=run, at=V3 / "places.csv").dataset
    np.testing.assert_allclose(found.temp.T.values.ravel(), expected["value"], rtol=1e-6)
    # The stored errors did not yet follow each step's errors at stations left out.
    np.testing.assert_allclose(found.temp_sd.T.values.ravel(), expected["sd"], rtol=0.1, atol=1e-5)
    scores = run.front.set_index("layout").loc[run.record.recommended].to_dict()
    assert placement.evaluate(run=run).scores == pytest.approx(scores, rel=1e-6)
    assert run.stations.station.tolist() == pd.read_csv(V3 / "run" / "stations.csv").station.tolist()
    assert len(placement.plan(V3 / "run" / "study.toml").recommended) == 5


@pytest.mark.usefixtures("without_report")
@pytest.mark.parametrize("version", [V1, V2], ids=lambda path: path.name)
def test_a_checkpoint_resumes(version, tmp_path):
    (tmp_path / "run.partial").mkdir()
    shutil.copy(version / "checkpoint.json", tmp_path / "run.partial")
    settings = {"variable": "temp", "stations": 5, "interpolator": "ok", "population": 8, "generations": 3}
    plan = placement.plan(V1 / "grid.nc", out=tmp_path / "run", resume=True, **settings)
    assert plan.record.finished and "candidates = 2500" in plan.study
    with pytest.raises(placement.InputError, match="seed was 0"):
        shutil.copytree(version, tmp_path / "other.partial")
        placement.plan(V1 / "grid.nc", out=tmp_path / "other", resume=True, seed=1, **settings)


def test_a_finished_run_is_kept_on_resuming_although_the_defaults_have_changed(tmp_path):
    shutil.copytree(V1 / "run", tmp_path / "run")
    settings = {"variable": "temp", "stations": "4:6", "interpolator": "ok", "min_spacing": "1.5km"}
    plan = placement.plan(V1 / "grid.nc", out=tmp_path / "run", resume=True, **settings)
    assert plan.record.format_version == 1 and (tmp_path / "run" / "report.pdf").is_file()
    with pytest.raises(placement.InputError, match="candidates was 2500, is 1500"):
        placement.plan(V1 / "grid.nc", out=tmp_path / "run", resume=True, candidates=1500, **settings)


@pytest.mark.full
def test_an_earlier_releases_run_gets_back_its_ranking_and_figures(tmp_path):
    run = shutil.copytree(V3, tmp_path / "old") / "run"
    (run / "stations.csv").unlink()
    placement.plan(run / "study.toml", out=run, resume=True)
    assert pd.read_csv(run / "stations.csv").station.equals(pd.read_csv(V3 / "run" / "stations.csv").station)
    assert (run / "figures" / "network.png").is_file()


@pytest.mark.parametrize("codec", ["full", "residual", "virtual", "rbf"])
def test_a_message_decodes_to_the_same_values(codec):
    values = placement.decompress(V1 / f"{codec}.message", V1 / "readings.csv").value
    np.testing.assert_allclose(values, pd.read_csv(V1 / "decoded.csv")[codec], atol=1e-6)


@pytest.mark.parametrize(("version", "metres"), [(V1, 1), (V4, 0.3048)], ids=["first", "second"])
def test_the_parts_of_an_overview_still_map(version, metres):
    parts, truth = version / "overview.parts.nc", xr.load_dataset(version / "grid.nc").elevation * metres
    readings = (truth / 100).to_dataframe("reading").reset_index()[["x", "y", "reading"]][::3]
    found = placement.make_map(readings, parts, value="reading", strata=parts).dataset.reading
    np.testing.assert_allclose(found, truth / 100, atol=1e-3)


def test_a_revised_run_keeps_its_figures_its_closed_ground_and_its_unsaved_edits(tmp_path):
    folder = shutil.copytree(V5, tmp_path / "v5") / "run"
    run = placement.load_run(folder)
    pd.testing.assert_frame_equal(
        run.reserves.drop(columns="site"), pd.read_csv(folder / "reserves.csv").drop(columns="site")
    )
    assert placement.evaluate(run=folder).expected["field-rmse"] == pytest.approx(run.expected["field-rmse"][1])
    with pytest.raises(placement.InputError, match="in an excluded area"):
        placement.revise(folder, place={"S2": (600_000, 5_200_000)})
    with served(folder) as client:
        state = client.ask("state")
    assert [one["change"] for one in state["stations"]] == ["", "", "", "rejected", ""]
    assert (state["stations"][0]["pinned"], len(state["closures"]), state["undo"]) == (True, 1, True)
    assert len(placement.plan(folder / "study.toml").recommended) == 5


def test_an_interpolator_is_refused_for_revising_an_earlier_format():
    with pytest.raises(placement.InputError, match="only with a built-in interpolator"):
        placement.revise(V4 / "run", reject="S1", interpolator=placement.Kriging())


def test_a_run_with_types_and_zones_keeps_its_figures_its_limits_and_its_unsaved_edits(tmp_path):
    folder = shutil.copytree(V6, tmp_path / "v6") / "run"
    run = placement.load_run(folder)
    row = run.record.recommended
    pd.testing.assert_frame_equal(run.zones, pd.read_csv(folder / "zones.csv", dtype={"max": "Int64"}))
    found = placement.evaluate(run=folder)
    assert found.scores == pytest.approx(dict(run.front.iloc[row - 1, 1:]))
    assert found.expected["field-rmse"] == pytest.approx(run.expected["field-rmse"][row])
    with served(folder) as client:
        state = client.ask("state")
    assert state["stations"][0]["change"] == "retyped" and "--budget is 1,000" in state["breaches"][0]["reason"]
    assert placement.plan(folder / "study.toml").zones.stations.min() >= 2


def test_a_run_with_required_limits_keeps_them():
    run = placement.load_run(V7 / "run")
    assert (run.record.format_version, placement.Study.load(V7 / "run" / "study.toml").require) == (
        7,
        ("near-roads:within=3km", "elevation-band:above=1900,least=2"),
    )
    high = run.recommended.station[run.recommended.elevation >= 1900].tolist()
    revised = placement.revise(V7 / "run", reject=high).recommended
    assert (revised.elevation >= 1900).sum() >= 2 and (revised.y - 5_203_000).abs().max() <= 3000
    with pytest.raises(placement.InputError, match="too far from a road"):
        placement.revise(V7 / "run", place={"S1": (605_000, 5_208_000)})


def header(content):
    return json.loads(unpack_arrays(content)["header"].tobytes())


@pytest.mark.parametrize("version", [V6, V7, V8], ids=lambda path: path.name)
def test_what_is_stored_today_has_the_keys_of_the_samples(version):
    run = placement.load_run(version / "run")
    assert header(stored_model_of(run, "").to_bytes()) == header(run.model)
    assert header(Siting.read(run.siting, "").to_bytes()) == header(run.siting)
    assert header(run.room.to_bytes()) == header((version / "run" / "room.npz").read_bytes())


def test_a_model_of_records_is_stored_under_the_keys_of_its_sample():
    run = placement.load_run(V3 / "run")
    today, sample = header(stored_model_of(run, "").to_bytes()), header(run.model)
    assert list(today) == list(sample)
    assert list(today["variables"][0]) == list(sample["variables"][0])
    assert list(today["variables"][0]["learnt"]) == list(sample["variables"][0]["learnt"])


@pytest.mark.usefixtures("without_report")
def test_a_stored_search_goes_on_where_it_stopped(tmp_path):
    """Only a checkpoint of the running release is continued, so the sample is given that release's number."""
    saved = json.loads((V6 / "checkpoint.json").read_text())
    saved["identity"]["placement"] = placement.__version__
    ((state,),) = saved["searches"].values()
    state["evaluations"] += 1_000_000
    (tmp_path / "run.partial").mkdir()
    (tmp_path / "run.partial" / "checkpoint.json").write_text(json.dumps(saved))
    settings = {"variable": "temp", "stations": 5, "interpolator": "ok", "population": 8, "generations": 6}
    plan = placement.plan(V6 / "grid.nc", out=tmp_path / "run", resume=True, min_spacing="1.5km", **settings)
    search = plan.record.search
    assert (plan.record.finished, search.generations, search.evaluations > state["evaluations"]) == (True, 6, True)
    assert search.hypervolume[:4] == state["hypervolumes"]


def keys_in(value):
    """The nested keys of a header, without its values."""
    if isinstance(value, list):
        return [keys_in(one) for one in value[:1] if isinstance(one, dict)]
    return [(key, keys_in(one)) for key, one in value.items()] if isinstance(value, dict) else None


def test_a_fresh_plan_stores_the_keys_of_the_sample():
    sample, fresh = placement.load_run(V7 / "run"), placement.plan(V7 / "run" / "study.toml")
    assert keys_in(header(fresh.model)) == keys_in(header(sample.model))
    assert list(header(fresh.siting)) == list(header(sample.siting))
    assert keys_in(header(fresh.room.to_bytes())) == keys_in(header(placement.load_run(V8 / "run").room.to_bytes()))


def test_a_run_of_format_8_keeps_its_choices_and_its_weights():
    run = placement.load_run(V8 / "run")
    pd.testing.assert_frame_equal(run.choices, pd.read_csv(V8 / "run" / "choices.csv"))
    assert [len(run.network(layout)) for layout in run.choices.layout] == run.choices.stations.tolist()
    assert set(run.other_rooms) == set(run.choices.layout[1:])
    assert [variable.weight for variable in run.record.variables] == [1, 2]
    assert {"front.csv", "model.npz"} < own_files(V8 / "run") and "report.pdf" in lost_files(V8 / "run")
    assert placement.Study.load(V8 / "run" / "study.toml").variable_weight == ("rain=2.0",)


def test_a_run_of_format_9_keeps_its_flags_and_how_its_tables_were_read():
    run = placement.load_run(V9 / "run")
    saved = pd.read_csv(V9 / "run" / "flags.csv").drop(columns="original")
    pd.testing.assert_frame_equal(run.flags.drop(columns="original"), saved)
    assert run.flags.finding[1] == "reads like °F among °C"
    assert any("list.csv" in line for line in run.record.understood)
    study = placement.Study.load(V9 / "run" / "study.toml")
    assert (study.tables.bad_flag, study.tables.as_written) == (("qc=3",), ("totals",))
    assert study.to_toml().startswith("format_version = 9")


@pytest.mark.usefixtures("without_report")
def test_a_network_of_an_earlier_run_gets_figures_of_its_own():
    run = placement.load_run(V6 / "run")
    assert run.choices.low[0] == run.record.validation.expected_error.low
    other = next(layout for layout in run.front.layout if layout != run.record.recommended)
    own = run.record.validation.expected_error.around(run.expected["field-rmse"][other])
    assert f"(90% interval {own.low:#.3g} to" in run.summary(other)


def test_inputs_are_listed_in_the_released_order():
    """A run whose inputs must be read again compares them in this order."""
    first = ("grid", "elevation", "existing", "region", "exclude", "sites", "targets", "weights", "cost", "roads")
    later = ("background", "radio", "gateways", "gateway_sites")
    assert [*first, "types", "zones"] == [key for key in FILE_KEYS if key not in later]
