"""The tuned numbers of the relaxation. They decide how soon the bound is tight, and never whether it is valid."""

from typing import NamedTuple


class StepTuning(NamedTuple):
    """The subgradient method."""

    first_step: float = 0.2  # the share by which a task's margin moves in a round, for each copy too many or too few
    halving_rounds: int = 12
    time_step_ratio: float = 2.0  # of a cell's step to a task's
    momentum: float = 0.95  # at most
    momentum_rounds: int = 3  # by when it is a half
    damping: float = 0.15  # the share of the latest excess in a step
    largest_excess: float = 2.0
    averaged_share: float = 1 / 8  # of the rounds so far, over which a bound's multipliers are averaged
    decay_margin: float = 0.1  # of its priority: what a task with a half-life may lose at first, and still be bought
    antenna_scale: float = 0.1  # a cell's multiplier moves by a share of itself plus this share of the uniform one
    transmitter_scale: float = 0.5
    limit_scale: float = 3.0
    check_in_scale: float = 0.3
    fall: float = 0.35  # of a step; see `Round.fall`


class EffortTuning(NamedTuple):
    """How much is asked in a round, and how many rounds lie between two bounds."""

    most_rounds: int = 8000
    least_batch: int = 6  # a batch has so many rounds
    batch_share: float = 1 / 6  # plus this share of those so far
    fractional_rounds: int = 256  # whole tasks give a lower bound, but take longer, so long lists wait this long
    patience: int = 300_000  # steps of branch and bound in each later round, shared among the windows by their profits
    settling_rounds: int = 32  # after the start, or the change to whole tasks, before the trend can be seen
    least_patience: int = 16  # steps for each window
    idle_per_rest: int = 2  # for so many rounds without a contact, a window is asked one round less often
    longest_rest: int = 12


class SequenceTuning(NamedTuple):
    """The quick bound."""

    most_rivals: int = 200  # of the average span; with more it is not quick
    samples: int = 16  # a round looks at one of so many parts of each antenna's time
    rounds: int = 32
    first_step: float = 0.1  # the share of the way by which a satellite's expected size moves to its latest
    halving_rounds: int = 6


class ShareTuning(NamedTuple):
    """How much of a run's CPU time the relaxation and the exact solver get."""

    cpu: float = 0.1  # the relaxation begins no batch past it, and cuts may go so long without a gain
    least_gain: float = 0.04  # more rounds must promise to narrow the gap by this share
    widest_gap: float = 0.01  # a wider one counts as this, as the search goes on
    first_rounds: int = 50  # of the relaxation, before the exact solver, which may take long to give any bound
    cores_seconds: float = 3.0
    cores_left_out: float = 0.1  # cores are hopeless if a greater share of the priorities must be left out
    at_once: float = 0.15  # of its share, in a timed run
    period: tuple[float, float] = (
        0.45,
        0.7,
    )  # the part of the run in which it gets the rest, as the search then gains least


STEPS = StepTuning()
EFFORT = EffortTuning()
SEQUENCES = SequenceTuning()
SHARES = ShareTuning()
