"""Files are recognised by their content, unpacked within limits, and never lead to a network."""

import bz2
import gzip
import io
import json
import lzma
import shlex
import shutil
import socket
import subprocess
import sys
import tarfile
import zipfile

import netCDF4
import numpy as np
import pyogrio.raw
import pytest
import shapely
import xarray as xr
from inputs import HEIGHT, LAT, LON, cube, grid_of, raster, table_of, written
from pyproj import Transformer

import placement
from placement import InputError
from placement.io.files import archives
from placement.io.tables.reading import read_stations
from placement.io.vectors.regions import read_area

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning", "ignore::UserWarning:zarr")
TABLE = "id,lon,lat,date,v\nA,8,46,2024-01-01,1\nA,8,46,2024-01-02,2\n"
RING = "<LinearRing><coordinates>8.15,46.05 8.35,46.05 8.35,46.25 8.15,46.25 8.15,46.05</coordinates></LinearRing>"
POLYGON = f"<Placemark><Polygon><outerBoundaryIs>{RING}</outerBoundaryIs></Polygon></Placemark>"


def kml(content):
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{content}</Document></kml>'


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def tarred(content):
    buffer, member = io.BytesIO(), tarfile.TarInfo("folder/data")
    member.size = len(content)
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def vrt(*sources):
    placed = (
        f'<SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>1</SourceBand>'
        f'<SrcRect xOff="0" yOff="0" xSize="4" ySize="6"/>'
        f'<DstRect xOff="{4 * n}" yOff="0" xSize="4" ySize="6"/></SimpleSource>'
        for n, name in enumerate(sources)
    )
    return (
        '<VRTDataset rasterXSize="8" rasterYSize="6"><SRS>EPSG:4326</SRS><GeoTransform>7.95,0.1,0,46.55,0,-0.1'
        f'</GeoTransform><VRTRasterBand dataType="Float64" band="1">{"".join(placed)}</VRTRasterBand></VRTDataset>'
    )


def assert_is_height(*sources, variable=None):
    grid, values, _ = grid_of(*sources, variable=variable)
    np.testing.assert_allclose(values[0], HEIGHT)
    np.testing.assert_allclose([grid.x, grid.y], np.meshgrid(LON, LAT), atol=1e-5)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, tarred, bytes])
def test_compressed_and_misnamed_files(tmp_path, pack):
    cube().assign(t=(("lat", "lon"), HEIGHT)).to_netcdf(tmp_path / "plain.nc")
    for number, plain in enumerate((tmp_path / "plain.nc", raster(tmp_path / "plain.tif"))):
        assert_is_height(written(tmp_path / f"{number}.csv", pack(plain.read_bytes())))
    assert table_of(written(tmp_path / "table.nc", pack(TABLE.encode())))[1].values.tolist() == [[1], [2]]


@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("a.img", "HFA"),
        ("a.dat", "ENVI"),
        ("a.sdat", "SAGA"),
        ("a.grd", "GSAG"),
        ("a.rst", "RST"),
        ("a.gpkg", "GPKG"),
        ("a.xyz", "XYZ"),
        ("a.ers", "ERS"),
        ("a.grd", "RRASTER"),
    ],
)
def test_gdals_rasters_alone_and_zipped_with_their_sidecars(tmp_path, name, driver):
    (tmp_path / "in").mkdir()
    path = raster(tmp_path / "in" / name, HEIGHT.astype("f4"), driver=driver)
    assert_is_height(path)
    members = {file.name: file.read_bytes() for file in path.parent.iterdir()}
    assert_is_height(zipped(tmp_path / "a.zip", members | {"README.txt": "Terrain", "__MACOSX/._a": "x"}))


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_as_a_folder_and_zipped(tmp_path, version):
    cube().to_zarr(tmp_path / "store", zarr_format=version, consolidated=False)
    for source in (tmp_path / "store", shutil.make_archive(tmp_path / "a", "zip", tmp_path / "store")):
        grid, values, _ = grid_of(source)
        np.testing.assert_array_equal(values, cube().t)
        assert grid.variable().times[-1] == "2024-01-03T00:00:00"
    plan = placement.plan(tmp_path / "store", stations=3, interpolator="idw", generations=1)
    assert [entry.name for entry in plan.record.inputs] == ["store"]


