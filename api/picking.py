"""The satellites or antennas that a user asks for by name."""

import re
from collections.abc import Collection, Iterable
from typing import TypeAlias

from skerry.core.errors import InputError, listed, near_match, quoted

Wanted: TypeAlias = str | Iterable[str] | None
"""One name, several, or None for all."""


def picked(wanted: Wanted, known: Collection[str], kind: str, where: str) -> set[str]:
    """Return the known names that are asked for. Raises `InputError` for a wanted name that finds none."""
    if wanted is None:
        return set(known)
    names = list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"{kind}s={quoted(wanted)}: give one or more names as text, or None for all.")
    found: set[str] = set()
    for name in names:
        if not (matching := _matching(name, known)):
            raise InputError(f"--{kind} {quoted(name)} is not in {where}. {_mend(name, known, kind)}")
        found.update(matching)
    return found


def _matching(name: str, known: Collection[str]) -> list[str]:
    """Only `*` is special, since catalogues have names such as `LEMUR-2 [+]`. A name that holds one finds itself."""
    if name in known:
        return [name]
    pattern = re.compile(".*".join(map(re.escape, name.split("*"))), re.DOTALL)
    return list(filter(pattern.fullmatch, known))


def _mend(name: str, known: Collection[str], kind: str) -> str:
    if not known:
        return f"No {kind} is named there, so leave the option out."
    if near := near_match(name, known):
        return f"The nearest name is {quoted(near)}."
    return f"Give one of {listed(sorted(known), most=12)}."
