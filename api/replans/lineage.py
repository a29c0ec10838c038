"""What a plan hands on to its re-plans beside its tables: its identity, its count of contacts, and its recent past."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from skerry.core.arrays import Flags
from skerry.core.model.instance import Instance, Stray
from skerry.core.model.plan import FAILED, Contacts


class Lineage(NamedTuple):
    plan: str | None = None  # A first plan gets one from its contacts.
    revision: int = 0
    contacts_named: int = 0  # No name is given twice, so this count outlives the contacts.
    recalled: tuple[Stray, ...] = ()  # These contacts have been dropped, but still count against a satellite's limits.

    @classmethod
    def after(cls, summary: Mapping[str, Any]) -> Self:
        """Return that of a re-plan of the result with this summary."""
        recalled = (Stray._make([*row, None, "", True]) for row in summary.get("recalled", ()))
        return cls(summary.get("plan"), summary.get("revision", 0) + 1, summary.get("contacts_named", 0), (*recalled,))

    def naming(self, *tables: Contacts) -> tuple[Self, list[Contacts]]:
        """Return the lineage, and the contacts with a new name for each that has none of its own."""
        given = (re.fullmatch(r"C(\d{1,18})", name or "") for table in tables for name in table.name)
        count = max([self.contacts_named, *(int(found[1]) for found in given if found)])
        used = {None}
        named = []
        for table in tables:
            names = table.name.copy()
            for row, name in enumerate(names):
                if name in used:
                    count += 1
                    names[row] = f"C{count}"
                used.add(name)
            named.append(replace(table, name=names))
        return self._replace(contacts_named=count), named

    def entries(self, instance: Instance, contacts: Contacts, is_dropped: Flags, now: int) -> dict[str, Any]:
        """Return the summary's entries for a result with these contacts."""
        content = np.stack([contacts.window, contacts.start, contacts.end]).tobytes()
        rows = np.flatnonzero(is_dropped & _still_bind(instance, contacts, is_dropped, now))
        names = (contacts.names[kind].take(rows).to_pylist() for kind in ("satellite", "antenna"))
        times = (column[rows].tolist() for column in (contacts.setup_start, contacts.start, contacts.end))
        return {
            "plan": self.plan or hashlib.sha256(content).hexdigest()[:12],
            "revision": self.revision,
            "contacts_named": self.contacts_named,
            "recalled": list(map(list, zip(*names, *times, strict=True))),
        }


FIRST_PLAN = Lineage()


def _still_bind(instance: Instance, contacts: Contacts, is_dropped: Flags, now: int) -> Flags:
    """Flag the contacts within a `period` of `now`, and each satellite's last dropped one that was heard."""
    period = np.nan_to_num(instance.limit("period"), posinf=0)[contacts.satellite]
    binds = (period > 0) & (contacts.start + period > now)
    limits = instance.gap_limits
    rows = np.flatnonzero(is_dropped & (contacts.status != FAILED))
    for satellite, length in zip(limits.satellite, limits.ttc_length, strict=True):
        heard = rows[(contacts.satellite[rows] == satellite) & (contacts.end[rows] - contacts.start[rows] >= length)]
        binds[heard[np.argsort(contacts.end[heard])[-1:]]] = True
    return np.asarray(binds)
