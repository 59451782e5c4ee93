"""What each command of the manual must have produced, worked out from its flags and the example files alone."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from pyproj import Geod
from scipy.interpolate import RBFInterpolator
from shapely.geometry import shape


class Flags:
    def __init__(self, words):
        self.words = words

    def all(self, flag):
        return [value for name, value in zip(self.words, self.words[1:]) if name == flag]

    def get(self, flag, default=None):
        return (self.all(flag) or [default])[0]

    def span(self, flag):
        numbers = [int(part) for part in self.get(flag, "0").split(":")]
        return numbers[0], numbers[-1]

    def numbers(self, flag):
        return [float(part) for part in self.get(flag).split(",")]

    @property
    def source(self):
        return self.words[2]

    @property
    def out(self):
        return Path(self.get("--out"))


def table(path):
    return pd.read_csv(path, encoding="utf-8-sig").rename(columns=lambda name: name.split(" (")[0])


def shapes(path):
    return [shape(feature["geometry"]) for feature in json.loads(Path(path).read_text())["features"]]


def inside(area, stations):
    return shapely.intersects_xy(area, stations.lon, stations.lat)


def station_range(flags):
    if flags.get("--stations"):
        return flags.span("--stations")
    if flags.source.endswith(".toml"):
        count = int(re.search(r"^stations = (\d+)", Path(flags.source).read_text("utf-8"), re.MULTILINE)[1])
        return count, count
    if flags.get("--phases"):
        return (sum(flags.numbers("--phases")),) * 2
    if flags.get("--budget") or flags.get("--phase-budgets"):
        return 1, 2000
    standing = len(table(flags.get("--existing"))) if flags.get("--existing") else table(flags.source).station.nunique()
    return tuple(standing - int(flags.get("--close", 0)) + added for added in flags.span("--add"))


def phases(flags):
    """The phases to come have their counts, and their stations' prices and upkeep fit their budgets."""
    by_phase = table(flags.out / "recommended.csv").groupby("phase")
    to_come = table(flags.out / "phases.csv").set_index("phase").query("not built")
    if flags.get("--phases"):
        assert by_phase.size()[to_come.index].tolist() == flags.numbers("--phases")
    if flags.get("--phase-budgets"):
        spent = by_phase.price.sum().reindex(to_come.index, fill_value=0) + to_come.upkeep
        assert (spent <= flags.numbers("--phase-budgets")).all() and spent.min() > 0


def plan(flags, printed):
    if flags.get("--phases") or flags.get("--phase-budgets"):
        phases(flags)
    stations, front = table(flags.out / "recommended.csv"), table(flags.out / "front.csv")
    new = stations[~stations.existing]
    least, most = station_range(flags)
    assert least <= len(stations) <= most
    recommendation = rf"We recommend ({len(stations)} stations|keeping {len(stations) - len(new)} of)"
    assert re.search(recommendation, " ".join(printed.split()))
    assert "We recommend" in (flags.out / "report.html").read_text("utf-8")
    assert np.isfinite(front.to_numpy()).all()
    if flags.get("--move"):
        assert len(new) == int(flags.get("--move")) + flags.span("--add")[0]
    if flags.get("--region"):
        assert inside(shapes(flags.get("--region"))[0], new).all()
    if flags.get("--exclude"):
        assert not inside(shapes(flags.get("--exclude"))[0], new).any()
    if flags.get("--sites"):
        assert set(new.station) <= set(table(flags.get("--sites")).name)
    if flags.get("--bbox"):
        assert inside(shapely.box(*map(float, flags.get("--bbox").split(","))), stations).all()
    if flags.get("--budget"):
        assert 0 < front.cost.max() <= float(flags.get("--budget"))
    if flags.get("--per-zone"):
        counts = [inside(zone, stations).sum() for zone in shapes(flags.get("--zones"))]
        assert flags.span("--per-zone")[0] <= min(counts) and len(stations) <= sum(counts)
    if flags.get("--radio"):
        gateways = table(flags.out / "gateways.csv")
        assert table(flags.out / "links.csv").linked.all()
        assert flags.span("--new-gateways")[0] <= (~gateways.existing).sum() <= flags.span("--new-gateways")[1]
    if flags.get("--min-spacing"):
        pairs = new.merge(stations, how="cross").query("station_x != station_y")
        metres = Geod(ellps="WGS84").inv(pairs.lon_x, pairs.lat_x, pairs.lon_y, pairs.lat_y)[2]
        assert metres.min() > 0.99 * 1000 * float(flags.get("--min-spacing").removesuffix("km"))