@pytest.mark.parametrize("packing", [{}, {"dtype": "int16", "scale_factor": 0.5}])
def test_the_default_fill_value_of_zarr_2_is_no_missing_code(tmp_path, packing):
    store = tmp_path / "store"
    rain = cube().assign_coords(lon=LON - 8)
    rain["t"] = (rain.t - 10).clip(0).round()
    encoding = {name: packing | {"_FillValue": -1} for name in rain.data_vars}
    rain.to_zarr(store, zarr_format=2, consolidated=False, encoding=encoding)
    for path in store.glob("*/.zarray"):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"fill_value": 0}))
    grid, values, notes = grid_of(store)
    np.testing.assert_array_equal(values, rain.t)
    assert (grid.x[0, 0], grid.variable().times[0], "--missing 0" in notes) == (0, "2024-01-01T00:00:00", True)
    np.testing.assert_array_equal(grid_of(store, missing=0)[1], rain.t.where(rain.t > 0))
    attributes = store / "t" / ".zattrs"
    attributes.write_text(json.dumps(json.loads(attributes.read_text()) | {"_FillValue": 0}))
    np.testing.assert_array_equal(grid_of(store)[1], rain.t.where(rain.t > 0))


def test_zarr_that_would_be_unpickled_is_refused(tmp_path):
    cube().to_zarr(tmp_path / "store", zarr_format=2, consolidated=False)
    description = tmp_path / "store" / "t" / ".zarray"
    description.write_text(json.dumps(json.loads(description.read_text()) | {"filters": [{"id": "pickle"}]}))
    with pytest.raises(InputError, match="codec 'pickle'"):
        grid_of(tmp_path / "store")


@pytest.mark.parametrize("layout", ["IMERG", "parent", "siblings", "twins"])
def test_groups(tmp_path, layout):
    path, axes = tmp_path / "a.h5", xr.Dataset(coords={"lat": LAT, "lon": LON})
    field = xr.Dataset({"v": (("lat", "lon"), HEIGHT)})
    lon, lat = ((("a", "b"), axis) for axis in np.meshgrid(LON, LAT))
    groups = {
        "IMERG": {"Grid": field.merge(axes).transpose("lon", "lat")},
        "parent": {"/": axes, "science/day": field},
        "siblings": {
            "geolocation": xr.Dataset({"longitude": lon, "latitude": lat}),
            "data": field.rename(lat="a", lon="b"),
        },
        "twins": {"night": field.merge(axes) + 1, "day": field.merge(axes)},
    }[layout]
    netCDF4.Dataset(path, "w").close()
    for name, group in groups.items():
        group.to_netcdf(path, group=name, mode="a")
    assert_is_height(path, variable="day/v" if layout == "twins" else None)


def test_tiles_that_overlap_or_leave_a_gap_and_a_mosaic_of_them(tmp_path):
    west, east = (
        raster(tmp_path / f"{n}.tif", HEIGHT[:, 4 * n : 4 * n + 4], corner=(7.95 + 0.4 * n, 46.55)) for n in (0, 1)
    )
    assert_is_height(written(tmp_path / "all.vrt", vrt("0.tif", "1.tif")))
    assert_is_height(zipped(tmp_path / "all.zip", {path.name: path.read_bytes() for path in (east, west)}))
    corner = raster(tmp_path / "corner.tif", HEIGHT[:3, 6:], corner=(8.55, 46.25))
    expected = np.where((LON < 8.35) | ((LON > 8.55) & (LAT[:, None] < 46.25)), HEIGHT, np.nan)
    np.testing.assert_array_equal(grid_of(corner, west)[1][0], expected)
    np.testing.assert_array_equal(grid_of(west, east, bbox=(8.25, 46, 8.55, 46.15))[1][0], HEIGHT[:2, 3:6])


