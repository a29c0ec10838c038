"""Station tables and GeoJSON."""

import json

import pytest

from skerry.core.errors import InputError
from skerry.core.formats.stations import read_stations
from skerry.core.formats.tables.columns import DETECT

HEADER = "antenna,latitude,longitude\n"


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def point(*coordinates, **properties):
    return {"type": "Feature", "geometry": {"type": "Point", "coordinates": coordinates}, "properties": properties}


@pytest.fixture
def read(tmp_path):
    def read(*texts, min_elevation=7):
        paths = [tmp_path / f"sites{number}" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return read_stations(paths, min_elevation, DETECT)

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
    assert read(text) == [("Nome", 64.5, -165.4, 250, 0), ("007", -5, 10, 0, 7)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "Nome,209,10\n", "line 2, column 'latitude': '209' is out of range.*-90 to 90"),
        (HEADER + "Nome,60,10\nNome,61,11\n", "line 3, column 'antenna': 'Nome' is a duplicate"),
        (HEADER + "Nome,60,\n", "line 2, column 'longitude'.* empty"),
        ("antenna,latitude,longitude (W)\nNome,64,165\n", "unknown unit 'W'"),
        (HEADER, "holds no stations"),
        (geojson(), "holds no stations"),
        (geojson(point(64.5, -165.4, name="Nome")), "feature 1, column 'latitude'.* out of range"),
        (geojson(point(1, 2)), "feature 1, column 'name'.* empty"),
        (geojson(point(1, 2, name="Nome"), {"geometry": None}), "feature 2 is not a GeoJSON Point"),
        ('{"sites": 3}', "not GeoJSON"),
    ],
)
def test_refusals_say_where_and_why(read, text, message):
    with pytest.raises(InputError, match=f"sites0.*{message}"):
        read(text)


def test_two_files_may_not_share_a_name(read):
    with pytest.raises(InputError, match=r"sites1, line 2.*'Nome' is in an earlier file"):
        read(HEADER + "Nome,60,10\n", HEADER + "Nome,61,11\n")


@pytest.mark.parametrize("mask", [91, float("nan")])
def test_an_impossible_mask_is_refused(read, mask):
    with pytest.raises(InputError, match="--min-elevation"):
        read(HEADER + "Nome,60,10\n", min_elevation=mask)
