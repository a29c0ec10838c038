"""Columns that complete another: a date beside a clock, a time zone, a hemisphere, minutes and seconds, a unit, a site.

Each part is a column in its own right, such as `start_date`, so that the user can name or ignore it as any other.
"""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.formats.tables.cells import matching
from skerry.core.formats.tables.choices import Choice, Choices
from skerry.core.formats.tables.clocks import local_rows
from skerry.core.formats.tables.columns import Column, Kind
from skerry.core.formats.tables.fields import Field
from skerry.core.formats.tables.headers import is_unit, matches, unit_in, words

ZONE = "time_zone"

_OF_A_DATE = {"date", "day", "doy", "utc", "gmt", "local", "pass", "contact", "yyyy", "mm", "dd"}
_OF_A_CLOCK = {"time", "clock", "of", "day", "hour", "utc", "gmt", "z", "local", "hms", "hh", "mm", "ss", "hhmm"}
_OF_AN_ANGLE = {
    "minutes": {"m", "mm", "min", "mins", "minute", "minutes", "arcmin", "arcminutes"},
    "seconds": {"s", "ss", "sec", "secs", "second", "seconds", "arcsec", "arcseconds"},
    "hemisphere": {"n", "s", "e", "w", "ns", "ew", "north", "south", "east", "west", "or", "h", "hem", "hemi"}
    | {"hemisphere", "dir", "direction", "ref", "sign", "indicator"},
}
_COMPASS = r"(?i)^(([nsew]|(north|south|east|west)(ern)?)\W*){1,2}$"
_OFFSET_HEADER = r"^((utc|gmt) ?offset|offset (from|to) utc|time (system|scale))( \w+)?$"
_ZONE_HEADER = rf"^(time ?zone|tz)( \w+)*$|{_OFFSET_HEADER}"
_ZONE_CELL = (
    r"^((Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US)/\S+"
    r"|(UTC|GMT) ?[+-]\d.*|[+-]\d\d:(00|30|45)|(CE|EE|WE)S?T|[ECMP][SD]T|(?i:local( time)?))$"
)
_DESCRIPTION = (
    r"(?i)^(\W*(\d+([.,]\d+)?\W?(m|met(er|re)s?|ft|[mg]hz)|\d+[.,]\d+|([lscx]|k[au]?|[uv]hf)(band)?|band|and|dual|tri"
    r"|dish|antenna|radome|yagi|crossed|helix|helical|turnstile|dipole|parabolic|phased|array)\b)+\W*$"
)


def parts_of(columns: Sequence[Column]) -> Iterator[Column]:
    for column in columns:
        if column.kind is Kind.TIME:
            yield Column(f"{column.name}_date", Kind.NAME)
        elif column.hemispheres:
            yield Column(f"{column.name}_hemisphere", Kind.NAME)
            for part in ("minutes", "seconds"):
                yield Column(f"{column.name}_{part}", Kind.NUMBER, default=0, minimum=-60, maximum=60)
        elif column.sites:
            yield Column(f"{column.name}_site", Kind.NAME)
        elif column.kind is not Kind.NAME and column.hemispheres is None:
            yield Column(f"{column.name}_unit", Kind.NAME)
    if any(column.kind is Kind.TIME for column in columns):
        yield Column(ZONE, Kind.NAME)


def find_parts(choices: Choices, column: Column) -> None:
    """Take the parts of a column that has been taken."""
    if column.kind is Kind.TIME:
        _find_date(choices, column)
        _find_zone(choices, column)
    elif column.hemispheres:
        _find_angle(choices, column)
    elif column.sites:
        _find_site(choices, column)
    elif f"{column.name}_unit" in choices.columns:
        _find_unit(choices, column)


def _stem(choices: Choices, column: Column) -> set[str]:
    names = (choices.taken[column.name].field.header, column.name, *column.synonyms)
    return {word for name in names for word in words(name)}


def _find_date(choices: Choices, column: Column) -> None:
    """The column itself is left with the clock. An end with no date of its own takes the start's when it is read."""
    part, own, stem = f"{column.name}_date", choices.taken[column.name], _stem(choices, column)
    if part in choices.taken:
        return
    near = sorted(choices.spare(), key=lambda field: abs(field.position - own.field.position))
    dates = [field for field in near if set(words(field.header.partition("(")[0])) <= stem | _OF_A_DATE]
    dates = [field for field in dates if field.holds_dates]
    clocks = [field for field in near if set(field.words) <= stem | _OF_A_CLOCK]
    if dates and own.field.holds_clocks:
        choices.take(part, dates[0])
        choices.taken[column.name] = own._replace(unit=own.unit or unit_in(dates[0].header, column))
    elif clocks and own.field.holds_dates and (clock := next((field for field in clocks if field.holds_clocks), None)):
        choices.take(column.name, clock)
        choices.taken[column.name] = Choice(clock, choices.taken[column.name].unit or own.unit)
        choices.take(part, own.field)


