"""Whom a row of outages, failures, bookings or limits is about: one or several, a whole site, or a stranger."""

import logging
import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import chain, product
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Indices
from skerry.core.errors import SHOWN_OF_A_KIND, folded, listed, near_match, quoted
from skerry.core.formats.spreadsheet import escape_names
from skerry.core.formats.tables.headers import says, words
from skerry.core.formats.tables.reader import Table
from skerry.core.model.instance import UNNAMED
from skerry.core.warnings import warn

log = logging.getLogger("skerry")

_PLACE = r"^(\w+ )?(location|place|complex|provider|network|code)( name)?$"
_CODE = r"\d+|arn:.*|[\da-f-]{32,}"  # it may well stand for one of ours
_SITE = r"\b(station|gs|site|facility)\b"


class Roster:
    """The satellites or the antennas, under each name that the tables give them, their sites' included."""

    def __init__(self, role: str, names: pa.Array, *tables: Table) -> None:
        self.role, self.names = role, names.fill_null("").to_pylist()
        self.own = {name: row for each in (names, escape_names(names)) for row, name in enumerate(each.to_pylist())}
        self.shared: dict[str, set[int]] = defaultdict(set)
        for table in tables:
            choices = table.choices
            fields = [choices.field(role), choices.field(f"{role}_site"), *choices.rivals(role)]
            places = [field for field in choices.spare() if role == "antenna" and field.says(_PLACE)]
            for field in filter(None, fields + places):
                pairs = pa.table([field.written, table.names(role)], ["other", "own"]).drop_null()
                for pair in pairs.group_by(["other", "own"]).aggregate([]).to_pylist():
                    self.shared[pair["other"]] |= {self.own[pair["own"]]} if pair["own"] in self.own else set()

    def rows(self, name: str, is_site: bool = False) -> set[int]:
        """`Svalbard` stands for `Svalbard-1` and `Svalbard/SG2`, where nothing else has that name."""
        if name in self.own:
            return {self.own[name]} | (self.shared.get(name, set()) if is_site else set())
        if re.fullmatch(r"(?i)\*|(all|any|both|entire|whole)( \w+)?", name):
            return {UNNAMED}
        begins = re.compile(rf"{re.escape(name)}([-_/ ]|(?<=\D)\d)")
        return self.shared.get(name) or {row for row, own in enumerate(self.names) if begins.match(own)}

    def is_slip(self, name: str) -> bool:
        """`Svalbrad` is. `ANT-22` beside `ANT-21`, or `Kiruna South` beside `Kiruna North`, is one more of a kind."""
        if (
            "*" in name
            or self._alluded_to(name)
            or (re.fullmatch(_CODE, name) and not any(map(str.isdecimal, self.names)))
        ):
            return True
        ours, theirs = words(name), words(near := near_match(name, self.names) or "")
        unlike = [a != b and not (a.isalpha() and near_match(a, [b])) for a, b in zip(ours, theirs, strict=False)]
        padded = [word.lstrip("0") for word in ours] == [word.lstrip("0") for word in theirs]
        return bool(near) and (padded or len(ours) != len(theirs) or not any(unlike))

    def _alluded_to(self, name: str) -> str | None:
        """`SG1 (13 m)` holds a name of ours, and `Svalbard Ground Station` a site's. `SVAL` begins one.

        `Svalbard 9` is another dish.
        """
        sites = [] if re.search(r"\d|\b[A-Z]$", name) else [site for site in self.shared if not site.isdecimal()]
        spaced = f" {' '.join(words(name))} "
        held = (own for own in (*self.names, *sites) if f" {' '.join(words(own))} " in spaced)
        begun = (own for own in self.names if name.isalpha() and len(name) > 2 and folded(own).startswith(folded(name)))
        return next(chain(held, begun), None)

    def judge_strangers(self, table: Table, strangers: Mapping[str, int], others_match: bool) -> None:
        """Ask about names that match nothing, or only warn if `others_match`. `strangers` has the first row of each.

        A standing list may name some that have no window today. If all its names are such, they may be codes for ours.
        """
        names = [name for name in strangers if not table.choices.has_answer_for(name)]
        doubtful = [name for name in names if not others_match or self.is_slip(name)]
        is_booked = table.choices.table == "bookings" and self.role == "satellite"
        effect = "keep their antennas busy, as outages do" if is_booked else "change nothing"
        for name in doubtful[: 4 * SHOWN_OF_A_KIND]:
            header = header_of(table, name, strangers[name])
            table.choices.ask_about_rows(
                f"{table.origin}, {table.place(strangers[name])}, column {quoted(header)}: {quoted(name)} "
                f"{self.no_window(name)}. If it is none of yours, answer `use`: its rows then {effect}.",
                header,
                name,
            )
        # Only a run can tell whether a failure is about a frozen contact.
        if (rest := [name for name in names if name not in doubtful]) and table.choices.table != "failures":
            where = f"{table.origin}, {table.place(strangers[rest[0]])}"
            others = f" Nor has {listed(rest[1:], 4 * SHOWN_OF_A_KIND)}." * (len(rest) > 1)
            warn(f"{where}: {self.role} {quoted(rest[0])} has no window, so its rows {effect}.{others}")

    def no_window(self, name: str) -> str:
        near = self._alluded_to(name) or near_match(name, self.names)
        mend = f"The nearest name is {quoted(near)}: spell both alike, or remove the row" if near else ""
        return f"has no window. {mend or 'Name it as the windows do, or remove the row'}"


