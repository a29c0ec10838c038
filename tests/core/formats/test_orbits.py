"""TLEs and OMM records."""

import json
import re

import pytest
from sgp4.io import fix_checksum

from skerry.core.errors import InputError
from skerry.core.formats import omm
from skerry.core.formats.orbits import read_orbits
from skerry.core.formats.tables.columns import DETECT, Conventions
from skerry.core.passes.prediction import DAY

NEW_YEAR = 20_454 * DAY  # 2026
OMM = {
    "OBJECT_NAME": "TERN 1",
    "NORAD_CAT_ID": 99001,
    "EPOCH": "2026-01-10T18:00:00",
    "MEAN_MOTION": 15.19,
    "ECCENTRICITY": 0.0011,
    "INCLINATION": 97.45,
    "RA_OF_ASC_NODE": 130.2,
    "ARG_OF_PERICENTER": 90,
    "MEAN_ANOMALY": 10,
    "BSTAR": 1e-4,
}


def tle(number="99001", day=10):
    first = f"1 {number}U 26999A   26{day:03}.75000000  .00002000  00000+0  10000-3 0  9990"
    second = f"2 {number}  97.4500 130.2000 0011000  90.0000  10.0000 15.19000000 12000"
    return f"{fix_checksum(first)}\n{fix_checksum(second)}\n"


KVN = "CCSDS_OMM_VERS = 2.0\nCOMMENT ours\n\n" + "".join(f"{key:<20}= {value}\n" for key, value in OMM.items())
SEGMENT = "<segment><data>" + "".join(f"<{key}>{value}</{key}>" for key, value in OMM.items()) + "</data></segment>"
XML = f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm><omm><body>{SEGMENT}</body></omm></ndm>'
PROSE = "KEPS OF THE WEEK\nEach set is laid out like this:\n1 NNNNNU 00  0  0 TTTTT.TTTTTTTT\n2 25 kg craft at 97.5\n\n"


def edited(text, old, new):
    return "".join(fix_checksum(line) + "\n" for line in text.replace(old, new).splitlines())


@pytest.fixture
def read(tmp_path):
    def read(text, planned_for=NEW_YEAR):
        (tmp_path / "fleet").write_bytes(text.encode())
        return read_orbits([tmp_path / "fleet"], planned_for, DETECT)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff# ours\r\n\r\n0 TERN 1   \r\n" + tle().replace("\n", " \r\n"),
        PROSE + "TERN 1\n" + tle() + "/EX\n",
        json.dumps([dict(zip(("tle0", "tle1", "tle2"), ("0 TERN 1", *tle().splitlines()), strict=True))]),
        json.dumps({"member": [{"name": "TERN 1", "line1": tle()[:69], "line2": tle()[70:139]}], "total": 1}),
        json.dumps({"info": {"satname": "TERN 1"}, "tle": tle()}),
        json.dumps({"TERN 1": tle().splitlines()}),
        f"OBJECT_NAME,TLE_LINE1,TLE_LINE2\nTERN 1,{','.join(tle().splitlines())}\n",
        PROSE + "TERN 1\n" + tle() + "\nRegards,\nAda\n",
        "".join(f"> {line}\n" for line in ["Ada wrote:", "TERN 1", *tle().splitlines()]),
        "<html><pre>\nTERN 1\n" + tle() + "</pre></html>",
        "TERN 1\n" + tle()[:61] + "    27\n" + tle()[70:138],
        "TERN 1\n" + tle()[:61] + "\n" + tle()[70:133],
        KVN,
        KVN.replace("97.45", "97.45 [deg]").replace("15.19", "15.19 [rev/day]").replace("01-10T", "010T"),
        XML,
        XML.replace("<ndm>", '<ndm xmlns="urn:ccsds">').replace("<INCLINATION>", '<INCLINATION units="deg">'),
        json.dumps([OMM]),
        json.dumps({key: str(value) for key, value in OMM.items()} | {"NORAD_CAT_ID": "799500001"}),
        ",".join(OMM) + "\n" + ",".join(map(str, OMM.values())),
    ],
)
def test_every_format_gives_the_same_orbit(read, text):
    [expected], [found] = read("TERN 1\n" + tle()), read(text)
    assert (found.satellite, found.epoch) == ("TERN 1", NEW_YEAR + 9.75 * DAY)
    assert found.elements.sgp4_tsince(5000)[1] == pytest.approx(expected.elements.sgp4_tsince(5000)[1], abs=1e-4)


