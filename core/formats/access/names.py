"""The satellite and the antenna that the rows of a report name, under whichever headers."""

import logging
import re
from collections.abc import Collection, Iterator

from skerry.core.errors import InputError
from skerry.core.formats.access.pairs import Cast, Pair
from skerry.core.formats.harmless import PROSE
from skerry.core.formats.tables.fields import Field
from skerry.core.formats.tables.reader import Table

log = logging.getLogger("skerry")

_ANY_OBJECT = r"^((to |from )?object|asset|target)( name)?$|^name$"
_LABEL = r"\b(pass|access|contact|event|window|uuid|mode|type|band|lighting|orbit|direction|quality)\b"


def judge_names(table: Table, headed: Collection[str], fallback: Pair) -> None:
    """Names in a report's own rows win over the options. `headed` are the roles that its title or headings fill."""
    choices = table.choices
    if ("from" in table and "to" in table) or "strand" in table:
        return
    table.drop("from")
    table.drop("to")
    for role in Pair._fields:
        own = choices.field(role)
        if not own or not own.holds_serials or not choices.is_free(role):
            continue
        # A number is a poor name where the row or the title has a better one.
        if better := [field for field in choices.rivals(role) if len(field.sample) and not field.holds_serials]:
            _take(table, role, better[0])
        elif role in headed and len(own.distinct) == 1:
            table.drop(role)
    for field in sorted(choices.spare(), key=lambda field: not field.says(_ANY_OBJECT)):
        roles = [role for role in Pair._fields if role not in table and role not in headed]
        unnamed = [role for role in roles if headed or not getattr(fallback, role)]
        is_object = field.says(_ANY_OBJECT) and len(field.sample) > 0
        if is_object and len(unnamed) == 1:
            _take(table, unnamed[0], field)
        elif roles and (is_object or _varies(field)) and not set(field.distinct.to_pylist()) <= set(fallback):
            choices.ask(field, f"may name the {' or the '.join(roles)}")


def _take(table: Table, role: str, field: Field) -> None:
    table.take(role, field)
    log.info(f"{table.origin}: column {field.header!r} taken for {role}")


def _varies(field: Field) -> bool:
    """Whether the field holds several values that could be names, as opposed to measures, counts and remarks."""
    if (
        field.says(_LABEL)
        or PROSE.intersection(field.words)
        or field.holds_times
        or field.holds(r"^(?i:true|false|yes|no)$")
    ):
        return False
    is_name = field.says("^id$") and field.holds(r"^\d{4,9}$") if len(field.numbers) else True
    return is_name and len(field.distinct) > 1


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
