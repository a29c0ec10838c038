"""Which satellite and antenna a report is about: from STK's titles and headings, or from the file's name."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from skerry.core.errors import InputError
from skerry.core.formats.tables.headers import says
from skerry.core.formats.tables.text import typed_text

_CLASS = "(?:Satellite|Facility|Place|Target|GroundVehicle|Ship|Aircraft)"
_OBJECT = re.compile(rf"({_CLASS})[-/](.+)")
_BETWEEN_OBJECTS = re.compile(rf"\s*,\s*|-To-(?={_CLASS}[-/])")
_ATTACHED = re.compile(r"[-/](?:Sensor|Transmitter|Receiver|Antenna)[-/]")


class Pair(NamedTuple):
    satellite: str | None = None
    antenna: str | None = None

    def or_else(self, other: "Pair") -> "Pair":
        return Pair(self.satellite or other.satellite, self.antenna or other.antenna)


def pair_in_file_name(path: Path, pattern: str) -> Pair:
    """`pattern` has `{satellite}`, `{antenna}` and `*` in it, or is a regular expression with groups of those names."""
    example = "such as 'access_{antenna}_*_{satellite}.csv'"
    expression = pattern = typed_text(pattern)
    if "(?P<" not in pattern:
        parts = re.split(r"(\{\w*\}|\*)", pattern)
        wildcards = {"*": ".*?"} | {f"{{{role}}}": f"(?P<{role}>.+?)" for role in Pair._fields}
        expression = "".join(wildcards.get(part, ".*?") if at % 2 else re.escape(part) for at, part in enumerate(parts))
        expression = f"^{expression}$"
    try:
        compiled = re.compile(expression, re.IGNORECASE)
    except re.error as error:
        raise InputError(f"--names {pattern!r} cannot be used: {error.msg}. Write a pattern {example}.") from None
    if not compiled.groupindex.keys() & set(Pair._fields):
        raise InputError(f"--names {pattern!r} has neither {{satellite}} nor {{antenna}}. Write a pattern {example}.")
    for name in (path.stem, path.name, "/".join(path.parts[-1 - pattern.count("/") :])):
        if found := compiled.search(typed_text(name)):
            return Pair(*(found.groupdict().get(role) for role in Pair._fields))
    raise InputError(f"The name of {path} does not fit --names {pattern!r}. Use * for the parts that do not matter.")


def is_title(line: str) -> bool:
    """Whether a line starts like `Facility-Nome-To-Satellite-Tern, Satellite-Skua:  Access Summary Report`."""
    return bool(re.match(rf"{_CLASS}[-/].*-To-{_CLASS}[-/]", line))


def is_object(line: str) -> bool:
    """Whether a line is like `Facility-Nome`, the title of a report on one object."""
    return bool(re.fullmatch(rf"{_CLASS}[-/][^\s,;:]+(:\D*)?", line)) and "-To-" not in line


@dataclass
class Cast:
    """The objects of a report. A heading such as `Nome-To-Tern` does not say which side is the satellite; they do."""

    satellites: dict[str, set[str]] = field(default_factory=dict)  # names, by what a heading may call them
    antennas: dict[str, set[str]] = field(default_factory=dict)
    titled: list[Pair] = field(default_factory=list)

    def add_title(self, title: str) -> None:
        self.titled = []
        for entry in _BETWEEN_OBJECTS.split(title.partition(":")[0].strip()):
            if not (match := _OBJECT.fullmatch(entry)):
                continue
            kind, path = match.groups()
            parts = _ATTACHED.split(path)
            # A site may carry several dishes, but whatever a satellite carries, it is one satellite.
            labels, name = (self.satellites, parts[0]) if kind == "Satellite" else (self.antennas, "/".join(parts))
            labels.setdefault(path, set()).add(path)
            for label in (entry, parts[-1], "/".join(parts)):
                labels.setdefault(label, set()).add(name)
            self.titled.append(Pair(satellite=name) if kind == "Satellite" else Pair(antenna=name))

    def add_object(self, name: str, in_orbit: bool | None) -> None:
        """An object that has no class before its name: `Ground station 3` tells by its words, or else by an orbit."""
        if name in self.satellites or name in self.antennas or _OBJECT.fullmatch(name):
            return
        if says(name, r"\b(ground|station|gs|facility|site|observatory)\b"):
            self.antennas[name] = {name}
        elif in_orbit or says(name, r"\b(satellite|sat|spacecraft)\b"):
            self.satellites[name] = {name}
        elif in_orbit is not None:
            self.antennas[name] = {name}

    def only_pair(self) -> Pair:
        """What the latest title settles for a block with no heading."""
        satellites = {entry.satellite for entry in self.titled} - {None}
        antennas = {entry.antenna for entry in self.titled} - {None}
        return Pair(satellites.pop() if len(satellites) == 1 else None, antennas.pop() if len(antennas) == 1 else None)

    def pair_of(self, heading: str, given: Pair) -> Pair | None:
        """The best supported reading of a heading, whose names may hold `-To-` too; None if none stands out."""
        familiar = all(side in self.satellites or side in self.antennas for side in heading.split("-To-"))
        if is_title(heading) and not familiar:
            self.add_title(heading)  # it gives the classes itself
        support: dict[Pair, int] = {}
        for joint in re.finditer(r"(?=-To-)", heading):
            sides = heading[: joint.start()], heading[joint.start() + len("-To-") :]
            for above, below in (sides, sides[::-1]):
                satellites, antennas = self.satellites.get(above, set()), self.antennas.get(below, set())
                if (not satellites and above in self.antennas) or (not antennas and below in self.satellites):
                    continue
                known = 2 * (bool(satellites) + bool(antennas)) + (above == given.satellite) + (below == given.antenna)
                support |= {Pair(s, a): known for s in satellites or {above} for a in antennas or {below}}
        best = [pair for pair, known in support.items() if known == max(support.values()) > 0]
        return best[0] if len(best) == 1 else None
