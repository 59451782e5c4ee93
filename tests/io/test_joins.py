"""Readings meet positions by an identifier that both files hold, or not at all."""

import numpy as np
import pytest
from inputs import table_of, written

from placement import InputError


def series(header, names):
    """Four days at each station. The readings of the first are 10 and up, those of the second 20 and up."""
    rows = (f"{name},2024-01-0{day},{10 * n + day}\n" for n, name in enumerate(names, 1) for day in range(1, 5))
    return f"{header},date,v\n" + "".join(rows)


def listed(header, names):
    """The stations in reverse order. The first lies at 1° east, the second at 2°."""
    return f"{header},lon,lat\n" + "".join(reversed([f"{name},{n},46\n" for n, name in enumerate(names, 1)]))


def joined(tmp_path, readings, places, **options):
    return table_of(
        written(tmp_path / "a.csv", readings), "v", positions=written(tmp_path / "list.csv", places), **options
    )


@pytest.mark.parametrize(
    ("own", "names", "theirs", "known", "options"),
    [
        ("station", ["1", "2", "3"], "kennung", ["1", "2", "3"], {}),
        ("kennung", ["1", "2", "3"], "kennung", ["1", "2", "3"], {}),
        ("punkt", ["7", "8", "9"], "kennung", ["7", "8", "9"], {}),
        ("ort", ["Aa", "Bb", "Cc"], "FID,lieu", ["2,Aa", "1,Bb", "0,Cc"], {}),
        ("station", ["Zürich", "St. Gallen", "Bad-Ems"], "name", ["ZURICH", "ST GALLEN", "Bad Ems"], {}),
        ("station", ["1-5", "1-6", "2-5"], "usaf,wban", ["1,5", "1,6", "2,5"], {}),
        ("usaf,wban", ["11,55", "11,66", "22,55"], "station", ["1155", "1166", "2255"], {}),
        (
            "State Code,County Code,Site Num",
            ["1,1,1", "1,2,1", "2,1,1"],
            "State Code,County Code,Site Num",
            ["1,1,1", "1,2,1", "2,1,1"],
            {},
        ),
        ("a,b", ["1,5", "1,6", "2,5"], "a,b", ["1,5", "1,6", "2,5"], {"id_column": "a+b"}),
        ("station", ["1", "2", "3"], "id,code", ["3,1", "2,2", "1,3"], {"id_column": "station=code"}),
        ("code", ["1", "2", "3"], "id,code", ["3,1", "2,2", "1,3"], {}),
    ],
)
def test_identifiers_are_found_by_their_values(tmp_path, own, names, theirs, known, options):
    stations, readings, _ = joined(tmp_path, series(own, names), listed(theirs, known), **options)
    assert (sorted(stations.x), len(set(stations.names))) == ([1, 2, 3], 3)
    assert readings.values[0].tolist() == (10 * stations.x + 1).tolist()


@pytest.mark.parametrize(
    ("theirs", "known", "words"),
    [
        ("height", ["500", "600", "700"], "Its columns are station, date, v, and the list's are height, lon, lat"),
        ("No,kennung", ["3,1", "2,2", "1,3"], "--id-column station=No or --id-column station=kennung"),
        ("index", ["3", "2", "1"], "--id-column READINGS=LIST"),
        ("id,code", ["3,1", "2,2", "1,3"], "--id-column station=id or --id-column station=code"),
    ],
)
def test_a_join_is_never_guessed(tmp_path, theirs, known, words):
    with pytest.raises(InputError, match=words):
        joined(tmp_path, series("station", ["1", "2", "3"]), listed(theirs, known))


def test_whole_readings_are_not_taken_for_identifiers(tmp_path):
    readings = "date,v\n" + "".join(f"2024-01-0{day},{day % 3 + 1}\n" for day in range(1, 10))
    with pytest.raises(InputError, match="no column surely names"):
        joined(tmp_path, readings, listed("id", ["1", "2", "3"]))


def test_one_name_at_places_far_apart_gets_no_readings(tmp_path):
    stations, _, notes = joined(tmp_path, series("name", ["Alp", "Bog"]), listed("name", ["Alp", "Bog", "Alp"]))
    assert (stations.names, "gives Alp to several places far apart" in notes) == (("Bog",), True)


def test_the_list_may_give_each_stations_unit(tmp_path):
    places = listed("id,unit", ["a,°C", "b,°F", "c,degC"])
    stations, readings, _ = joined(tmp_path, series("id", "abc"), places)
    np.testing.assert_allclose(readings.values[0, np.argsort(stations.x)], [11, (21 - 32) / 1.8, 31])


@pytest.mark.parametrize(("second", "day", "count"), [("St Alp", 2, 1), ("St Alp", 1, 2), ("Alp 2", 2, 2)])
def test_names_at_one_position_are_one_station_if_they_follow_each_other(tmp_path, second, day, count):
    text = f"id,lon,lat,date,v\nAlp 1,8,46,2024-01-01,1\nAlp 1,8,46,2024-01-03,1\n{second},8,46,2024-01-0{day},2\n"
    assert len(table_of(written(tmp_path / "a.csv", text))[0]) == count
