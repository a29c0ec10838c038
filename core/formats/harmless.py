"""The kinds of column that cannot change a plan. A spare column of any other kind is asked about.

Every table lets through a header that is made of harmless words alone. Tasks and windows come from catalogues and
predictors with many columns of their own, so there labels and plain numbers pass under any header.
"""

import re

from skerry.core.formats.tables.cells import matching
from skerry.core.formats.tables.fields import NO, YES, Field
from skerry.core.formats.tables.headers import words as words_in
from skerry.core.formats.tables.numbers import CURRENCY
from skerry.core.formats.tables.units import is_data_unit, millis_in


def _words(*lines: str) -> frozenset[str]:
    return frozenset(" ".join(lines).split())


PROSE = _words(
    "note notes comment comments remark remarks description reason cause title summary details",
    "customer client user author crew engineer team project campaign region country city address email phone website",
)
"""What stands under these words is free text, which may mention a station without being about it."""

_LABELS = _words("activity type kind category label labels tag tags severity location owner operator provider network")
_IDENTIFIERS = _words("id uuid arn code number nr name ref reference ticket serial index url path checksum version")
_BOOKKEEPING = _words(
    "created updated modified edited exported generated logged added seen submitted ordered order notified reported",
    "week year invoice po",
)
_EQUIPMENT = _words(
    "manufacturer vendor model built diameter radome gain g eirp beamwidth polarization polarisation frequency",
    "height mast timezone zone",
)
_POSITION = _words("latitude lat longitude lon lng altitude alt coordinates geometry footprint bbox qthlocator")
_ORBIT = _words(
    "launch mass inclination eccentricity apogee perigee raan ltan motion orbit mission constellation cospar designator"
)
_GEOMETRY = _words(
    "elevation elev el azimuth az range tca culmination mask horizon altitude orbit angle nadir",
    "tle sun sunlit daylight lighting cloud clouds",
)
_OF_GEOMETRY = _words(
    "min max minimum maximum mean peak start stop end aos los rise set from to of off cover value epoch"
)
_NEUTRAL = _words("at on by date time last utc properties outer eo unit")
_UNITS = _words("deg degrees km ft kg px db dbi dbw hz khz mhz ghz pct percent m")

_HEADS = _words("id uuid url ticket version tag note notes comment remarks description reason cause message email")
"""A header that ends in one of these is harmless whatever else it says, short of a condition."""

_ANYWHERE = PROSE | _LABELS | _IDENTIFIERS | _BOOKKEEPING
_OF_A_PASS = _ANYWHERE | _POSITION | _GEOMETRY | {"timezone", "zone"}
_HARMLESS = {
    "tasks": (_OF_A_PASS, "task job request file product image scene target"),
    "windows": (_OF_A_PASS, "window pass contact access station antenna satellite"),
    "reports": (_OF_A_PASS, "window pass contact access station antenna satellite"),
    "bookings": (_OF_A_PASS | {"booked"}, "booking reservation contact pass station antenna satellite"),
    "antennas": (_OF_A_PASS | _EQUIPMENT | {"size"}, "antenna station site dish"),
    "stations": (_ANYWHERE | _EQUIPMENT | {"size", "qthlocator"}, "antenna station site dish"),
    "satellites": (_ANYWHERE | _EQUIPMENT | _ORBIT | {"altitude"}, "satellite spacecraft object mean dry wet"),
    "outages": (_ANYWHERE, "outage event maintenance"),
    "failures": (_ANYWHERE, "failure event contact pass error"),
    "eligibility": (_ANYWHERE, "task window"),
}
"""For each table, its harmless words, and the nouns that may stand beside them."""

HAS_FREE_COLUMNS = ("tasks", "windows", "reports")

