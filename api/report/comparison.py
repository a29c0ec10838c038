"""A sweep's runs, summed up and compared for its report and for the terminal."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from skerry.core.formats.results import DONE, FAILED, STOPPED
from skerry.tables.runs import Run, Sweep, described, rank

Setting: TypeAlias = tuple[Any, ...]
"""This is a value for each option that the sweep shows."""

CONFIDENCE = 0.95
ALL_INSTANCES = "all instances"


class Difference(NamedTuple):
    """A setting's runs less those of another with the same seeds. Each field is text to show."""

    instance: str
    setting: str
    against: str
    seeds: str
    difference: str
    interval: str
    relative: str
    verdict: str


def grouped(sweep: Sweep) -> dict[tuple[str, Setting], list[Run]]:
    """Return the runs of each instance and setting. Settings come in the order in which their values were given."""
    options = sweep.shown()
    groups = defaultdict(list)
    for run in sweep.runs:
        groups[run["instance"], tuple(run[name] for name in options)].append(run)
    return {key: groups[key] for key in sorted(groups, key=lambda key: (key[0], _places(sweep, key[1])))}


def summed_up(runs: Sequence[Run]) -> dict[str, Any]:
    """Return the figures of one instance and setting. One that its runs do not give is None.

    A run that was stopped may be the best, but has had less time and so stays out of the means.
    """
    counts = Counter(run["status"] for run in runs)
    done = [run for run in runs if run["status"] == DONE]
    nets = [run["net"] for run in done]
    best = min((run for run in runs if run["status"] != FAILED), key=rank, default={})
    return {
        "finished": counts[DONE],
        "stopped": counts[STOPPED],
        "failed": counts[FAILED],
        "best": best.get("net"),
        "seed": best.get("seed"),
        "best_unmet": best.get("unmet"),
        "worst": min(nets, default=None),
        "spread": statistics.stdev(nets) if len(nets) > 1 else None,
        **{name: _mean(done, name) for name in ("net", "value", "cost", "seconds", "unmet", "changes", "gap")},
    }


def measure_of(sweep: Sweep) -> str:
    """Return the word for what the runs are ranked by. Without a cost weight the net is the value."""
    return "net" if any(run["net"] != run["value"] for run in sweep.runs) else "value"


def differences(sweep: Sweep) -> list[Difference]:
    """Compare the settings seed by seed: on each instance, and then on all together if there are several."""
    options = sweep.shown()
    finished: dict[str, dict[Setting, dict[int, Run]]] = defaultdict(dict)
    for (instance, setting), runs in grouped(sweep).items():
        finished[instance][setting] = {run["seed"]: run for run in runs if run["status"] == DONE}
    settings = sorted({each for own in finished.values() for each in own}, key=lambda each: _places(sweep, each))
    usual_measure = measure_of(sweep)
    of_each = []
    of_all = []
    for setting, baseline in _pairs(settings):
        ours = dict(zip(options, setting, strict=True))
        theirs = dict(zip(options, baseline, strict=True))
        changed = [name for name in options if ours[name] != theirs[name]]
        names = described(ours, options), described(theirs, changed)
        measure = "value" if "cost_weight" in changed else usual_measure  # Nets at two weights do not compare.
        samples = []
        for instance, own in finished.items():
            if sample := _Sample.of(own.get(setting, {}), own.get(baseline, {}), measure):
                samples.append(sample)
                of_each.append(sample.difference(instance, *names))
        if overall := _Sample.across(samples):
            of_all.append(overall.difference(ALL_INSTANCES, *names))
    return sorted(of_each, key=lambda difference: difference.instance) + of_all


