"""What a reader asks of a table: its columns, and the conventions that settle what a file leaves open."""

import codecs
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from skerry.core.errors import InputError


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
    unique: bool = False  # names only

    # Numbers only
    default: float = math.nan  # for an empty cell or an absent column
    minimum: float = -math.inf
    maximum: float = math.inf
    positive: bool = False
    units: Mapping[str, float] = field(default_factory=dict)  # factors by lower-case unit; others are then refused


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


DETECT = Conventions()
