import numpy as np
import pandas as pd
import pytest
from fields import readings, surface
from hypothesis import given, settings
from hypothesis import strategies as st
from pykrige import OrdinaryKriging

import placement
from placement import InputError
from placement.compression import decode, encode
from placement.compression.covariance import Covariance
from placement.compression.packing import Reader, Writer
from placement.datasets import heated_basin

TABLE = readings(50, noise=0.02)
POINTS, VALUES = TABLE[["x", "y"]].to_numpy(), TABLE.reading.to_numpy()
CODECS = ["full", "residual", "virtual", "rbf"]
FIELDS = st.one_of(
    st.tuples(st.just("choice"), st.integers(0, 99), st.integers(100, 2**20)),
    st.tuples(st.just("integer"), st.integers(-(2**62), 2**62)),
    st.tuples(st.just("symbol"), st.integers(-(2**24), 2**24) | st.integers(-3, 3), st.floats(0.01, 1e6)),
    st.tuples(st.just("flag"), st.booleans(), st.integers(1, 9), st.just(10)),
)


@settings(max_examples=200)
@given(st.lists(FIELDS, max_size=20))
def test_the_coder_reads_what_it_wrote(fields):
    writer = Writer()
    for kind, *arguments in fields:
        getattr(writer, kind)(*arguments)
    reader = Reader(writer.shortest())
    assert [getattr(reader, kind)(*rest) for kind, _, *rest in fields] == [field[1] for field in fields]
    reader.finish()


def test_the_decoders_kriging_matches_pykrige():
    points, model = np.random.default_rng(0).random((30, 2)), Covariance(nugget=80, reach=42)
    peer = OrdinaryKriging(*points[:20].T, VALUES[:20], "exponential", {"psill": 1, "range": 2, "nugget": model.noise})
    np.testing.assert_allclose(
        model.krige(points[:20], VALUES[:20], points[20:]), peer.execute("points", *points[20:].T)[0]
    )


@pytest.mark.parametrize("codec", CODECS)
def test_each_codec_rebuilds_the_map_from_the_stations_in_any_order(codec):
    message, targets = encode(POINTS, VALUES, max_bytes=120, codec=codec), readings(200, 1)[["x", "y"]].to_numpy()
    assert len(message.data) <= 120
    assert np.std(decode(message.data, POINTS[::-1], targets) - surface(*targets.T)) < 0.2


@pytest.mark.parametrize("codec", CODECS)
def test_a_cut_extended_or_altered_message_is_refused(codec):
    data = encode(POINTS, VALUES, max_bytes=120, codec=codec).data
    broken = [data[:n] for n in range(len(data))] + [data + b"\0"]
    for bad in broken + [data[:n] + bytes([data[n] ^ 4]) + data[n + 1 :] for n in range(len(data))]:
        with pytest.raises(InputError, match="truncated or damaged"):
            decode(bad, POINTS, POINTS)


def test_a_message_for_another_network_is_refused():
    data = encode(POINTS, VALUES, max_bytes=60).data
    for other in (POINTS[1:], POINTS + 100):
        with pytest.raises(InputError, match="another network"):
            decode(data, other, POINTS)


@settings(max_examples=25)
@given(
    st.integers(1, 30), st.sampled_from([1e-6, 1, 1e8]), st.sampled_from([0, 1e4]), st.floats(0.002, 0.5), st.booleans()
)
def test_the_tolerance_holds_for_any_size_and_unit(count, unit, level, share, gaps):
    values = (VALUES[:count] + level) * unit
    values[1::3] *= np.nan if gaps else 1
    area = readings(50, 2)[["x", "y"]].to_numpy()
    lossy, full = (
        encode(POINTS[:count], values, tolerance=share * unit, area=area),
        encode(POINTS[:count], values, codec="full"),
    )
    change = decode(lossy.data, POINTS[:count], area) - decode(full.data, POINTS[:count], area)
    assert np.sqrt(np.mean(change**2)) <= (share + 1e-3) * unit
    assert len(lossy) <= len(full)


def test_more_bytes_buy_accuracy_and_the_best_codec_is_taken():
    sizes = [encode(POINTS, VALUES, max_bytes=size) for size in (25, 45, 80)]
    assert sizes[0].error > sizes[1].error > sizes[2].error
    assert sizes[1].error == min(encode(POINTS, VALUES, max_bytes=45, codec=codec).error for codec in CODECS[1:])
    with pytest.raises(InputError, match=r"smallest such message has \d+ bytes"):
        encode(POINTS, VALUES, max_bytes=6)


def test_equal_readings():
    assert decode(encode(POINTS, np.full(50, 3.25), max_bytes=30).data, POINTS, [[6.1e5, 5.21e6]]) == pytest.approx(
        3.25, rel=1e-5
    )


@pytest.mark.full
def test_on_the_basin_105_bytes_come_within_3_percent_of_full_kriging():
    basin, rng = heated_basin(), np.random.default_rng(0)
    cells, truth = np.stack(np.meshgrid(basin.x, basin.y), axis=-1).reshape(-1, 2), basin.values.ravel()
    options, errors = (
        ({"codec": "full"}, {"max_bytes": 105}, {"max_bytes": 105, "codec": "virtual", "optimiser": "paper"}),
        [],
    )
    for sensors in (rng.choice(len(truth), 200, replace=False) for _ in range(4)):
        noisy = truth[sensors] + rng.normal(0, 0.1, 200)
        messages = [encode(cells[sensors], noisy, **option).data for option in options]
        errors.append([np.std(decode(data, cells[sensors], cells + 1e-4) - truth) for data in messages])
    assert basin.std() == pytest.approx(0.42)
    assert (np.mean(errors, axis=0)[1:] <= 1.03 * np.mean(errors, axis=0)[0]).all()


def test_the_commands_need_only_the_message_and_the_positions(cli, refused, tmp_path):
    table = TABLE.assign(lon=(TABLE.x - 610_000) / 1e4, lat=TABLE.y / 1e5, id=["=1+1", *TABLE.id[1:]]).drop(
        columns=["x", "y"]
    )
    table.to_csv(tmp_path / "t.csv", index=False)
    table.drop(columns="reading")[::-1].to_csv(tmp_path / "net.csv", index=False)
    assert (
        cli("compress", tmp_path / "t.csv", "--value=reading", "--max-bytes=90", "--out", tmp_path / "m").returncode
        == 0
    )
    command = ("decompress", tmp_path / "m", "--network", tmp_path / "net.csv", "--at", tmp_path / "t.csv")
    assert cli(*command, "--out", tmp_path / "o.csv").returncode == 0
    found = pd.read_csv(tmp_path / "o.csv", dtype={"id": str})
    assert (list(found), found.id[:2].tolist()) == ([*table, "value"], ["'=1+1", "001"])
    np.testing.assert_allclose(found.value, found.reading, atol=0.01)
    (tmp_path / "m").write_bytes((tmp_path / "m").read_bytes()[:-1])
    assert "truncated" in refused(*command, "--out", tmp_path / "p.csv")
    assert placement.decompress(placement.compress(table, codec="full"), table).value.to_numpy() == pytest.approx(
        VALUES, abs=1e-4
    )