def header_of(table: Table, name: str, row: int) -> str:
    """Return the header under which a row has a name, which may be one of several in its cell."""
    columns = [column for column in ("antenna", "site", "satellite") if column in table]
    holders = (column for column in columns if name in (table.names(column)[row].as_py() or ""))
    return table.header(next(holders, columns[0]))


class Stranger(NamedTuple):
    row: int
    role: str
    name: str


def subjects_of(table: Table, satellites: Roster, antennas: Roster) -> tuple[Indices, list[Stranger]]:
    """Return the row, satellite and antenna of each pair that outages or failures stand for, and the other names."""
    strangers: list[Stranger] = []

    def meant(roster: Roster, row: int, cell: str, site: str | None = None, is_site: bool = False) -> set[int]:
        found: set[int] = set()
        at_site = roster.rows(site, is_site=True) if site else set()
        for name in [cell] if roster.rows(cell) else re.split(r"\W*(?:[;,|&+]| and )\W*", cell.strip("[]'\"")):
            rows = roster.rows(name, is_site)
            if site and (rows & at_site or rows == {UNNAMED} or (site in roster.own and name not in roster.own)):
                rows = rows & at_site or at_site  # the last: the windows do not tell the site's dishes apart
            elif site and name in roster.own and site in roster.shared:
                table.faults.append(table.fault("antenna", row, f"is not at {quoted(site)}. Correct one of the two"))
            elif site and name not in roster.own:
                rows = set()  # dish 1 of another station
            if not rows:
                strangers.append(Stranger(row, roster.role, f"{site}/{name}" if site and name.isdecimal() else name))
            found |= rows
        return found

    def pairs(row: int, satellite: str | None, dish: str | None, site: str | None) -> list[tuple[int, int]]:
        if dish and not satellite and not antennas.rows(dish) and satellites.rows(dish):
            satellite, dish = dish, None  # one column may hold both kinds
        elif satellite and not dish and not satellites.rows(satellite) and antennas.rows(satellite):
            satellite, dish = None, satellite
        is_site = not dish or says(table.header("antenna"), _SITE)
        where = meant(antennas, row, place, dish and site, is_site) if (place := dish or site) else {UNNAMED}
        whose = meant(satellites, row, satellite) if satellite else {UNNAMED}
        if len(where) > 1:
            names = listed([antennas.names[antenna] for antenna in sorted(where)])
            log.info(f"{table.origin}, {table.place(row)}: {quoted(place)} taken for {names}")
        return sorted(product(whose, range(len(antennas.names)) if whose == where == {UNNAMED} else where))

    known: dict[tuple[str | None, ...], tuple[list[tuple[int, int]], list[Stranger]]] = {}
    cells = zip(*(table.names(column).to_pylist() for column in ("satellite", "antenna", "site")), strict=True)
    found = []
    unknown = []
    for row, names in enumerate(cells):
        if names not in known:
            strangers.clear()
            known[names] = pairs(row, *names) if any(names) else [], strangers.copy()
        found += [(row, *pair) for pair in known[names][0]]
        unknown += [stranger._replace(row=row) for stranger in known[names][1]]
    return np.array(found, np.int32).reshape(-1, 3).T, unknown
