"""Units as headers spell them: of time, of time zones, and of data."""

import re
from fractions import Fraction
from typing import NamedTuple

from skerry.core.arrays import Floats
from skerry.core.errors import folded

_TIME_UNITS = {
    "ns nanosecond": Fraction(1, 1_000_000),
    "us μs microsecond": Fraction(1, 1000),
    "ms msec milli millisecond": Fraction(1),
    "s sec second epsec": Fraction(1000),
    "m min minute epmin": Fraction(60_000),
    "h hr hour ephr": Fraction(3_600_000),
    "d day epday": Fraction(86_400_000),
}
_MILLIS = {
    spelling: millis
    for words, millis in _TIME_UNITS.items()
    for word in words.split()
    for spelling in ([word, word + "s"] if len(word) > 1 and word[-1] != "s" else [word])
}
_PREFIXES = {"k": "kilo", "m": "mega", "g": "giga", "t": "tera", "p": "peta"}
_DATA = re.compile(r"(?i)(?:(kilo|mega|giga|tera|peta|[kmgtp])(i?))?(bits?|bytes?|octets?|b|o)")


OTHER_ZONE = (
    r"(?i:\blocal time|\btimes?\b.*\blocal\b|\b(utc|gmt) ?[+-] ?0?[1-9])|\b([CEW]ES?T|[ECMP][SD]T|[BJIK]ST|TAI)\b"
    r"|\b(Africa|America|Asia|Australia|Europe|Pacific)/\w"
)
"""As a line of prose names one."""


def millis_in(unit: str) -> Fraction | None:
    """The length of a unit of time, or None for anything else."""
    return _MILLIS.get(unit.lower().rstrip("."))


def zone_offset(unit: str) -> int | None:
    """Milliseconds east of Greenwich for `UTC`, `UTC+8` and the like, or None for anything else."""
    found = re.fullmatch(
        r"(?i)(?:utcg?|utc ?gregorian|gmt|z|zulu|ut|(?=[+-])) ?(?:([+-]) ?(\d\d?)(?::?(\d\d))?)?", unit
    )
    if not found:
        return None
    sign, hours, minutes = found.groups("0")
    return (int(hours) * 60 + int(minutes)) * (-60_000 if sign == "-" else 60_000)


class Count(NamedTuple):
    """A way to write instants as numbers."""

    title: str
    names: tuple[str, ...]  # as a header's unit, folded
    millis: int  # in one
    at_1970: float
    usual: tuple[float, float]  # the numbers that may be taken for it where the header does not say

    def since_1970(self, values: Floats) -> Floats:
        """In milliseconds."""
        return (values - self.at_1970) * self.millis


_DAY = 86_400_000
# Each is usual from 2000 to 2099. Excel's serials and modified Julian dates share their numbers, and part in 2041.
EXCEL = Count("Excel's serial dates", ("excel",), _DAY, 25_569, (36_526, 51_544))
JULIAN = Count(
    "Julian dates", ("jd", "julian", "juliandate", "jdate", "jdutc"), _DAY, 2_440_587.5, (2_451_544, 2_488_070)
)
MODIFIED = Count("modified Julian dates", ("mjd", "modifiedjuliandate", "mjdutc"), _DAY, 40_587, (51_544, 88_069))
GMAT = Count("GMAT's modified Julian dates", ("utcmodjulian", "utcmjd"), _DAY, 10_587.5, (21_544, 36_526))
UNIX = Count("Unix seconds", ("unix", "unixs", "unixseconds", "posix"), 1000, 0, (946e6, 4103e6))
UNIX_MILLIS = Count("Unix milliseconds", ("unixms", "epochms", "unixmilliseconds"), 1, 0, (946e9, 4103e9))
COUNTS = (EXCEL, JULIAN, MODIFIED, GMAT, UNIX, UNIX_MILLIS)


def count_in(unit: str) -> Count | None:
    return next((count for count in COUNTS if folded(unit) in count.names), None)


def is_time_unit(unit: str) -> bool:
    return millis_in(unit) is not None or zone_offset(unit) is not None or count_in(unit) is not None


class Amount(NamedTuple):
    """`scale` of a `base`: 'bit', 'second', or a word that can only be compared with itself."""

    base: str
    scale: Fraction


def amount(unit: str) -> Amount:
    if unit.lower() != "m" and (millis := millis_in(unit)):  # a lone M may as well be mega
        return Amount("second", millis / 1000)
    found = _DATA.fullmatch(unit)
    if not found:
        return Amount(unit.lower().removesuffix("s"), Fraction(1))
    prefix, binary, word = found.groups("")
    scale = Fraction(1024 if binary else 1000) ** (list(_PREFIXES).index(prefix[0].lower()) + 1 if prefix else 0)
    if word == "b" and unit.islower():
        return Amount("bit or byte", scale)  # people write `mb` for both
    return Amount("bit", scale if word == "b" or word.lower().startswith("bit") else scale * 8)


def amount_per_second(unit: str) -> Amount:
    if found := re.fullmatch(r"(?i)((?:[kmgtp]i?)?)(b)ps", unit):
        # MBps is bytes, and Mbps, mbps and MBPS are bits.
        return amount(found[1] + ("byte" if unit.endswith("Bps") else "bit"))
    found = re.fullmatch(r"(?i)(.+?)(?: ?/ ?| ?per ?| )(\w+)", unit)
    if found and (millis := millis_in(found[2])):
        base, scale = amount(found[1])
        return Amount(base, scale * 1000 / millis)
    return amount(unit)


def is_data_unit(unit: str) -> bool:
    return amount_per_second(unit).base.startswith("bit")
