"""CSV in any dialect. PyArrow parses the body; Python's parser finds the header, ragged rows and line numbers."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from skerry.core.errors import SHOWN_OF_A_KIND, InputError, quoted, raise_faults
from skerry.core.formats.tables.columns import Column
from skerry.core.formats.tables.grids import HEADER_SEARCH_ROWS, Grid, find_header
from skerry.core.formats.tables.text import File, read_text
from skerry.core.warnings import warn

_DELIMITERS = ",;\t|"
_HEAD_CHARACTERS = 100_000
_PADDING = " \t\xa0\u200b\u3000\ufeff"


def read_delimited(path: File, columns: Sequence[Column], encoding: str | None) -> Grid:
    whole = read_text(path, encoding)
    text = whole.rstrip("\r\n").removesuffix("\n```")  # as pasted from Markdown
    if not text.strip(_PADDING + _DELIMITERS + "\r\n"):
        return Grid(str(path), [], lambda _: [], str)
    delimiter, headers, header_end = _layout(text[:_HEAD_CHARACTERS], columns)
    has_quotes = text.find('"', header_end) >= 0
    top = _lines(text[:header_end])
    lines_above = len(top)
    title = "".join(top[:-1])
    body = _unpadded(text[header_end:], delimiter) if has_quotes else text[header_end:]

    def records() -> Iterator[tuple[int, list[str]]]:
        return _records(path, body, delimiter, lines_above)

    @cache
    def line_numbers() -> list[int]:
        return [line for line, _ in records()]

    try:
        table = _parse(body, delimiter, len(headers), has_quotes)
    except pa.ArrowInvalid:
        table = _parse_ragged(path, records(), headers, delimiter, ends_a_line=len(text) < len(whole))
    if has_quotes and (len(table) <= max(body.count("\n"), body.count("\r")) or body.count('"') % 2):
        line_numbers()  # refuses a stray quote, which PyArrow lets swallow the rows after it

    def cells(position: int) -> pa.ChunkedArray:
        return table.column(position) if has_quotes else pc.utf8_trim(table.column(position), _PADDING)

    return Grid(str(path), headers, cells, lambda row: f"line {line_numbers()[row]}", delimiter, title)


def _lines(text: str) -> list[str]:
    return io.StringIO(text, newline="").readlines()


def _layout(head: str, columns: Sequence[Column]) -> tuple[str, list[str], int]:
    """The delimiter under which some row looks most like the header; that row; and where it ends."""
    declared = re.match(r'(?i)"?sep=([^\r\n"])"?[,;\t]*[\r\n]', head)
    lines = _lines(head)[: 4 * HEADER_SEARCH_ROWS]
    layouts = []
    for delimiter in declared[1] if declared else [mark for mark in _DELIMITERS if mark in head] or ",":
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        rows = [([cell.strip(_PADDING) for cell in row], reader.line_num) for row in reader][bool(declared) :]
        score, found = find_header([row for row, _ in rows], columns)
        headers, line = rows[found] if rows else ([], len(lines))
        layouts.append(((score, len(headers)), (delimiter, headers, sum(map(len, lines[:line])))))
    return max(layouts, key=lambda layout: layout[0])[1]


def _unpadded(body: str, delimiter: str) -> str:
    """Drop the spaces around cells, and keep those inside quotes."""
    pad, edge = _PADDING.replace(delimiter, ""), f"\\x{ord(delimiter):02x}\\r\\n"
    if not pc.match_substring_regex(
        pa.scalar(body, pa.large_string()), f"(^|[{edge}])[{pad}]|[{pad}]([{edge}]|$)"
    ).as_py():
        return body
    cell = rf'(?<![^{edge}])[{pad}]*(?:("(?:[^"]|"")*+")[{pad}]*|([^{edge}]*))'
    return re.sub(cell, lambda found: found[1] or found[2].rstrip(pad), body)


def _parse(body: str, delimiter: str, width: int, has_quotes: bool) -> pa.Table:
    names = [str(position) for position in range(width)]
    # A thread of Arrow's may be the last to hold the input. Were that Python's memory, it would need the GIL to let go,
    # and a thread that asks for the GIL while the interpreter exits aborts the process.
    copy = pa.BufferOutputStream()
    copy.write(body.encode() + b"\n")
    return pyarrow.csv.read_csv(
        copy.getvalue(),
        pyarrow.csv.ReadOptions(column_names=names),
        pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=has_quotes),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )


def _records(path: File, body: str, delimiter: str, lines_above: int) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not an empty line, with the line on which it starts."""
    reader = csv.reader(io.StringIO(body, newline=""), delimiter=delimiter, strict=True)
    line = lines_above + 1
    try:
        for row in reader:
            if row:
                yield line, row
            line = lines_above + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{path}, line {line}: a quoted cell does not end well. Close it, and write "" for a quote inside it.'
        ) from None


def _parse_ragged(
    path: File, records: Iterator[tuple[int, list[str]]], headers: list[str], delimiter: str, ends_a_line: bool
) -> pa.Table:
    """Some programs leave off the empty cells at the end of every row. Any other row of the wrong length is damaged."""
    width = len(headers)
    rows: list[list[str]] = []
    short: dict[int, list[str]] = {}
    faults = []
    line = 0
    writes_empty_cells = False
    for line, row in records:
        is_filled = any(cell.strip() for cell in row)
        if row[0].startswith("#") and len(row) != width:
            row = []
        elif any(cell.strip() for cell in row[width:]):
            faults.append(
                f"{path}, line {line}: {quoted(delimiter.join(row))} has {len(row)} cells under {width} headers. "
                f"Put quotes around a cell that holds {delimiter!r}, or add the missing header."
            )
        elif is_filled and any(headers[len(row) :]):
            short[line] = row
        elif is_filled and len(row) == width and headers[-1] and not row[-1].strip():
            writes_empty_cells = True
        rows.append([*row[:width], *itertools.repeat("", width - len(row))])
    faults += [
        f"{path}, line {number}: {quoted(delimiter.join(row))} ends before column {quoted(headers[len(row)])}. "
        f"If the file is cut short, save or copy it again; else give the row a {delimiter!r} for each empty cell."
        for number, row in short.items()
        if writes_empty_cells or (number == line and not ends_a_line)
    ]
    rest = len(faults) - SHOWN_OF_A_KIND
    raise_faults(faults[:SHOWN_OF_A_KIND] + [f"{path}: and {rest:,} more such lines."] * (rest > 0))
    if short:
        others = f" and {len(short) - 1:,} more" if len(short) > 1 else ""
        warn(f"{path}, line {min(short)}{others}: fewer cells than headers; the last ones are taken as empty.")
    return pa.table({str(at): pa.array([row[at] for row in rows], pa.string()) for at in range(width)})
