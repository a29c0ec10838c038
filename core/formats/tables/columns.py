"""What a reader asks of a table: its columns, and the conventions that settle what a file leaves open."""

import codecs
import math
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from skerry.core.errors import InputError
from skerry.core.formats.tables.text import typed_text

IGNORE = "ignore"
_TABLES = (
    *("tasks", "windows", "antennas", "satellites", "eligibility", "outages", "failures", "bookings"),
    *("schedule", "stations", "orbits", "reports"),
)


class Kind(Enum):
    NAME = auto()  # text, whatever it looks like
    NUMBER = auto()  # finite
    TIME = auto()  # an instant, or plain seconds
    DURATION = auto()  # zero or more


@dataclass(frozen=True)
class Column:
    """Headers match `name`, or else the earliest synonym, whatever their case, spacing and punctuation.

    Where none does, the other columns are judged by their words and their cells together. `clear` and `suspect` are
    regular expressions that are sought in a header's words: in lower case, with one space between them.
    """

    name: str
    kind: Kind
    synonyms: tuple[str, ...] = ()
    required: bool = False  # the column must be there, with no empty cell
    instead_of: str | None = None  # read only where that column is absent, and then satisfies `required` for it
    clear: str | None = None  # taken, if its cells fit and it is the only such column
    suspect: str | None = None  # the user is asked, if its cells fit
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


class Meaning(NamedTuple):
    """The user's word on one header."""

    table: str  # empty for every table
    header: str
    column: str  # perhaps with a unit; or IGNORE

    def __str__(self) -> str:
        return "--column " + shlex.quote(f"{self.table}{':' * bool(self.table)}{self.header}={self.column}")


@dataclass(frozen=True)
class Conventions:
    """The user's word on what a file does not show. None means: tell from the file, or refuse it."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] | Sequence[str] | None = None  # meanings by header, or texts such as "Score=priority"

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

    def meanings(self) -> list[Meaning]:
        texts = self.columns or []
        if isinstance(texts, Mapping):
            texts = [f"{header}={column}" for header, column in texts.items()]
        return [_meaning(typed_text(str(text))) for text in texts]


def _meaning(text: str) -> Meaning:
    found = re.fullmatch(rf"(?si)(?:({'|'.join(_TABLES)}):)?(.*\S)\s*=\s*([^=]*\w[^=]*)", text.strip())
    if not found:
        raise InputError(f"--column {text!r} is not HEADER=MEANING. Write 'Taken=release' or 'tasks:Created=ignore'.")
    return Meaning((found[1] or "").lower(), found[2].strip(), found[3])


DETECT = Conventions()
