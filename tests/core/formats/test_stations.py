"""Station tables and GeoJSON."""

import json
import re

import pytest
from two_passes import warnings

from skerry.core.errors import InputError
from skerry.core.formats.stations import read_stations
from skerry.core.formats.tables.columns import Conventions

HEADER = "antenna,latitude,longitude\n"


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def point(*coordinates, **properties):
    return {"type": "Feature", "geometry": {"type": "Point", "coordinates": coordinates}, "properties": properties}


@pytest.fixture
def read(tmp_path):
    def read(*texts, min_elevation=7, columns=None):
        paths = [tmp_path / f"sites{number}" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, "utf-8")
        return read_stations(paths, min_elevation, (1_777_334_400_000, 1_777_420_800_000), Conventions(columns=columns))

    return read


@pytest.mark.parametrize(
    "text",
    [
        "antenna,latitude,longitude,altitude,min_elevation\nNome,64.5,-165.4,250,0\n007,-5,10,,\n",
        "Sites\nStation;Lon (deg);Lat (deg);Height (km);Elevation mask\nNome;-165,4;64,5;0,25;0\n007;10;-5;;\n",
        geojson(point(-165.4, 64.5, 250, name="Nome", min_elevation=0, id=1), point(10, -5, name="007", lat=3)),
        geojson(point(-165.4, 64.5, altitude=250, mask=0) | {"id": "Nome"}, point(10, -5, bands=["X"]) | {"id": "007"}),
    ],
)
def test_every_format_gives_the_same_stations(read, text):
    assert [station[:6] for station in read(text)] == [("Nome", 64.5, -165.4, 250, 0, ()), ("007", -5, 10, 0, 7, ())]


@pytest.mark.parametrize(
    "text",
    [
        'Station,Lat,Lon,Bands,Network\nOld,0,0,Ka,Gone\nNome,1,2,"S, X",007\nAlga,3,4,N/A,\n',
        geojson(
            point(0, 0, name="Old", frequency_bands=["Ka"], provider="Gone"),
            point(2, 1, name="Nome", frequency_bands=["S", "X"], provider="007"),
            point(4, 3, name="Alga", frequency_bands=[]),
        ),
    ],
)
def test_a_station_keeps_its_bands_and_its_provider(read, text):
    header = "Station" if text.startswith("Station") else "name"
    stations = read(text, columns=[f"{header}=skip if Old"])
    assert [(station.band, station.provider) for station in stations] == [("S X", "007"), (None, None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "Nome,209,10\n", "line 2, column 'latitude': '209' is out of range.*-90 to 90"),
        (HEADER + "Nome,60,10\nNome,61,11\n", "line 3, column 'antenna': 'Nome' is a duplicate"),
        (HEADER + "Nome,60,\n", "line 2, column 'longitude'.* empty"),
        ("antenna,latitude,longitude (W)\nNome,64,-165\n", "'-165' is negative, under a header that counts"),
        (HEADER, "holds no stations"),
        (geojson(), "holds no stations"),
        (geojson(point(64.5, -165.4, name="Nome")), "feature 1, column 'latitude'.* out of range"),
        (geojson(point(1, 2)), "feature 1, column 'name'.* empty"),
        (geojson(point(1, 2, name="Nome"), {"geometry": None}), "feature 2 is not a GeoJSON Point"),
        ('{"places": 3}', "not GeoJSON"),
    ],
)
def test_refusals_say_where_and_why(read, text, message):
    with pytest.raises(InputError, match=f"sites0.*{message}"):
        read(text)


def test_two_files_may_not_share_a_name(read):
    with pytest.raises(InputError, match=r"sites1, line 2.*'Nome' is a duplicate"):
        read(HEADER + "Nome,60,10\n", HEADER + "Nome,61,11\n")


@pytest.mark.parametrize("mask", [91, float("nan")])
def test_an_impossible_mask_is_refused(read, mask):
    with pytest.raises(InputError, match="--min-elevation"):
        read(HEADER + "Nome,60,10\n", min_elevation=mask)


