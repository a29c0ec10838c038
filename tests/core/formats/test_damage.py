"""Valid files of each format, damaged at random. Each is read or refused clearly, and never ends in a traceback."""

import csv
import gzip
import io
import json
import random
import re
import zipfile
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from skerry.core.errors import InputError
from skerry.core.formats.access.pairs import Pair
from skerry.core.formats.access.reports import read_reports
from skerry.core.formats.instances import read_instance
from skerry.core.formats.orbits import read_orbits
from skerry.core.formats.stations import read_stations
from skerry.core.formats.tables.columns import DETECT

EXAMPLES = Path(__file__).parents[3] / "examples"
SEEDS = range(18)

TABLES = {
    "tasks": "task,NORAD ID,size (MB),Acquired,deadline,priority\n"
    "a,90411,1.5,2026-04-28 02:00,2026-04-28T09:00Z,2\nb,90412,20,2026-04-28 03:00,2026-04-28T11:00Z,1\n",
    "windows": "window,norad,antenna,Date,AOS,LOS,UTC offset\n"
    "W1,90411,Nome,28 Apr 2026,06:00,06:10,Europe/Oslo\nW2,90412,Kiel,28 Apr 2026,08:00,08:10,+00:00\n",
    "antennas": "antenna,rate (Mbit/s),setup,min_gap\nNome,100,30,0:01:00\nKiel,200,1 min,0\n",
    "eligibility": "window,task\nW1,a\nW2,b\n",
    "outages": "antenna,start,duration (h)\nNome,61158.25,2\nKiel,61158.5,1\n",
    "bookings": "satellite,antenna,start,end\n90412,Kiel,2026-04-28T08:02:00Z,2026-04-28T08:05:00Z\n",
}
STATIONS = "Station,Lat,N/S,Lon,Elevation (m),Mask\nNome,64.5,N,165°24'W,12,5\nAlga,48.35,S,-72.64,40,3\n"
POINT = {"type": "Feature", "properties": {"name": "Nome"}, "geometry": {"type": "Point", "coordinates": [1, 2, 3]}}
OMM = (
    "OBJECT_NAME,NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,"
    "MEAN_ANOMALY,BSTAR\nTERN,99001,2026-01-10T18:00:00,15.19,0.0011,97.45,130.2,90,10,0.0001\n"
)
INTERVALS = (
    "Source,Target,IntervalNumber,StartTime,EndTime,Duration,StartOrbit\n"
    "Tern,Nome,1,28-Apr-2026 04:00:00,28-Apr-2026 04:08:00,480,3\n"
    "Auk,Nome,1,28-Apr-2026 05:00:00,28-Apr-2026 05:01:00,60,4\n"
)
TOKENS = [
    *"\",;\t\n\r|:.-+/\\#=<>&[]{}'°\0 ",
    *(
        "",
        "NaN",
        "inf",
        "1e999",
        "-1",
        "9" * 25,
        "9" * 5000,
        "0000-00-00",
        "9999-12-31 24:00",
        "null",
        "[[1]]",
        "Total",
    ),
    *("\ufeff", "\u0663", "²", "\\ud800", "1e18", "-To-", "start", "(ms)", "x" * 140_000),
]


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def as_parquet(text):
    pq.write_table(pa.Table.from_pylist(records(text)), out := pa.BufferOutputStream())
    return out.getvalue().to_pybytes()


def as_workbook(text):
    workbook = openpyxl.Workbook()
    for row in csv.reader(io.StringIO(text)):
        workbook.active.append(row)
    workbook.save(out := io.BytesIO())
    return out.getvalue()


def instance(path):
    others = {name: pa.Table.from_pylist(records(text)) for name, text in TABLES.items()}
    return read_instance(**others | {path.name.split(".")[0]: path}).fingerprint


def stations(path):
    return read_stations([path], 10, (0, 1), DETECT)


def orbits(path):
    return [(orbit.satellite, orbit.elements.sgp4_tsince(100)) for orbit in read_orbits([path], 0, DETECT)]


def reports(path):
    return read_reports([path], Pair(), None, DETECT)


ELEMENTS = records(OMM)[0].items()
FILES = {
    **{f"{name}.csv": (instance, text) for name, text in TABLES.items()},
    "windows.json": (instance, json.dumps(records(TABLES["windows"]), indent=1)),
    "tasks.csv.gz": (instance, gzip.compress(TABLES["tasks"].encode(), mtime=0)),
    "tasks.parquet": (instance, as_parquet(TABLES["tasks"])),
    "tasks.xlsx": (instance, as_workbook(TABLES["tasks"])),
    "stations.csv": (stations, STATIONS),
    "stations.geojson": (stations, json.dumps({"type": "FeatureCollection", "features": [POINT]}, indent=1)),
    "fleet.tle": (orbits, (EXAMPLES / "from-orbits/fleet.tle").read_text()),
    "fleet.csv": (orbits, OMM),
    "fleet.json": (orbits, json.dumps(records(OMM), indent=1)),
    "fleet.kvn": (orbits, "".join(f"{key} = {value}\n" for key, value in ELEMENTS)),
    "fleet.xml": (orbits, "<omm><segment>\n" + "".join(f"<{k}>{v}</{k}>\n" for k, v in ELEMENTS) + "</segment></omm>"),
    "stk.txt": (reports, (EXAMPLES / "reports/stk_access.txt").read_text()),
    "gmat.txt": (reports, (EXAMPLES / "reports/gmat_contacts.txt").read_text()),
    "matlab.csv": (reports, INTERVALS),
}