class _Sample(NamedTuple):
    gains: dict[int, float]  # The keys are seeds.
    scale: float | None  # This is the size of the baseline's mean. It is None if the gains are percentages already.
    more_unmet: int
    measure: str

    @classmethod
    def of(cls, ours: dict[int, Run], theirs: dict[int, Run], measure: str) -> "_Sample | None":
        seeds = sorted(ours.keys() & theirs.keys())
        if not seeds:
            return None
        gains = {seed: ours[seed][measure] - theirs[seed][measure] for seed in seeds}
        more_unmet = sum((ours[seed]["unmet"] or 0) - (theirs[seed]["unmet"] or 0) for seed in seeds)
        return cls(gains, abs(statistics.fmean(theirs[seed][measure] for seed in seeds)), more_unmet, measure)

    @classmethod
    def across(cls, samples: Sequence["_Sample"]) -> "_Sample | None":
        """Instances differ in scale, so a seed's gain is the mean of its percentages on them."""
        percentages = [
            {seed: 100 * gain / sample.scale for seed, gain in sample.gains.items()}
            for sample in samples
            if sample.scale
        ]
        if len(percentages) < 2 or not (seeds := set.intersection(*map(set, percentages))):
            return None
        gains = {seed: statistics.fmean(each[seed] for each in percentages) for seed in sorted(seeds)}
        return cls(gains, None, sum(sample.more_unmet for sample in samples), samples[0].measure)

    def difference(self, instance: str, setting: str, against: str) -> Difference:
        gains = list(self.gains.values())
        mean = statistics.fmean(gains)
        interval = interval_of(gains)
        if self.scale is None:
            figure = _percentage
            relative = _percentage(mean)
        else:
            figure = _signed
            relative = _percentage(100 * mean / self.scale) if self.scale else "-"
        ends = " to ".join(map(figure, interval)) if interval else "-"
        verdict = self._verdict(interval)
        return Difference(instance, setting, against, str(len(gains)), figure(mean), ends, relative, verdict)

    def _verdict(self, interval: tuple[float, float] | None) -> str:
        if interval is None:
            words = "one seed cannot tell"
        elif not any(self.gains.values()):
            words = f"the same {self.measure} with every seed"
        elif interval[0] <= 0 <= interval[1]:
            words = "cannot be told from noise"
        else:
            words = f"{'higher' if interval[0] > 0 else 'lower'} {self.measure}, beyond noise"
        if self.more_unmet:
            words += f"; misses {'more' if self.more_unmet > 0 else 'fewer'} requirements"
        return words


def interval_of(gains: Sequence[float]) -> tuple[float, float] | None:
    """Return Student's interval for the mean of paired differences, if there are enough for one."""
    if len(gains) < 2:
        return None
    from scipy import stats  # type: ignore[import-untyped]  # It takes half a second to load.

    mean = statistics.fmean(gains)
    error = statistics.stdev(gains) / math.sqrt(len(gains))
    low, high = stats.t.interval(CONFIDENCE, len(gains) - 1, mean, error) if error else (mean, mean)
    return float(low), float(high)


def _pairs(settings: Sequence[Setting]) -> Iterator[tuple[Setting, Setting]]:
    """Yield each setting with its baselines: those that differ in one option alone, where they have its first value.

    Options that always change together count as one. A setting with no such baseline is compared with the first.
    """
    if not settings:
        return
    first = settings[0]
    factors = defaultdict(list)
    for place, values in enumerate(zip(*settings, strict=True)):
        numbers: dict[object, int] = {}
        factors[tuple(numbers.setdefault(value, len(numbers)) for value in values)].append(place)
    known = set(settings)
    compared = {first}
    for places in factors.values():
        for setting in settings:
            baseline = tuple(first[place] if place in places else value for place, value in enumerate(setting))
            if baseline != setting and baseline in known:
                compared.add(setting)
                yield setting, baseline
    yield from ((setting, first) for setting in settings if setting not in compared)


def _places(sweep: Sweep, setting: Setting) -> list[int]:
    return [sweep.varied[name].index(value) for name, value in zip(sweep.shown(), setting, strict=True)]


def _mean(runs: Sequence[Run], column: str) -> float | None:
    figures = [run[column] for run in runs if run[column] is not None]
    return statistics.fmean(figures) if figures else None


def _signed(figure: float) -> str:
    return f"{figure:+,.2f}" if abs(figure) >= 0.1 or not figure else f"{figure:+.2g}"


def _percentage(figure: float) -> str:
    return f"{_signed(figure)}%"
