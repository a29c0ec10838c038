"""What `skerry sweep` prints at its end."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from skerry.core.formats.results import FAILED
from skerry.report.comparison import differences, grouped, measure_of, summed_up
from skerry.scripts.terminal import number
from skerry.tables.runs import Sweep, described, spelled


def closing_text(sweep: Sweep, out: Path) -> str:
    return "\n\n".join(filter(None, [_settings(sweep), _differences(sweep), _kept(sweep, out), _failures(sweep)]))


def _settings(sweep: Sweep) -> str:
    options = sweep.shown()
    groups = grouped(sweep)
    rows = [summed_up(runs) for runs in groups.values()]
    is_net = measure_of(sweep) == "net"

    def has(name: str) -> bool:
        return any(row[name] for row in rows)

    misses_any = has("unmet") or has("best_unmet")
    wanted: list[tuple[str, str, Callable[[Any], str], bool]] = [
        ("runs", "finished", str, True),
        ("failed", "failed", str, True),
        ("stopped", "stopped", str, has("stopped")),
        ("best net" if is_net else "best", "best", number, True),
        ("best seed", "seed", str, True),
        ("best's unmet", "best_unmet", str, misses_any),
        ("mean net" if is_net else "mean", "net", number, True),
        ("spread (sd)", "spread", number, True),
        ("mean unmet", "unmet", number, misses_any),
        ("mean value", "value", number, is_net),
        ("mean cost", "cost", number, has("cost")),
        ("mean changes", "changes", number, has("changes")),
        ("mean gap", "gap", "{:.2%}".format, any(row["gap"] is not None for row in rows)),
        ("mean seconds", "seconds", "{:.1f}".format, True),
    ]
    columns = [(title, name, text_of) for title, name, text_of, is_shown in wanted if is_shown]
    lines = [["instance", *(name.replace("_", "-") for name in options), *(title for title, *_ in columns)]]
    for (instance, setting), row in zip(groups, rows, strict=True):
        figures = ["-" if row[name] is None else text_of(row[name]) for _, name, text_of in columns]
        lines.append([instance, *map(spelled, options, setting), *figures])
    return _aligned(lines, "<" * (1 + len(options)) + ">" * len(columns))


def _differences(sweep: Sweep) -> str:
    rows = differences(sweep)
    titles = "instance", "setting", "against", "seeds", "difference", "95% interval", "relative", "verdict"
    return _aligned([titles, *rows], "<<<>>>><") if rows else ""


def _kept(sweep: Sweep, out: Path) -> str:
    lines = []
    for run in sweep.runs:
        if run["kept"]:
            line = f"Kept in {out / run['kept']}: {described(run, sweep.shown())}, seed {run['seed']}."
            if run["bound"] is not None:
                line += f" The bound is {number(run['bound'])}."
            if run["unmet"]:
                line += f" It misses {run['unmet']:,} of the requirements."
            lines.append(line)
    return "\n".join(lines)


def _failures(sweep: Sweep) -> str:
    """Seeds that failed alike share a line, as all do where an instance cannot be read."""
    seeds = defaultdict(list)
    for run in sweep.runs:
        if run["status"] == FAILED:
            error = str(run["error"]).replace("\n", "\n  ")
            seeds[f"{run['instance']} with {described(run, sweep.shown())}", error].append(str(run["seed"]))
    return "\n".join(
        f"Failed: {runs}, seed{'s' * (len(own) > 1)} {', '.join(own)}: {error}" for (runs, error), own in seeds.items()
    )


def _aligned(lines: Sequence[Sequence[str]], sides: str) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
    return "\n".join(layout.format(*line).rstrip() for line in lines)