def test_a_set_with_no_name_goes_by_its_number(read):
    orbits = read(tle("00042") + "1 OF 2\n" + tle("99002") + tle("J2345"))
    assert [orbit.satellite for orbit in orbits] == ["42", "1 OF 2", "182345"]


def test_of_several_sets_the_nearest_is_used(read, caplog):
    [orbit] = read("".join("TERN\n" + tle(day=day) for day in (3, 11, 30)), NEW_YEAR + 12 * DAY)
    assert orbit.epoch == NEW_YEAR + 10.75 * DAY
    assert "several element sets for 'TERN'" in caplog.text


def test_satellites_that_share_a_name_or_a_number_stay_apart(read):
    orbits = read(f"DEB\n{tle('99001')}DEB\n{tle('99002')}A\n{tle('99999')}B\n{tle('99999')}")
    assert [orbit.satellite for orbit in orbits] == ["DEB (99001)", "DEB (99002)", "A", "B"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tle().replace("97.45", "97.46"), "line 2 ends in the checksum"),
        (tle().replace("  ", " "), "line 1: .* fixed columns"),
        (tle()[:-12], "line 2: .* is not line 2"),
        (tle()[:70], "at its end"),
        (tle()[70:], "line 1: .* is not line 1"),
        (tle()[:70] + tle("99002")[70:], "line 2 is for satellite 99002"),
        (tle() + "AUK\n", "line 3: no elements follow 'AUK'"),
        (tle() + "AUK\nSKUA\n" + tle("99002"), "line 4: expected the elements of 'AUK'"),
        *(
            (fix_checksum(tle()[:62] + kind + tle()[63:69]) + tle()[69:], f"type {kind} is not SGP4's")
            for kind in "346"
        ),
        (json.dumps([{"line1": tle()[:69], "line2": tle()[70:100]}]), "record 1: .* is not line 2"),
        (KVN.replace("97.45", "1.7 [rad]"), "record 1, column 'INCLINATION'.*not a number"),
        (KVN.replace("BSTAR               =", "BSTAR"), "line 13: .* is not KEYWORD = value"),
        (KVN + KVN[: KVN.index("BSTAR")], "record 2, column '[A-Z_]+': the cell is empty"),
        (KVN + "MEAN_ELEMENT_THEORY = DSST", "'DSST' would be misread"),
        (XML[:-10], "not valid XML"),
        (XML.replace("<ndm>", '<!DOCTYPE ndm [<!ENTITY name "TERN">]><ndm>'), "DOCTYPE"),
        (XML.replace("<ndm>", '<!DOCTYPE ndm SYSTEM "missing.dtd"><ndm>'), "DOCTYPE"),
        (PROSE + "".join(line[2:] + "\n" for line in tle().splitlines()) + tle("99002"), "line 6: .* is not line 1"),
        (json.dumps([OMM, OMM | {"ECCENTRICITY": 1.2}]), "record 2, column 'ECCENTRICITY'"),
        (json.dumps([OMM | {"TIME_SYSTEM": "TAI"}]), "'TAI' would be misread"),
        *((json.dumps([OMM | {"EPHEMERIS_TYPE": kind}]), "is not SGP4's") for kind in (3, 4, 6)),
        (json.dumps([OMM | {"EPOCH": 26010.75}]), "is not a date"),
        (json.dumps([{"EPOCH": "2026-01-01"}]), "no column 'MEAN_MOTION'"),
        (json.dumps([OMM])[:-5], "line 1, column .* not valid JSON"),
        *((text, "holds no orbits") for text in ("", "[]", "[1]", "<html>Not found</html>")),
    ],
)
def test_refusals_say_where_and_why(read, text, message):
    with pytest.raises(InputError, match=f"fleet.*{message}"):
        read(text)


