import csv
import io
from itertools import product

import pyarrow as pa
import pytest

from skerry.core.formats.spreadsheet import escape_names, unescape_names, write_csv


def written(**columns):
    write_csv(pa.table(columns), stream := io.BytesIO())
    return stream.getvalue().decode()


def test_no_name_runs_as_a_formula_and_each_comes_back():
    names = ["".join(letters) for length in (1, 2, 3) for letters in product("'=+-@\t\r\n a,\"é", repeat=length)]
    cells = [row[0] for row in csv.reader(io.StringIO(written(task=names), newline=""))][1:]
    assert not [cell for cell in cells if cell.lstrip(" \n").startswith(tuple("=+-@")) or cell[0] in "\t\r"]
    assert unescape_names(pa.array(cells)).to_pylist() == names


@pytest.mark.parametrize("delimiter", ";\t")
def test_no_part_of_a_name_runs_where_lines_are_split_at_another_mark(delimiter):
    names = ["".join(letters) for length in (2, 3, 4) for letters in product("'=-;\t\r\n a\"", repeat=length)]
    for name in ["x;=1+1;y", *names[::7]]:
        text = written(window=["W1"], task=[name])
        cells = [cell for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(("=", "-"))], name
    assert unescape_names(escape_names(pa.array(names))).to_pylist() == names


def test_ordinary_names_are_left_alone():
    names = ["007", "SKYSAT-C1", "a=b", "a;b", "'s-Hertogenbosch", "天线 1", None]
    assert escape_names(pa.array(names)).to_pylist() == names


def test_instants_have_milliseconds_and_a_z():
    start = pa.array([1_777_334_400_000, -1], pa.timestamp("ms", "UTC"))
    lines = ["task,start", "'=1+1,2026-04-28T00:00:00.000Z", "b,1969-12-31T23:59:59.999Z"]
    assert written(task=["=1+1", "b"], start=start).splitlines() == lines