def revise(flags, printed):
    before, after = (table(Path(run) / "recommended.csv").set_index("station") for run in (flags.source, flags.out))
    if flags.get("--layout"):
        chosen = table(Path(flags.source) / "layouts.csv").query(f"layout == {flags.get('--layout')}")
        assert after[["x", "y"]].to_numpy() == pytest.approx(chosen[["x", "y"]].to_numpy())
        assert set(table(flags.out / "reserves.csv").station) == set(chosen.station)
        return
    if flags.get("--built"):
        built = before[before.phase <= int(flags.get("--built"))]
        assert after.loc[built.index, ["x", "y", "phase"]].equals(built[["x", "y", "phase"]])
        phases(flags)
        return
    moved = set(before.index[(before[["x", "y"]] != after.loc[before.index, ["x", "y"]]).any(axis=1)])
    places = dict(place.split("=") for place in flags.all("--place"))
    closed = {name for area in flags.all("--exclude") for name in before.index[inside(shapes(area)[0], before)]}
    assert {*flags.all("--reject"), *places, *closed} <= moved
    assert moved.isdisjoint(flags.all("--pin")) and len(moved) < len(before) / 2
    for name, place in places.items():
        assert after.loc[name, ["x", "y"]].tolist() == pytest.approx([float(part) for part in place.split(",")])


def report(flags, printed):
    featured = int(re.search(r"for network (\d+)", printed)[1])
    front = table(Path(flags.source) / "front.csv").set_index("layout")
    for name, _, limit in (item.partition("=") for item in flags.all("--limit")):
        assert len(table(Path(flags.source) / "chosen.csv")) == front.loc[featured, name] <= float(limit)
        for text in (printed, (Path(flags.source) / "report.html").read_text("utf-8")):
            assert f"placement revise DIR --layout {featured} " in " ".join(text.split())
    for name, _, _ in (item.partition("=") for item in flags.all("--weight")):
        assert front.loc[featured, name] == pytest.approx(front[name].min(), rel=0.05)


def estimates_in(path, name):
    if path.suffix == ".csv":
        return table(path)["value"].to_numpy()
    if path.suffix == ".tif":
        with rasterio.open(path) as file:
            return file.read(1)
    return xr.load_dataset(path)[name].values


def cells_at(path, name, places):
    """The values of a raster or a netCDF file in the cells of some places, at their times if it has several."""
    if path.suffix == ".tif":
        with rasterio.open(path) as file:
            return np.ravel(list(file.sample(zip(places.lon, places.lat), indexes=1)))
    field = xr.load_dataset(path)[name].squeeze()
    places = places.assign(x=places.lon, y=places.lat)
    if "time" in field.dims:
        places = places.assign(time=pd.to_datetime(places.time))
    return field.sel({axis: places[axis].to_xarray() for axis in field.dims}, method="nearest").values


def estimated_and_known(flags, name, readings):
    """Estimates, and beside them what the readings tell of the same places and times.

    At places without readings, that is a line on elevation with its residuals interpolated.
    """
    if flags.out.suffix != ".csv":
        return readings.assign(value=cells_at(flags.out, name, readings), known=readings[name])
    if "time" in readings:
        estimates = table(flags.out).astype({"time": "datetime64[ns]"})
        read = readings.astype({"time": "datetime64[ns]"}).rename(columns={name: "known"})
        return estimates.merge(read, on=["station", "time"])
    places = table(flags.get("--at")).merge(table(flags.out), left_on="name", right_on="station")
    by_height = np.polynomial.Polynomial.fit(readings.elevation, readings[name], 1)
    rest = RBFInterpolator(readings[["lon", "lat"]], readings[name] - by_height(readings.elevation), kernel="linear")
    heights = cells_at(Path("weather.nc"), "elevation", places)
    return places.assign(known=by_height(heights) + rest(places[["lon", "lat"]]))