NORTH, SOUTH = ("Nome", 67.42, 14.86), ("Alga", -48.35, -72.64)


def assert_places(stations, *more):
    expected = zip((NORTH, SOUTH), *more, strict=True)
    assert [station[: 3 + len(more)] for station in stations] == [pytest.approx((*at, *rest)) for at, *rest in expected]


def beside(header, first, second):
    return f"Station,Lat,Lon,{header}\nNome,67.42,14.86,{first}\nAlga,-48.35,-72.64,{second}\n"


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Latitude,N/S,Longitude,E/W", "67.42,N,14.86,E", "48.35,S,72.64,W"),
        ("Latitude,,Longitude,", "67.42,North,14.86,East", "48.35,south,72.64,west"),
        ("lat_hem,lat,lon_hem,lon", "N,67.42,E,14.86", "S,-48.35,W,72.64"),
        ("Lat,Lon,Hemisphere", "67.42,14.86,NE", "48.35,72.64,SW"),
        ("Lat,Dir,Lon,Dir", "67.42,N,14.86,E", "48.35,S,72.64,W"),
        ("Lat,Lon,Lat Sign,Lon Sign", "67.42,14.86,+,1", "48.35,72.64,-,-1"),
        ("Lat Deg,Lat Min,Lat Sec,Lon Deg,Lon Min,Lon Sec", "67,25,12,14,51,36", "-48,21,0,-72,38,24"),
        ("lat_d,lat_m,lat_s,lon_d,lon_m,lon_s", "67,25,12,14,51,36", "-48,-21,0,-72,-38,-24"),
        ("Lat,Min,Sec,NS,Lon,Min,Sec,EW", "67,25,12,N,14,51,36,E", "48,21,,S,72,38,24,W"),
        ("Lat°,Lat',Lat'',Lon°,Lon',Lon''", "67,25,12,14,51,36", "-48,21,0,-72,38,24"),
        ("Lat (deg),Lat (min),Lon (deg),Lon (min)", "67,25.2,14,51.6", "-48,21,-72,38.4"),
        ("Lat,Lon", """67°25'12"N,14°51'36"E""", """48°21'00"S,72°38'24"W"""),
        ("Lat,Lon", "67.42 N,14.86E", "48.35° S,72.64° W"),
        ("Lat,Lon", "N 67 25.2,E014 51 36", "S48:21,W 72º 38\u2032 24\u2033"),
        ("Lat,Lon", "67.42°,14d51m36s", "-48 21 00,\u221272:38:24"),
        ("Lat,Lon", "67-25-12N,14.86 east", "48.35s,72 38 24 w"),
        ("station_lat,Geodetic Longitude", "67.42,14.86", "-48.35,-72.64"),
        ("Lat,Band,Lon,Radome,Region", "67.42,S,14.86,N,North", "-48.35,S,-72.64,N,South"),
    ],
)
def test_coordinates_as_people_write_them(read, header, first, second):
    assert_places(read(f"Station,{header}\nNome,{first}\nAlga,{second}\n"))


def test_a_band_is_no_hemisphere_and_zero_degrees_keep_their_sign(read):
    assert read("Station,Lat,Band,Lon\nNome,5,S,6\n")[0].latitude == 5
    assert read("Station,Lat,Lat Min,Lon\nNome,-0,30,6\n")[0].latitude == -0.5


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("67.42 E,,14", "'67.42 E' is not a number of degrees"),
        ("-67.42 N,,14", "not a number of degrees"),
        ("67°75',,14", "not a number of degrees"),
        ("67.5°30',,14", "not a number of degrees"),
        ("-67.42,N,14", "'N' contradicts"),
        ("67.42,X,14", "'X' is not a hemisphere"),
    ],
)
def test_coordinates_that_make_no_sense(read, cells, message):
    with pytest.raises(InputError, match=f"line 2.*{message}"):
        read(f"Station,Lat,Lat N/S,Lon\nNome,{cells}\n")


