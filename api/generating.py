"""Made-up instances, for trials and benchmarks."""

import math
from typing import Literal

import numpy as np
import pyarrow as pa

from skerry.core.errors import InputError
from skerry.core.generate import (
    constellation_tables,
    paper_tables,
    request_tables,
    with_bands,
    with_costs,
    with_gaps,
    with_half_lives,
    with_limits,
    with_mandatory,
    with_pieces,
    with_steps,
    with_urgent,
)

_PASSES_IN_A_DAY = 6  # of one satellite over one antenna, on average


def generate(
    kind: Literal["paper", "constellation", "wide-fleet", "mixed-orbits", "requests"],
    *,
    tasks: int = 1000,
    windows: int | None = None,
    antennas: int | None = None,
    satellites: int | None = None,
    seed: int = 0,
    costs: bool = False,
    half_lives: bool = False,
    bands: bool = False,
    pieces: bool = False,
    limits: bool = False,
    steps: bool = False,
    gaps: bool = False,
    mandatory: bool = False,
    urgent: bool = False,
) -> dict[str, pa.Table]:
    """Make up an instance's tables, by name, ready for `read_instance(**tables)`.

    Args:
        kind: "paper" is one day with an eligibility table, by default of 100 windows on 5 antennas. "constellation"
            is a fleet in polar orbits that holds more data than it can send. "wide-fleet" is the same for about one
            day, with a satellite for every 200 tasks. In "mixed-orbits", two of ten satellites are in medium orbits
            and one is geostationary. "requests" are single tasks, by default with five windows each on 16 antennas.
        tasks: The number of tasks.
        windows: The number of windows. This and the next two follow from `kind` and `tasks` unless they are given.
        antennas: The number of antennas.
        satellites: The number of satellites.
        seed: The seed of the random numbers.
        costs: Whether antennas have prices.
        half_lives: Whether tasks lose their worth with time.
        bands: Whether tasks and antennas have bands.
        pieces: Whether one task in twenty is a long strip, which may be split.
        limits: Whether there is a table of satellites, with limits on sending and on storage.
        steps: Whether antennas are booked in whole minutes or seconds, and bill whole minutes.
        gaps: Whether each satellite needs a contact every few hours.
        mandatory: Whether one task in two hundred is mandatory.
        urgent: Whether one task in twenty is taken during a pass and due within the hour, as suits `mid_pass`.
    """
    if half_lives and kind == "requests":
        raise InputError(
            "Requests have no release for a half-life to count from. Leave that out, or choose another kind."
        )
    if (limits or gaps or urgent) and kind in ("paper", "requests"):
        raise InputError(
            f"There are no satellites in {kind!r}. Leave out what needs them, or generate a constellation."
        )
    tables = _plain_tables(kind, tasks, windows, antennas, satellites, seed)
    for stream, (is_wanted, add) in enumerate(
        (
            (costs, with_costs),
            (half_lives, with_half_lives),
            (bands, with_bands),
            (pieces, with_pieces),
            (limits, with_limits),
            (steps, with_steps),
            (gaps, with_gaps),
            (mandatory, with_mandatory),
            (urgent, with_urgent),
        ),
        1,
    ):
        tables = add(tables, np.random.default_rng([seed, stream])) if is_wanted else tables
    return tables


def _plain_tables(
    kind: str, tasks: int, windows: int | None, antennas: int | None, satellites: int | None, seed: int
) -> dict[str, pa.Table]:
    for name, count in {"tasks": tasks, "windows": windows, "antennas": antennas, "satellites": satellites}.items():
        if count is not None and count < 1:
            raise InputError(f"The number of {name} must be 1 or more, not {count}.")
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    if kind in ("paper", "requests") and satellites is not None:
        raise InputError(f"There are no satellites to count in {kind!r}. Leave that out, or generate a constellation.")
    if kind == "requests":
        if windows is not None and windows < tasks:
            raise InputError(f"Each request needs a window, so ask for {tasks} windows or more, not {windows}.")
        return request_tables(tasks, windows or 5 * tasks, antennas or 16, seed)
    if kind == "paper":
        return paper_tables(tasks, windows or 100, antennas or 5, seed)
    if kind == "wide-fleet":
        satellites = satellites or tasks // 200 + 1
        antennas = antennas or satellites // 25 + 2
        windows = windows or _PASSES_IN_A_DAY * satellites * antennas
    if kind in ("constellation", "wide-fleet", "mixed-orbits"):
        windows = windows or max(tasks // 2, 1)
        satellites = satellites or min(math.isqrt(windows), 360)
        antennas = antennas or satellites // 10 + 2
        return constellation_tables(tasks, windows, antennas, satellites, seed, mixed=kind == "mixed-orbits")
    raise InputError(
        f"There is no kind of instance called {kind!r}. "
        "Choose 'paper', 'constellation', 'wide-fleet', 'mixed-orbits' or 'requests'."
    )