def make_map(flags, printed):
    """There is a number everywhere, and the map has the level of the readings and their pattern in space."""
    name = flags.get("--value") or flags.get("--variable")
    estimates, readings = estimates_in(flags.out, name), table(flags.source)
    assert np.isfinite(estimates).all() and np.ptp(estimates) > 0
    assert abs(estimates.mean() - readings[name].mean()) < readings[name].std()
    pairs = estimated_and_known(flags, name, readings)
    level = pairs.groupby("time").known.transform("mean") if "time" in readings else pairs.known.mean()
    miss, miss_of_a_flat_map = ((guess - pairs.known).abs().mean() for guess in (pairs.value, level))
    assert miss < 0.5 * miss_of_a_flat_map
    if flags.get("--bounds"):
        assert estimates.min() >= 0


def compare(flags, printed):
    errors = [float(row[1]) for row in re.findall(r"^([a-z +-]+?) +([\d.]+) +[\d.]+ to", printed, re.MULTILINE)]
    assert len(errors) >= 2 and errors == sorted(errors)
    assert "has the least error" in ((flags.out / "report.html").read_text("utf-8") if flags.get("--out") else printed)


def audit(flags, printed):
    stations = table(flags.out / "stations.csv")
    assert sorted(stations.station) == sorted(set(table(flags.source).station))
    assert printed.startswith(f"{(stations.status != 'stopped').sum()} of the {len(stations)} stations")


def links(flags, printed):
    rows = table(flags.out)
    pairs = rows.merge(table(flags.source), left_on="station", right_on="name")
    pairs = pairs.merge(table(flags.get("--gateways")), left_on="gateway", right_on="name")
    metres = Geod(ellps="WGS84").inv(pairs.lon_x, pairs.lat_x, pairs.lon_y, pairs.lat_y)[2]
    assert pairs.distance_km.to_numpy() == pytest.approx(metres / 1000, rel=1e-4)
    assert f"{rows.linked.sum()} of {len(table(flags.source))}" in printed


def compared_layouts(flags):
    rows = table(flags.out / "comparison.csv")
    standing = table(flags.source).station.nunique() if flags.source.endswith(".csv") else 0
    assert rows.stations[~rows.planned].tolist() == [standing + len(table(one)) for one in flags.all("--layout")]
    assert ((rows.low < rows.expected_error) & (rows.expected_error < rows.high)).all()
    assert rows.planned.any() and rows.broken_limits[rows.planned].isna().all()


def evaluate(flags, printed):
    if flags.get("--out"):
        compared_layouts(flags)
        return
    assert printed.startswith(f"{len(table(flags.get('--layout')))} stations")
    assert float(re.search(r"field-rmse +([\d.]+)", printed)[1]) > 0


def sweep(flags, printed):
    key, _, values = flags.get("--vary").partition("=")
    assert table(flags.out / "sweep.csv")[key].tolist() == values.split(",")


def inspect(flags, printed):
    assert f"Next: placement plan {flags.source}" in printed


def sites(flags, printed):
    assert len(table(flags.out)) == int(flags.get("--count") or flags.get("--samples"))
    assert flags.out.with_suffix(".png").stat().st_size > 0


def recover(flags, printed):
    before, after = (xr.load_dataset(path)[flags.get("--variable")] for path in (flags.source, flags.out))
    assert before.isnull().any() and after.notnull().all()
    assert after.where(before.notnull()).equals(before)


def compress(flags, printed):
    assert 0 < flags.out.stat().st_size <= int(flags.get("--max-bytes"))


def decompress(flags, printed):
    estimates, sent = table(flags.out)["value"], table(flags.get("--network"))["temp"]
    assert len(estimates) == len(table(flags.get("--at")))
    assert estimates.between(sent.min() - 1, sent.max() + 1).all()


def examples(flags, printed):
    listed = re.findall(r"`(\w+\.\w+)`", (Path(__file__).parents[2] / "docs" / "examples.md").read_text("utf-8"))
    assert {path.name for path in flags.out.iterdir()} == set(listed)


CHECKS = {check.__name__: check for check in (plan, revise, report, audit, compare, evaluate, sweep, inspect, examples)}
CHECKS |= {"map": make_map, "track": make_map, "next-sites": sites, "stratify": sites}
CHECKS |= {"recover": recover, "compress": compress, "decompress": decompress, "links": links}