def test_srtm_tiles_across_180(tmp_path):
    heights = np.add.outer(np.arange(1201), np.arange(2401)).astype(">i2")
    names = {"S17E179.hgt": heights[:, :1201], "S17W180.hgt": heights[:, 1200:]}
    tiles = [zipped(tmp_path / f"{name}.zip", {name: part.tobytes()}) for name, part in names.items()]
    grid, values, _ = grid_of(*tiles)
    np.testing.assert_array_equal(values[0, ::-1], heights)
    assert (grid.terrain_name is not None, grid.x[0, [0, -1]].tolist()) == (True, pytest.approx([179, 181]))


def test_a_dwd_archive_and_an_archive_of_files_by_station(tmp_path):
    places = written(tmp_path / "places.csv", "id,lon,lat\n00044,8,46\n00073,9,46\n")
    members = {
        "Metadaten_Geographie_00044.txt": "Stations_id;Stationshoehe;von_datum\n44;44;20070401\n",
        "Metadaten_Parameter_00044.html": "<html></html>",
        "produkt_00044.txt": "STATIONS_ID;MESS_DATUM;TT_TU;eor\n44;2024010100;1.5;eor\n44;2024010101;2.5;eor\n",
    }
    assert table_of(zipped(tmp_path / "a.zip", members), positions=places)[1].values.tolist() == [[1.5], [2.5]]
    members = {f"daily_{name}.csv": f"date,v\n2024-01-01,{name}\n" for name in (44, 73)}
    assert table_of(zipped(tmp_path / "b.zip", members), positions=places)[1].values.tolist() == [[44, 73]]
    path = zipped(tmp_path / "c.zip", {"one.csv": TABLE, "two.csv": TABLE.replace(",v", ",w")})
    assert list(read_stations(path).readings) == ["v", "w"]
    assert table_of(path, sheet="two")[1].name == "w"
    hours = "id,lon,lat,time,v,w\n1,8,46,2024-01-01 06:00,1,1\n"
    with pytest.raises(InputError, match="Choose one with --sheet"):
        table_of(zipped(tmp_path / "d.zip", {"days.csv": TABLE, "hours.csv": hours}))


def test_kmz_with_folders_as_a_region(tmp_path):
    content = kml(
        f"<Folder><Placemark><Point><coordinates>8,46</coordinates></Point></Placemark></Folder><Folder>{POLYGON}</Folder>"
    )
    path = zipped(tmp_path / "a.kmz", {"doc.kml": content, "files/icon.png": b"\x89PNG"})
    assert np.argwhere(read_area(path, grid_of(cube())[0], "region")).tolist() == [[1, 2], [1, 3], [2, 2], [2, 3]]


@pytest.mark.parametrize(
    ("name", "driver"),
    [("a.shp", "ESRI Shapefile"), ("a.gpkg", "GPKG"), ("a.fgb", "FlatGeobuf"), ("a.json", "GeoJSON")],
)
def test_points_in_a_projection_are_stations(tmp_path, name, driver):
    x, y = Transformer.from_crs(4326, 2056, always_xy=True).transform(LON[:2], LAT[:2])
    fields = {
        "station": np.array(["007", "Zürich"], object),
        "lon": np.zeros(2),
        "lat": np.ones(2),
        "v": np.array([5, 6.5]),
    }
    geometry = {"geometry_type": "Point", "crs": "EPSG:2056", "driver": driver}
    pyogrio.raw.write(
        tmp_path / name, shapely.to_wkb(shapely.points(x, y)), list(fields.values()), list(fields), **geometry
    )
    stations, readings, _ = table_of(tmp_path / name)
    assert dict(zip(stations.names, readings.values[0])) == {"007": 5, "Zürich": 6.5}
    np.testing.assert_allclose(np.sort(stations.coordinates_on(grid_of(cube())[0])), [LON[:2], LAT[:2]], atol=1e-6)


def test_kml_points_with_their_data(tmp_path):
    data = '<ExtendedData><Data name="rain"><value>4.5</value></Data></ExtendedData>'
    point = "<Point><altitudeMode>absolute</altitudeMode><coordinates>8,46,1200</coordinates></Point>"
    text = kml(f"<Placemark><name>Alp</name>{data}{point}</Placemark>")
    stations, readings, _ = table_of(written(tmp_path / "a.kml", text))
    assert (stations.names, stations.elevation.tolist(), readings.values.tolist()) == (("Alp",), [1200], [[4.5]])