def test_xml_is_read_only_up_to_a_size(read, monkeypatch):
    monkeypatch.setattr(omm, "MOST_XML_CHARACTERS", len(XML) - 1)
    with pytest.raises(InputError, match="characters of XML"):
        read(XML)


def test_several_records_in_one_file(read):
    other = {"TERN 1": "AUK", "99001": "99002"}
    for text, record in ((KVN, KVN), (XML, SEGMENT)):
        second = re.sub("|".join(other), lambda found: other[found[0]], record)
        assert [orbit.satellite for orbit in read(text.replace(record, record + second))] == ["TERN 1", "AUK"]


def test_prose_is_not_taken_for_a_name(read):
    text = PROSE + "Here are the new elements:\n" + tle() + "\nWEATHER SATELLITES\nAUK\n" + tle("99002")
    assert [orbit.satellite for orbit in read(text)] == ["99001", "AUK"]


@pytest.mark.parametrize("number", ["99001", "43210"])
@pytest.mark.parametrize("old", ["OBJECT A\n", ""])
def test_one_number_is_one_satellite_under_its_latest_name(read, number, old):
    sets = [old + tle(number, day=3), "TERN\n" + tle(number, day=11), tle(number, day=30)]
    for text in ("".join(sets), "".join(sets[::-1])):
        [orbit] = read(text, NEW_YEAR + 4 * DAY)
        assert (orbit.satellite, orbit.epoch) == ("TERN", NEW_YEAR + 2.75 * DAY)


def test_one_satellite_in_two_formats(tmp_path):
    (tmp_path / "a").write_text("OBJECT A\n" + tle(day=3))
    (tmp_path / "b").write_text(json.dumps([OMM | {"OBJECT_ID": "2026-999A"}]))
    assert [orbit.satellite for orbit in read_orbits([tmp_path / "a", tmp_path / "b"], NEW_YEAR, DETECT)] == ["TERN 1"]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (f"A\n{tle('00000')}B\n{tle('00000', day=12)}", ["A", "B"]),
        (f"A\n{tle('98123')}B\n{tle('98123')}", ["A", "B"]),
        (f"A\n{tle('25544')}B\n{edited(tle('25544'), ' 10.0000', '190.0000')}", ["A", "B"]),
        (f"A\n{tle('98123')}B\n{edited(tle('98123', day=12), '26999A', '26999B')}", ["A", "B"]),
        (f"A\n{tle('98123')}B\n{edited(tle('98123', day=12), '97.45', '51.60')}", ["A", "B"]),
        (tle("99999") + edited(tle("99999"), " 10.0000", "190.0000"), ["99999 (set 1)", "99999 (set 2)"]),
    ],
)
def test_a_number_that_serves_as_a_stand_in_joins_nothing(read, text, names):
    assert [orbit.satellite for orbit in read(text)] == names


def test_xml_is_read_in_the_encoding_that_is_named(tmp_path):
    (tmp_path / "a").write_text(XML.replace("UTF-8", "windows-1251").replace("TERN 1", "Чайка"), "cp1251")
    assert read_orbits([tmp_path / "a"], NEW_YEAR, Conventions("cp1251"))[0].satellite == "Чайка"


def test_elements_behind_a_key_are_not_called_damaged(tmp_path):
    (tmp_path / "a").write_text("NAME=TERN\nTLE1=1 99001U 26999A   26151.75000000  .00002000  00000+0  10000-3 0  9996")
    with pytest.raises(InputError, match="line 2 has the key 'TLE1=' in front"):
        read_orbits([tmp_path / "a"], NEW_YEAR, DETECT)