def resaved(text, rng):
    """Damage that leaves the meaning, so that only the same result or a refusal is right."""
    lines = text.splitlines()
    for _ in range(rng.randrange(3)):
        lines.insert(rng.randrange(len(lines) + 1), rng.choice(["", " ", "\t"]))
    text = "".join(line + rng.choice(["", "", " "]) + rng.choice(["\n", "\n", "\r\n", "\r"]) for line in lines)
    data = (text + rng.choice(["", "\x1a", "\0\0\0", "\n\n"])).encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    )
    return gzip.compress(data) if rng.random() < 0.2 else data


def mangled(data, rng):
    """Damage of any kind, which may well give another valid file."""
    if data.startswith(b"PK") and rng.random() < 0.7:  # inside the archive, past its checksums
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
            victim = rng.choice([name for name in old.namelist() if name.startswith("xl/") and "theme" not in name])
            for name in old.namelist():
                new.writestr(name, mangled(old.read(name), rng) if name == victim else old.read(name))
        return out.getvalue()
    pieces = re.split(rng.choice([rb"(\n)", rb"([,\n\"<>]|  +)", rb"(\W)"]), data)
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(pieces)), rng.choice(pieces)
        choices = [b"", other, pieces[at] * 2, rng.randbytes(2), *(rng.choice(TOKENS).encode() for _ in range(4))]
        pieces[at] = rng.choice(choices)
    return b"".join(pieces)[: rng.randrange(len(data)) if rng.random() < 0.15 else None]


def outcome(read, path, data):
    """The result, or None for a refusal that names a file or a table."""
    path.write_bytes(data)
    try:
        return read(path)
    except InputError as error:
        assert re.search(rf"{path.name}|the \w+ table", str(error))
        return None


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_read_alike_or_refused(tmp_path, name):
    (read, content), path = FILES[name], tmp_path / name
    data = content.encode() if isinstance(content, str) else content
    right, refused = outcome(read, path, data), 0
    assert right
    for seed in SEEDS:
        rng = random.Random(f"{name} {seed}")
        if isinstance(content, str) and seed % 3 == 0:
            assert outcome(read, path, resaved(content, rng)) in (right, None), seed
        else:
            found = outcome(read, path, mangled(data, rng))
            refused += found is None
            assert found in (right, None) or not name.endswith(".gz"), seed  # its checksum covers every byte
    assert refused


# A number that each file's reading depends on, as it stands there. Its last digit is not a 7.
SIGNIFICANT = {
    "tasks": "1.5",
    "windows": "06:10",
    "antennas": "100",
    "outages": "61158.25",
    "bookings": "08:05",
    "stations.csv": "48.35",
    "stations.geojson": "    2",
    "fleet.tle": (EXAMPLES / "from-orbits/fleet.tle").read_text().splitlines()[2][8:16],
    "fleet": "97.45",
    "stk": re.findall(r"\d\d:\d\d:\d[0-6]", FILES["stk.txt"][1])[0],
    "gmat": re.findall(r"\d\d:\d\d:\d[0-6]", FILES["gmat.txt"][1])[-1],
    "matlab": "04:08",
}
PACKED = {".gz": lambda text: gzip.compress(text.encode()), ".parquet": as_parquet, ".xlsx": as_workbook}


@pytest.mark.parametrize("name", sorted(FILES.keys() - {"eligibility.csv"}))
def test_a_damaged_number_is_never_read_as_the_sound_one_or_as_a_part_of_it(tmp_path, name):
    read, content = FILES[name]
    path = tmp_path / name
    number = SIGNIFICANT.get(name) or SIGNIFICANT[name.split(".")[0]]
    text = content if isinstance(content, str) else TABLES["tasks"]
    before, found, after = text.partition(number)
    assert found

    def reading(damaged):
        return outcome(read, path, PACKED.get(path.suffix, str.encode)(before + damaged + after))

    assert reading(number[:-1] + "7") != reading(number)
    for junk in ("x", "?", "\u00b2", "\u00a7"):
        assert reading(number[:-1] + junk + number[-1]) is None, junk
        assert reading(number[:-1] + junk) is None, junk
