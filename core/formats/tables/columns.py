"""What a reader asks of a table: its columns, and the conventions that settle what a file leaves open."""

import codecs
import math
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import product
from pathlib import Path
from typing import NamedTuple

from skerry.core.errors import InputError
from skerry.core.formats.tables.text import typed_text

IGNORE = "ignore"
KEEP = "keep"
OPEN = "?"
"""Stands in an answer for what the user has yet to say."""

FILES = "files"
"""Stands for the table in an answer that is about a file or a sheet."""

TABLES = (
    *("tasks", "windows", "antennas", "satellites", "eligibility", "outages", "failures", "bookings"),
    *("schedule", "stations", "orbits", "reports", FILES),
)


class Kind(Enum):
    NAME = auto()  # text, whatever it looks like
    NUMBER = auto()  # finite
    TIME = auto()  # an instant, or plain seconds
    DURATION = auto()  # zero or more


@dataclass(frozen=True)
class Column:
    """Headers match `name`, or else the earliest synonym, whatever their case, spacing and punctuation."""

    name: str
    kind: Kind
    synonyms: tuple[str, ...] = ()
    required: bool = False  # the column must be there, with no empty cell
    instead_of: str | None = None  # read only where that column is absent, and then satisfies `required` for it
    hint: str | None = None  # a pattern for the words of a header that may be suggested for it, though never taken
    given: tuple[str, ...] = ()  # the headers that the user gave for it

    # Names only
    unique: bool = False
    sites: tuple[str, ...] = ()  # those of the synonyms that name a place, which may have several of these

    # Numbers only
    default: float = math.nan  # for an empty cell or an absent column
    minimum: float = -math.inf
    maximum: float = math.inf
    positive: bool = False
    money: bool = False  # a cell may name its currency
    units: Mapping[str, float] = field(default_factory=dict)  # factors by lower-case unit; others are then refused
    hemispheres: str | None = None  # for an angle: the letters for plus and minus, if it has any


def phrases(*places: str) -> tuple[str, ...]:
    """List each way to fill the places, whose words are parted by bars: ("|file", "size") gives size and file size."""
    return tuple(" ".join(filter(None, words)) for words in product(*(place.split("|") for place in places)))


class Meaning(NamedTuple):
    """The user's answer about one header."""

    table: str  # empty for every table
    header: str
    column: str  # perhaps with a unit; or IGNORE or KEEP; or "use if" or "skip if", and a cell

    def __str__(self) -> str:
        return f"--column {shlex.quote(self.text)}"

    @property
    def text(self) -> str:
        return f"{self.table}{':' * bool(self.table)}{self.header}={self.column}"

    @property
    def is_open(self) -> bool:
        return self.header == OPEN or self.column[:1] in ("", OPEN) or self.column.endswith(f"({OPEN})")

    def verdict(self) -> tuple[str, bool] | None:
        """Return the cell that an answer such as "skip if sent" is about, and whether its rows are to be used."""
        found = re.fullmatch(r"(?si)(use|skip)\s+if\s+(.+)", self.column)
        return (found[2].strip().casefold(), found[1].lower() == "use") if found else None


@dataclass(frozen=True)
class Conventions:
    """The user's word on what a file does not show. None means: tell from the file, or refuse it."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] | Sequence[str] | None = None  # meanings by header, or texts such as "Score=priority"
    folder: Path | None = None  # where answers are kept
    kept: tuple[Meaning, ...] = ()  # the answers there

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            marks = {".": "point", ",": "comma"}
            if self.decimal not in marks:
                raise InputError(f"--decimal is 'point' or 'comma', not {self.decimal!r}.")
            object.__setattr__(self, "decimal", marks[self.decimal])
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order is 'dmy', 'mdy' or 'ymd', not {self.date_order!r}.")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise InputError(f"--encoding {self.encoding!r} is not known. Try utf-8, cp1252 or gbk.") from None
        if not isinstance(self.columns or {}, Mapping | list | tuple):
            raise InputError(f"columns gives meanings by header, as in {{'Taken': 'release'}}, not {self.columns!r}.")
        self.meanings()

    def answers_for(self, table: str) -> list[Meaning]:
        """List the options and then the kept answers that hold for a table."""
        return [meaning for meaning in (*self.meanings(), *self.kept) if meaning.table in ("", table)]

    def meanings(self) -> list[Meaning]:
        """List the answers that are given as options."""
        texts = self.columns or []
        if isinstance(texts, Mapping):
            texts = [f"{header}={column}" for header, column in texts.items()]
        meanings = (_meaning(typed_text(str(text))) for text in texts)
        return [meaning for meaning in meanings if not meaning.is_open]


def _meaning(text: str) -> Meaning:
    found = re.fullmatch(rf"(?si)(?:({'|'.join(TABLES)}):)?(.*\S)\s*=\s*([^=]*[\w?][^=]*)", text.strip())
    if not found:
        raise InputError(f"--column {text!r} is not HEADER=MEANING. Write 'Taken=release' or 'tasks:Created=ignore'.")
    return Meaning((found[1] or "").lower(), found[2].strip(), found[3])


DETECT = Conventions()