def _find_zone(choices: Choices, column: Column) -> None:
    """An offset is that of the row's times. A `Timezone` may as well be the station's, beside times in UTC."""
    own = choices.taken[column.name]
    for field in choices.spare() if ZONE not in choices.taken else ():
        if not len(field.sample) or not (field.says(_ZONE_HEADER) or matching(field.sample, _ZONE_CELL).any()):
            continue
        if not own.field.holds_times or not local_rows(own.field.sample, own.unit).any():
            return  # the times say it themselves
        is_plain = own.field.says(r"\blocal\b") or matching(field.distinct, "(?i)^(utc|gmt|z)$").all()
        if field.says(_OFFSET_HEADER) or (is_plain and field.says(_ZONE_HEADER)):
            choices.take(ZONE, field)
            return
        choices.ask(field, f"may be the {ZONE} of the times in its row. If they are in UTC, it can be ignored")


def _find_angle(choices: Choices, column: Column) -> None:
    own, stem = choices.taken[column.name].field, _stem(choices, column)
    whole = len(own.numbers) > 0 and not (own.numbers % 1).any()
    last = own.position
    shared = [choice.field for name, choice in choices.taken.items() if name.endswith("hemisphere")]  # as in `SW`
    for part, marks in _OF_AN_ANGLE.items():
        name = f"{column.name}_{part}"
        for field in choices.spare() + (shared if part == "hemisphere" else []):
            if name in choices.taken or not set(field.words) <= stem | marks:
                continue
            labelled = bool(set(field.words) & (stem - marks - {"deg"})) and bool(set(field.words) & marks)
            if part == "hemisphere":
                found = (labelled and len(field.sample) > 0) or _holds_hemispheres(field, column)
            else:
                found = whole and len(field.numbers) > 0 and (labelled or field.position == last + 1)
            if found:
                choices.take(name, field)
                last = field.position


def _holds_hemispheres(field: Field, column: Column) -> bool:
    letters = rf"(?i)^([nsew]\W*)?[{column.hemispheres}]($|\W|[ew]$|orth|outh|ast|est)"
    return field.holds(_COMPASS) and field.holds(letters)


def _find_unit(choices: Choices, column: Column) -> None:
    part, own, stem = f"{column.name}_unit", choices.taken[column.name], _stem(choices, column)
    for field in choices.spare():
        beside = field.position == own.field.position + 1 or bool(set(field.words) & stem)
        named = field.says(r"\b(units?|uom)$") and set(field.words[:-1]) <= stem and beside
        if named and part not in choices.taken and any(is_unit(unit, column) for unit in field.sample.to_pylist()):
            choices.take(part, field)
    if (units := choices.field(part)) and len(units.distinct) > 1:
        del choices.taken[part]
        choices.ask(units, f"gives {own.field.header!r} in several units: write it in one")
    elif units and len(units.distinct) and not own.unit:
        choices.taken[column.name] = own._replace(unit=units.distinct[0].as_py())


def site_and_dish(choices: Choices, column: Column) -> tuple[Field, Field] | None:
    """The two fields, where a table has both a station and an antenna and the user chose neither."""
    if column.name not in choices.taken or not choices.is_free(column.name) or f"{column.name}_site" in choices.taken:
        return None
    own = choices.taken[column.name].field
    fields = [field for field in (own, *choices.rivals(column.name)) if len(field.distinct)]
    place = Column("place", Kind.NAME, column.sites)
    dish = next((field for field in fields if field.says("^(antenna|dish)")), None)
    sites = [field for field in fields if matches([field.header], place)]
    if dish and not sites and dish.holds(_DESCRIPTION):
        others = fields + [field for field in choices.spare() if field.says("^(location|place|city)( name)?$")]
        sites = sorted((field for field in others if field is not dish), key=lambda field: field.holds_serials)
    if dish and sites and own in (dish, sites[0]) and sites[0].cells.null_count <= dish.cells.null_count:
        return sites[0], dish
    return None


def _find_site(choices: Choices, column: Column) -> None:
    """`Antenna` beside `Station` may name a dish, describe it, or only number it within its station."""
    if not (both := site_and_dish(choices, column)):
        return
    site, dish = both
    pairs = len(pc.unique(joined(site.cells, dish.cells)).drop_null())
    one_each = pairs == len(site.distinct)
    if dish is choices.field(column.name) and pairs == len(dish.distinct) and not (one_each and _describes(dish, site)):
        return
    choices.take(column.name, site if one_each else dish)
    if not one_each:
        choices.take(f"{column.name}_site", site)


def _describes(dish: Field, site: Field) -> bool:
    """`7.3 m X-band` and `Viasat 7.3m` do, but `Svalbard 13m` is a name."""
    places = {word for name in site.sample.to_pylist() for word in words(name) if word.isalpha()}
    named = any(places.intersection(words(name)) for name in dish.sample.to_pylist())
    return dish.holds(_DESCRIPTION) or (dish.holds(r"(?i)\d ?-?(m|met(er|re)s?|ft)\b|band\b") and not named)


def joined(sites: pa.Array, dishes: pa.Array) -> pa.Array:
    """`Site/Dish`, as STK's sensors are named; or whichever of the two a row has."""
    return pc.coalesce(pc.binary_join_element_wise(sites, dishes, "/"), sites, dishes)