def test_only_absolute_heights_in_kml_are_elevations(tmp_path):
    heights = [("absolute", 640), ("clampToGround", 0), ("relativeToGround", 2), ("", 900), ("absolute", 0)]
    marks = [
        f"<Placemark><name>P{n}</name><Point>{mode and f'<altitudeMode>{mode}</altitudeMode>'}"
        f"<coordinates> 8.{n},46,{height} </coordinates></Point></Placemark>"
        for n, (mode, height) in enumerate(heights)
    ]
    stations, _, notes = table_of(written(tmp_path / "a.kml", kml("".join(marks))))
    np.testing.assert_array_equal(stations.heights, [640, np.nan, np.nan, np.nan, 0])
    assert "heights of 3 point(s) are no elevations" in notes
    assert placement.inspect(written(tmp_path / "b.kml", kml("".join(marks[1:4])))).variables == {}


@pytest.mark.parametrize("ending", ["geojson", "kml", "gpx"])
def test_our_own_exports_read_back(run_folder, ending):
    found = placement.evaluate(run=run_folder, layout=run_folder / f"recommended.{ending}").scores["field-rmse"]
    assert found == pytest.approx(placement.evaluate(run=run_folder).scores["field-rmse"], rel=1e-3)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"\x0e\x03\x13\x01" + bytes(range(256)), "HDF4"),
        (b"BUFR" + bytes(range(256)), "BUFR"),
        (b'<?xml version="1.0"?>\n<wml2:Collection xmlns:wml2="urn:waterml"/>', "is XML, but neither KML nor GPX"),
        (b'<timeSeriesResponse xmlns="urn:waterml"/>', "stations as CSV"),
        (b'{"name": "ns1:timeSeriesResponseType", "value": {"timeSeries": []}}', "is JSON, but not GeoJSON"),
        (b'{"features": [{"attributes": {}, "geometry": {"x": 8, "y": 46}}]}', "is JSON, but not GeoJSON"),
        (b'[{"station": "A", "lon": 8, "lat": 46}]', "is JSON, but not GeoJSON"),
        (bytes(range(256)) * 9, "no format that placement reads"),
        (b"<!DOCTYPE html>\n<html>Please log in</html>", "web page"),
    ],
)
def test_an_intact_file_of_another_format_is_not_called_damaged(refused, tmp_path, content, words):
    for packed in (content, gzip.compress(content)):
        message = refused("inspect", written(tmp_path / "download", packed))
        assert (words in message, "damaged" in message, message.isprintable()) == (True, False, True), message


def test_a_cut_archive_is(refused, tmp_path):
    for content in (gzip.compress(TABLE.encode()), zipped(tmp_path / "a.zip", {"a.csv": TABLE}).read_bytes()):
        assert "truncated or damaged" in refused("inspect", written(tmp_path / "cut", content[:-25]))


