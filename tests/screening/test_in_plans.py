"""What a plan does with the findings of screening, and says of them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import placement

SAMPLES = Path(__file__).parent / "samples"
QUICK = {"close": 3, "generations": 1, "holdout": 0, "workers": 1}


def sample(name):
    return pd.read_csv(SAMPLES / f"{name}.csv.gz").merge(pd.read_csv(SAMPLES / f"{name}_list.csv"))


@pytest.mark.full
@pytest.mark.parametrize(
    ("name", "station", "kind", "words"),
    [
        ("one_odd_thermometer", "Fir", "unit", "reads like °F among °C"),
        ("one_odd_gauge", "Fir", "unit", "reads like inches among mm"),
        ("morning_gauge", "Fir", "timing", "reads 1 day late"),
        ("unscaled", "Fir", "unit", "reads like tenths"),
        ("one_astray", "Fir", "position", "would lie among them with longitude -101.3228"),
        ("sheltered_mast", "Katsura", "spike", "far from every neighbour"),
        ("frost_hollow", "Katsura", "spike", "far from every neighbour"),
        ("two_summits", "Katsura", "spike", "far from every neighbour"),
    ],
)
def test_a_sample_has_one_flag_which_says_what_is_wrong_and_what_to_do(name, station, kind, words):
    plan = placement.plan(sample(name), **QUICK)
    (flag,) = plan.flags.itertuples()
    assert (flag.station, flag.kind) == (station, kind)
    assert words in flag.finding
    assert flag.advice
    if station == "Fir":
        assert "Fir" not in set(plan.recommended.station)
        assert any(words in line and flag.advice in line for line in plan.record.notes)


@pytest.mark.parametrize("columns", [["station"], ["lon", "lat"]])
def test_a_station_with_a_lost_sign_leaves_the_plan_as_it_is_without_that_station(columns):
    records = sample("one_astray")
    stay = records[records.station.isin(["Fir", "Oak"])][columns].drop_duplicates()
    plan = placement.plan(records, existing=stay, **QUICK)
    without = placement.plan(records[records.station != "Fir"], existing=stay[1:], **QUICK)
    assert plan.flags[["station", "kind", "readings"]].values.tolist() == [["Fir", "position", 120]]
    assert plan.record.shape == without.record.shape
    pd.testing.assert_frame_equal(plan.stations, without.stations)


def test_a_station_that_may_have_lost_its_sign_is_kept_with_a_note():
    records = sample("one_astray").query("time < '2023-03-20'")
    records = records.assign(lon=records.lon.abs() - 99).eval("lon = lon * (1 - 2 * (station == 'Fir'))")
    plan = placement.plan(records, **QUICK)
    assert "Fir" in set(plan.stations.station)
    assert any(line.startswith("Fir lies far") and "was kept" in line for line in plan.record.notes)


@pytest.mark.full
def test_the_error_with_the_doubtful_readings_is_stated_where_they_matter_and_is_about_right():
    records = sample("two_summits")
    settings = QUICK | {"close": 1, "holdout": 0.3}

    def closing(name):
        return placement.plan(
            records, existing=records[records.station != name][["station"]].drop_duplicates(), **settings
        )

    assert "doubtful" not in closing("Oak").summary()
    plan = closing("Katsura")
    stated = float(plan.summary().split("mistaken weather for faults, it is about ")[1].split()[0].rstrip("."))
    own = records[records.station == "Katsura"]
    found = placement.make_map(records[records.station != "Katsura"], value="temp", run=plan, at=own[["station"]][:1])
    true = np.sqrt(np.mean((found.dataset.temp.values.ravel() - own.temp.to_numpy()) ** 2))
    assert true > 3 * plan.record.validation.expected_error.value
    assert stated == pytest.approx(true, rel=0.1)
