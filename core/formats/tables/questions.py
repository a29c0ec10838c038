"""Questions about what Skerry does not understand, and the file in which a user keeps the answers."""

import csv
import io
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

from skerry.core.errors import InputError, listed
from skerry.core.formats.tables.columns import OPEN, TABLES, Column, Conventions, Kind, Meaning
from skerry.core.formats.tables.delimited import read_delimited
from skerry.core.formats.tables.workbooks import Sheet

ANSWERS_FILE = "columns.csv"

_HEADER = ("table", "header", "meaning")


class Question(NamedTuple):
    text: str
    answers: tuple[Meaning, ...]  # as Skerry would suggest them, with `OPEN` where it has no safe suggestion
    folder: Path | None  # where the answers can be kept


Fault: TypeAlias = str | Question


class RefusalError(InputError):
    """It keeps its faults apart, so that a reader of several files can give those of all in one message."""

    faults: Sequence[Fault] = ()


def refuse(faults: Sequence[Fault]) -> None:
    """Raise all the faults in one message, if there are any. The lines that answer its questions come last."""
    if not faults:
        return
    faults = list(dict.fromkeys(faults))
    questions = [fault for fault in faults if isinstance(fault, Question)]
    lines = [fault.text if isinstance(fault, Question) else fault for fault in faults]
    for folder in dict.fromkeys(question.folder for question in questions):
        answers = [answer for question in questions if question.folder == folder for answer in question.answers]
        lines.append(_how_to_answer(list(dict.fromkeys(answers)), folder))
    error = RefusalError("\n".join(lines))
    error.faults = faults
    raise error


def faults_of(error: InputError) -> Sequence[Fault]:
    return error.faults if isinstance(error, RefusalError) else [str(error)]


def _how_to_answer(answers: Sequence[Meaning], folder: Path | None) -> str:
    hint = f"Check each meaning below, and replace each {OPEN}. `ignore` leaves out what cannot change the plan."
    if any(answer.column.startswith(f"{OPEN} if") for answer in answers):
        hint += " Before `if`, write `use` or `skip`."
    if folder is None:
        return f"\n{hint}\nTo answer, give columns={[answer.text for answer in answers]!r}."
    rows = io.StringIO()
    csv.writer(rows, lineterminator="\n").writerows([_HEADER, *answers])
    return (
        f"\n{hint}\nAn answer can be an option, as in {answers[0]}. "
        f"To answer once, paste these lines into {folder / ANSWERS_FILE}:\n\n{rows.getvalue().rstrip()}"
    )


def with_kept_answers(conventions: Conventions, source: object) -> Conventions:
    """Add the answers that are kept beside a file or a sheet. A table in memory has none of its own."""
    file = source.path if isinstance(source, Sheet) else source
    if not isinstance(file, str | os.PathLike):
        return conventions
    return with_answers_in(conventions, Path(file).parent)


def with_answers_in(conventions: Conventions, folder: Path) -> Conventions:
    if folder == conventions.folder:
        return conventions
    path = folder / ANSWERS_FILE
    return replace(conventions, folder=folder, kept=_read_answers(path, conventions.encoding) if path.is_file() else ())


def _read_answers(path: Path, encoding: str | None) -> tuple[Meaning, ...]:
    """Return the last line first, since it overrules those above it. A line that is still open answers nothing."""
    grid = read_delimited(path, [Column(name, Kind.NAME) for name in _HEADER], encoding)
    headers = [header.lower() for header in grid.headers]
    if not headers:
        return ()
    if not set(_HEADER) <= set(headers):
        raise InputError(f"{path} holds the answers to Skerry's questions. Begin it with the line {','.join(_HEADER)}.")
    answers = []
    for row, cells in enumerate(zip(*(grid.cells(headers.index(name)).to_pylist() for name in _HEADER), strict=True)):
        answer = Meaning(cells[0].lower(), cells[1], cells[2])
        if answer.is_open or answer.table == _HEADER[0]:
            continue
        if answer.table not in TABLES:
            raise InputError(
                f"{path}, {grid.place(row)}, column 'table': {cells[0]!r} is no table. "
                f"Write one of {listed(TABLES, len(TABLES))}."
            )
        answers.append(answer)
    return tuple(reversed(answers))