@pytest.mark.parametrize("kind", ["zip", "gzip", "tar", "nested", "many"])
def test_an_archive_beyond_the_limits_is_refused_before_it_is_written(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(archives, "MAX_UNPACKED", 1_000_000)
    monkeypatch.setattr(archives, "MAX_MEMBERS", 20)
    sizes, write = [], archives._write
    monkeypatch.setattr(
        archives, "_write", lambda content, path: (write(content, path), sizes.append(path.stat().st_size))
    )
    large, path = b"0" * 5_000_000, tmp_path / "a"
    members = {"zip": {"a": large}, "nested": {f"{n}.gz": gzip.compress(large[:400_000]) for n in range(9)}}
    members["many"] = {str(n): "1" for n in range(30)}
    if kind in members:
        zipped(path, members[kind])
    else:
        written(path, gzip.compress(large) if kind == "gzip" else tarred(large))
    with pytest.raises(InputError, match="unpacks to more than"):
        placement.inspect(path)
    assert sum(sizes) < 1_000_000


@pytest.mark.full
def test_nothing_is_unpacked_outside_the_scratch_folder_or_left_in_it(tmp_path):
    (tmp_path / "temp").mkdir()
    outside = tmp_path / "outside.csv"
    with tarfile.open(tmp_path / "link.tar", "w") as archive:
        link = tarfile.TarInfo("a.csv")
        link.type, link.linkname = tarfile.SYMTYPE, str(outside)
        archive.addfile(link)
    files = [
        zipped(tmp_path / f"{n}.zip", {name: TABLE}) for n, name in enumerate(("../../../outside.csv", str(outside)))
    ]
    code = f"""import tempfile, placement
tempfile.tempdir = {str(tmp_path / "temp")!r}
for file in {[str(file) for file in (*files, tmp_path / "link.tar")]}:
    try: print(placement.inspect(file).count)
    except placement.InputError: print("refused")"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split() == [
        "refused",
        "1",
        "refused",
    ]
    assert (outside.exists(), list((tmp_path / "temp").iterdir())) == (False, [])


@pytest.fixture
def listener():
    """The address of a local port, and whether anything has connected to it."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)

        def was_called():
            try:
                server.accept()[0].close()
            except BlockingIOError:
                return False
            return True

        yield f"http://127.0.0.1:{server.getsockname()[1]}/a", was_called


def referring_file(kind, folder, url):
    service = f"<WCS_GDAL><ServiceURL>{url}</ServiceURL><CoverageName>a</CoverageName></WCS_GDAL>"
    overviews = f'<PAMDataset><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{url}</MDI></Metadata></PAMDataset>'
    link = {"type": "link", "properties": {"href": url, "type": "proj4"}}
    files = {
        "address": {},
        "mosaic": {"a": vrt(f"/vsicurl/{url}.tif")},
        "mosaic of a service": {"b": service, "a": vrt("b")},
        "mosaic by attribute": {"a": vrt("a").replace("<SimpleSource>", f'<SimpleSource SourceFilename="{url}">')},
        "service": {"a": service},
        "mask": {"a.msk": service},
        "overview": {"a.OVR": service},
        "metadata": {"a.aux.xml": overviews},
        "kml": {"a": kml(f"<NetworkLink><Link><href>{url}</href></Link></NetworkLink>{POLYGON}")},
        "vector service": {"a": f"<OGRWFSDataSource><URL>{url}</URL><kml /></OGRWFSDataSource>"},
        "geojson": {"a": json.dumps({"type": "Point", "coordinates": [8, 46], "crs": link})},
    }[kind]
    raster(folder / "a")
    for name, text in files.items():
        written(folder / name, text)
    return folder / "a" if files else url


@pytest.mark.parametrize(
    "kind",
    [
        "address",
        "mosaic",
        "mosaic of a service",
        "mosaic by attribute",
        "service",
        "mask",
        "overview",
        "metadata",
        "kml",
        "vector service",
        "geojson",
    ],
)
def test_no_input_opens_a_network_address(cli, tmp_path, monkeypatch, listener, kind):
    url, was_called = listener
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "2")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    done = cli("inspect", referring_file(kind, tmp_path, url))
    assert (done.returncode, was_called()) == (0 if kind in ("kml", "geojson") else 2, False), done.stderr


@pytest.mark.usefixtures("without_report")
@pytest.mark.parametrize("kind", ["grid", "records", "readings"])
def test_the_suggested_command_runs(cli, tmp_path, monkeypatch, kind):
    monkeypatch.chdir(tmp_path)
    data = (cube(8) + np.random.default_rng(0).random((8, 6, 8))).expand_dims(level=[850, 500])
    if kind == "grid":
        data.assign(orog=(("lat", "lon"), HEIGHT)).to_netcdf("my file")
    else:
        table = data.isel(level=0, drop=True, lon=slice(3), lat=slice(3), time=slice(8 if kind == "records" else 1))
        table.to_dataframe().rename_axis(["time", "north", "o"]).to_csv("my file")
    flags = () if kind == "grid" else ("--x-column", "o", "--y-column", "north", "--table-crs", "EPSG:4326")
    words = shlex.split(cli("inspect", "my file", *flags).stdout.partition("Next: placement ")[2])
    assert words[0] == ("compare" if kind == "readings" else "plan")
    assert cli(*words, *(["--generations=1"] if words[0] == "plan" else [])).returncode == 0
