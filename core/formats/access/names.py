"""The satellite and the antenna that the rows of a report name, under whichever headers."""

import logging
import re
from collections.abc import Collection, Iterator

from skerry.core.errors import InputError
from skerry.core.formats.access.pairs import Cast, Pair
from skerry.core.formats.links import SATELLITE
from skerry.core.formats.tables.fields import Field
from skerry.core.formats.tables.reader import Table

log = logging.getLogger("skerry")

_NAMED_BY = {
    "satellite": rf"{SATELLITE}|^(cat|catalog(ue)?|object) (id|no|nr|num|number)$",
    "antenna": r"\b(antenna|station|gs|site|facility|observer|place|terminal)( (id|name|code))?$",
}
_ANY_OBJECT = r"^((to |from )?object|asset|platform|target)( name)?$|^name$"
_LABEL = r"\b(pass|access|contact|event|window|uuid)\b"


def judge_names(table: Table, headed: Collection[str], fallback: Pair) -> None:
    """Names in a report's own rows win over the options. `headed` are the roles that its title or headings fill."""
    choices = table.choices
    if ("from" in table and "to" in table) or "strand" in table:
        return
    table.drop("from")
    table.drop("to")
    for role, pattern in _NAMED_BY.items():
        found = [field for field in choices.spare() if field.says(pattern) or field in choices.rivals(role)]
        found = sorted((field for field in found if len(field.sample)), key=lambda field: field.holds_serials)
        if not found or not choices.is_free(role):
            continue
        if own := choices.field(role):
            if own.holds_serials and not found[0].holds_serials:
                _take(table, role, found[0])
        elif role not in headed or len(found[0].distinct) > 1:
            _take(table, role, found[0])
    for field in sorted(choices.spare(), key=lambda field: not field.says(_ANY_OBJECT)):
        roles = [role for role in Pair._fields if role not in table and role not in headed]
        unnamed = [role for role in roles if headed or not getattr(fallback, role)]
        is_object = field.says(_ANY_OBJECT) and len(field.sample) > 0
        if is_object and len(unnamed) == 1:
            _take(table, unnamed[0], field)
        elif roles and (is_object or _varies(field)) and not set(field.distinct.to_pylist()) <= set(fallback):
            choices.ask(field, *roles)


def _take(table: Table, role: str, field: Field) -> None:
    table.take(role, field)
    log.info(f"{table.origin}: column {field.header!r} taken for {role}")


def _varies(field: Field) -> bool:
    counts = field.says(_LABEL) or (field.holds_serials and not field.says("^id$"))
    return field.holds_names and not counts and len(field.distinct) > 1


def names_in_rows(table: Table, cast: Cast, fallback: Pair) -> Iterator[Pair]:
    orbit = next((field for field in table.choices.spare() if field.says("^start ?orbit$")), None)
    # MATLAB counts the orbits of the source, and writes NaN for one that is on the ground.
    in_orbit = [(cell or "")[:1].isdecimal() for cell in orbit.cells.to_pylist()] if orbit else [None] * len(table)
    columns = [table.names(column).to_pylist() for column in ("satellite", "antenna", "from", "to", "strand")]
    for row, (satellite, antenna, source, target, strand) in enumerate(zip(*columns, strict=True)):
        pair, link = Pair(satellite, antenna), strand and re.sub(r" [Tt]o ", "-To-", strand)
        if source and target:
            cast.add_object(target, None)
            cast.add_object(source, None if target in cast.satellites else in_orbit[row])
            link = f"{source}-To-{target}"
        if link and not all(pair):
            pair = pair.or_else(pair_under(link, f"{table.origin}, {table.place(row)}", cast, pair.or_else(fallback)))
        yield pair


def pair_under(heading: str, where: str, cast: Cast, fallback: Pair) -> Pair:
    if pair := cast.pair_of(heading, fallback):
        return pair
    raise InputError(
        f"{where}: nothing tells which is the satellite and which the antenna in "
        f"{heading!r}. Keep the report's title, or name either as it is spelt there with --satellite or "
        "--antenna. Links between two satellites cannot be used, and each sensor needs a name of its own."
    )