_AMOUNTS = _words(
    "size volume bytes bits capacity data storage quota limit rate bitrate datarate speed throughput bandwidth",
    "cost price fee charge tariff credits revenue budget penalty billed billing usable efficiency remaining baud kbaud",
    "time duration length latency delay age ttl life lifetime setup turnaround teardown gap wait margin sla within",
    "t start end begin stop from until due deadline release expiry arrival timestamp epoch date",
)
_CONDITIONS = _words(
    "status state phase flag conflict conflicts blocked hold embargo allowed permitted forbidden excluded only except",
    "requires required depends after before lifecycle disposition decision progress booked reserved",
    "cancelled canceled cancellation sent downlinked transmitted delivered",
)
_WORTH = r"\b(priority|prio|urgency|importance)\b|^(task )?(score|rank|benefit|utility)$"
_TIME_CELL = r"^\d{4}-\d\d-\d\d($|[ T])|^\d\d?:\d\d|^P(\d+D|T\d)"


def has_harmless_header(field: Field, table: str) -> bool:
    harmless, nouns = _HARMLESS[table]
    written = words_in(re.sub("(?<![a-zA-Z])dB", "db", field.label))
    words = {word for word in written if len(word) > 1 or word in harmless or millis_in(word)}
    if field.words[-1:] == ["no"]:
        words = words - {"no"} | {"number"}
    if words & _BOOKKEEPING and field.holds(r"(?i)^(yes|no|true|false)$"):
        return False  # a booking that is not submitted is no booking
    if _HEADS.intersection(field.words[-1:]) and not words & _CONDITIONS:
        return True
    beside = _NEUTRAL | _UNITS | _words(nouns)
    if words & harmless & (_GEOMETRY | _POSITION):
        beside |= _OF_GEOMETRY | set(words_in(field.label.partition("(")[2]))
    return bool(words & harmless) and all(word in harmless or word in beside or word.isdecimal() for word in words)


def is_flag(field: Field) -> bool:
    return bool(matching(field.distinct, f"{YES}|{NO}").all())


def kind_that_matters(field: Field, lacks_priority: bool) -> str | None:
    """Say what a column of tasks or windows holds, unless that is labels, or numbers with no unit or a physical one."""
    words = set(field.words)
    is_physical = bool(_UNITS.intersection(field.words[-1:]))
    if is_flag(field) and not is_physical:
        return "is a flag"
    if words & _CONDITIONS:
        return "may tell whether, or on what terms, its row holds"
    if field.is_typed_time or field.holds_times or matching(field.distinct, _TIME_CELL).any():
        return "holds times"
    if lacks_priority and field.says(_WORTH):
        return "may be the priority, which must be a number where higher wins"
    if field.holds(r"^[\[{]"):
        return "holds lists or records"
    if (len(field.numbers) and not is_physical and _names_an_amount(field)) or _holds_amounts(field):
        return "may be an amount of data, rate, money or time"
    return None


def _names_an_amount(field: Field) -> bool:
    # `words` would cut a unit such as `MiB` in two.
    last = re.findall(r"[^\W\d_]+", field.label)[-1:]
    units = [*last, *(word for word in field.words if len(word) > 1)]
    priced = re.search(CURRENCY, field.label.replace("_", " "))
    return bool(_AMOUNTS.intersection(field.words) or priced) or any(map(_is_unit_that_matters, units))


def _holds_amounts(field: Field) -> bool:
    cells = (re.fullmatch(r"[\d.,]+ ?([^\W\d_][\w/]*)", cell) for cell in field.sample.to_pylist())
    # A lone capital after a number, as in `4B`, is more likely part of a label.
    has_units = any(
        cell and not re.fullmatch(r"\d+[A-Zbo]", cell[0]) and _is_unit_that_matters(cell[1]) for cell in cells
    )
    return has_units or (len(field.numbers) > 0 and field.holds(r"\p{Sc}|[A-Z]{3}"))


def _is_unit_that_matters(unit: str) -> bool:
    return unit != "m" and (is_data_unit(unit) or millis_in(unit) is not None)