@pytest.mark.parametrize(
    "header",
    ["El Mask (deg)", "min_horizon", "Horizon", "MinElevationAngle", "elev_cutoff_deg", "Elevation limit"],
)
def test_a_mask_under_another_name(read, header):
    assert_places(read(beside(f"Alt (m),{header}", "85,25", "40,3°")), (85, 40), (25, 3))


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Elevation (m)", (85, 40)), ("elevation_m", (20, 40)), ("station_alt", (20, 40))],
)
def test_an_altitude_under_another_name(read, header, cells):
    assert_places(read(beside(header, *cells)), cells, (7, 7))


@pytest.mark.parametrize("header", ["Elevation", "Angle", "Clearance (deg)", "El", "min_alt", "Max Elevation"])
def test_an_angle_beside_a_station_is_asked_about(read, header):
    with pytest.raises(InputError, match=rf"column '{re.escape(header)}'"):
        read(beside(header, 25, 3))
    assert_places(read(beside(header, 25, 3), columns=[f"{header}=mask"]), (0, 0), (25, 3))
    assert_places(read(beside(header, 25, 3), columns={header: "ignore"}), (0, 0), (7, 7))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (beside("Elevation (m)", "85 m", "40 m"), "'85 m' is not a number"),
        ("Station,Lat,Lat2,Lon\nNome,67,25,14.5\n", "'Lat2'"),
        ("Station,Lat,Lon,Side\nNome,67.5,14.5,W\n", "'Side'"),
        ('Station,Coordinates\nNome,"67.5,14.5"\n', "Split it into two columns"),
    ],
)
def test_a_column_that_cannot_be_used_is_not_dropped(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_an_elevation_in_feet(read):
    assert_places(read(beside("Elevation (ft)", 100, 0)), (30.48, 0), (7, 7))


def test_harmless_columns_raise_no_question(read, caplog):
    header = "Diameter (m),G/T,Beamwidth (deg),Bands,Setup (s),Country,Timezone,Built,Mast height"
    stations = read(
        beside(header, "7.3,31,0.4,X,5,NO,Europe/Oslo,2019-04-01,12", "3.7,25,0.7,S,3,CL,UTC-3,2021-01-09,6")
    )
    assert_places(stations, (0, 0), (7, 7))
    assert not warnings(caplog)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Station,Antenna", "Nome,7.3 m S/X-band", "Alga,3.7 m X-band"),
        ("Station,Antenna", "Nome,Viasat 7.3m", "Alga,Orbital 3.7m"),
        ("Antenna,Site", "13m,Nome", "13m,Alga"),
        ("Name,Antenna", "Nome,S/X", "Alga,Ka"),
        ("Location,Antenna", "Nome,UHF yagi", "Alga,11 m"),
        ("Station,Antenna", "Nome,1", "Alga,1"),
        ("id,Name", "1,Nome", "2,Alga"),
        ("station_id,Name", "7301,Nome", "7302,Alga"),
        ("Antenna,Station", "Nome,North", "Alga,South"),
    ],
)
def test_the_column_that_names_the_stations(read, header, first, second):
    assert_places(read(f"{header},Lat,Lon\n{first},67.42,14.86\n{second},-48.35,-72.64\n"))


def test_dishes_that_are_numbered_within_their_station(read):
    stations = read("Station,Antenna,Lat,Lon\nNome,1,5,5\nNome,2,5,5\nAlga,1,6,6\n")
    assert [station.antenna for station in stations] == ["Nome/1", "Nome/2", "Alga/1"]


def test_json_with_serial_numbers(read):
    assert_places(read(geojson(point(14.86, 67.42, id=1, Name="Nome"), point(-72.64, -48.35, ID=2, Name="Alga"))))
    records = [{"id": 7, "name": name, "lat": lat, "lng": lon, "min_horizon": 5} for name, lat, lon in (NORTH, SOUTH)]
    assert_places(read(json.dumps(records)), (0, 0), (5, 5))


