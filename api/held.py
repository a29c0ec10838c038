"""The result that a folder holds, which a resumed run may not make worse. Its checkpoint can be the older."""

from dataclasses import replace
from math import isclose
from pathlib import Path
from typing import Any

from skerry.checking import check
from skerry.core.errors import InputError
from skerry.core.formats.results import SUMMARY_FILE, read_json
from skerry.core.model.instance import Instance
from skerry.core.warnings import warn
from skerry.result import Result, read_result

_OF_THE_PROBLEM = ("budget", "cost_weight", "parallel_downlinks", "now", "since", "mid_pass")


def no_worse_than_held(result: Result, folder: Path, instance: Instance) -> Result:
    """Return the folder's result in place of `result`, if it is a better answer to the same problem."""
    settings = result.summary["settings"]
    try:
        summary = read_json(folder / SUMMARY_FILE)
        if _rank(summary) >= _rank(result.summary):
            return result
        if any(summary["settings"].get(name, settings[name]) != settings[name] for name in _OF_THE_PROBLEM):
            return result
        held = read_result(folder)
        verdict = check(instance, held, parallel_downlinks=settings["parallel_downlinks"])
    except (InputError, KeyError):  # it holds none, or one that is damaged or of another kind of instance
        return result
    if verdict.value is None or not isclose(verdict.value, held.value) or not isclose(verdict.cost or 0, held.cost):
        return result
    warn(f"The checkpoint led to a net of {result.net:,.15g}, so the better plan that {folder} held stays.")
    ending = {"stopped_by": result.stopped_by, "seconds": result.seconds, "search": result.summary["search"]}
    return replace(held, stopped_by=result.stopped_by, seconds=result.seconds, summary=held.summary | ending)


def _rank(summary: dict[str, Any]) -> tuple[float, ...]:
    return *(summary.get("shortfall") or (0, 0)), -summary.get("net", summary["value"]), summary.get("cost", 0)