RIDGE = ((0, 30), (90, 12.5), (180, 5))


@pytest.mark.parametrize(
    "mask",
    [
        {"elevation_masks": RIDGE},
        {"elevation_mask": [{"azimuth": azimuth, "elevation": elevation} for azimuth, elevation in RIDGE[::-1]]},
        {"Horizon": "0:30; 90:12.5; 180:5"},
        {"horizon_mask": "0 30, 90 12.5, 180 5"},
        {"mask": dict(RIDGE)},
        {"mask": {"azimuth": [0, 90, 180], "elevation": [30, 12.5, 5]}},
        {f"Mask {azimuth}°": elevation for azimuth, elevation in RIDGE},
        {f"az{azimuth:03}": elevation for azimuth, elevation in RIDGE},
    ],
)
def test_a_mask_by_azimuth_takes_the_place_of_the_default(read, mask):
    masked, plain = read(json.dumps([{"name": "A", "lat": 1, "lon": 2} | mask, {"name": "B", "lat": 1, "lon": 2}]))
    assert (masked[4:6], plain[4:6]) == ((-10, RIDGE), (7, ()))


@pytest.mark.parametrize(
    "mask",
    [
        {"mask": [5, 10, 10, 20]},
        {"mask": [[30, 0], [5, 180]]},
        {"mask": [[0, 0.5], [3.14, 0.1]]},
        {"mask": [{"az_from": 0, "az_to": 90, "el": 30}]},
        {"Keyhole (deg)": 80},
        {"min_elevation": 5, "Max elevation": 75},
        {"min_elevation": 5, "mask_file": "nome.aem"},
        {"min_elevation": 5, "min_azimuth": 90},
        {"min_elevation": 5, "mask": 12},
        {"min_elevation": 5, "North": 5, "East": 20, "South": 5, "West": 12},
        {"satellites": ["TERN-1"]},
        {"closed until": "2026-05-01", "available from": "2026-05-01"},
    ],
)
def test_what_could_hide_a_pass_is_not_dropped(read, mask):
    with pytest.raises(InputError, match=re.escape(f"column '{list(mask)[-1]}")):
        read(json.dumps([{"name": "A", "lat": 1, "lon": 2} | mask]))


def test_a_station_goes_by_its_name_and_only_if_it_is_in_use(read):
    aerials = [{"band": "UHF", "frequency": 430_000_000}]
    records = [
        {"id": 7, "name": name, "lat": lat, "lng": lon, "antenna": aerials, "status": status}
        for (name, lat, lon), status in ((NORTH, "Online"), (("Gone", 0, 0), "Offline"), (SOUTH, "Testing"))
    ]
    assert_places(read(json.dumps(records)))


@pytest.mark.parametrize(
    ("header", "cells", "columns"),
    [
        ("West Longitude", (-14.86, 72.64), None),
        ("Lon (W)", ("14.86 E", 72.64), None),
        ("Wlon deg west", ("14.86 E", 72.64), ["Wlon deg west=longitude"]),
        ("Longitude west negative", (14.86, -72.64), ["Longitude west negative=longitude"]),
    ],
)
def test_longitudes_that_count_westward(read, header, cells, columns):
    text = f"Station,Lat,{header}\nNome,67.42,{cells[0]}\nAlga,-48.35,{cells[1]}\n"
    if cells[0] == -14.86:
        with pytest.raises(InputError, match="counts the other way"):
            read(text)
    else:
        assert_places(read(text, columns=columns))


def test_two_providers_may_share_a_sites_name(read):
    ours, theirs = (geojson(point(1, 2, name="Nome", provider=it), point(3, 4, name=it)) for it in ("Us", "Them"))
    assert [station.antenna for station in read(ours, theirs)] == ["Nome (Us)", "Us", "Nome (Them)", "Them"]
    with pytest.raises(InputError, match="'Nome' is a duplicate"):
        read(ours, ours)
