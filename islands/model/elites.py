"""The schedule that the islands share. Each island keeps a copy, and brings it up to date with the others' patches."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from skerry.core.arrays import Millis
from skerry.core.decode.decoder import Permutation, decode, encode, lay_out
from skerry.core.model.problem import Problem
from skerry.core.schedule.patches import Patch, apply, patch_of, patched
from skerry.core.schedule.placement import Placement, Tally, empty_placement, tally, value_from, value_of
from skerry.islands.model.jobs import Answer, LostError, Site

_versions = itertools.count()


class Patches(NamedTuple):
    """This is the plainest answer that can change an elite. Any other has a field `patches` too."""

    patches: list[Patch]


class Stored(NamedTuple):
    """This is an elite as a checkpoint holds it."""

    permutation: Permutation
    value: float
    starts: Millis | None = None  # These are of the used spans. Without them, the decoder gives the times.
    stays: Millis | None = None  # If the problem has covers: those spans, and in a second row how long each is held.


class Update(NamedTuple):
    """This says how an island gets from one version of the elite to the next."""

    since: int | None  # None stands for the empty schedule.
    version: int
    picks: list[tuple[int, int]]  # Each is the number of an input, and that of one of its patches.

    def applied(self, site: Site, island: int, inputs: Sequence[Any]) -> Placement:
        """Return the island's copy, which the job must not change. Raises `LostError` if it has neither version."""
        version, placement = site.held.pop(("elite", island), (-1, None))
        if version != self.version:
            if self.since is None:
                placement = empty_placement(site.problem)
            elif version != self.since:
                raise LostError
            placement = apply(site.problem, placement, [inputs[answer].patches[patch] for answer, patch in self.picks])
        site.held["elite", island] = self.version, placement
        return Placement(*placement)


class Elite:
    """This is one version of the schedule. The driver works it out only when asked, so no island waits for that."""

    def __init__(
        self, problem: Problem, parent: "Elite | None" = None, changes: Sequence[tuple[Answer[Any], int]] = ()
    ) -> None:
        """Each of the `changes` is an answer, and the number of one of its patches."""
        self._problem = problem
        self._parent = parent
        self._is_decoded = False
        self._answers = list(dict.fromkeys(answer for answer, _ in changes))
        picks = [(self._answers.index(answer), patch) for answer, patch in changes]
        self._update: Update = Update(parent._update.version if parent else None, next(_versions), picks)

    @classmethod
    def of(cls, problem: Problem, placement: Placement) -> Self:
        elite = cls(problem)
        elite.placement = placement
        elite._update = elite._update._replace(since=elite._update.version)  # No island can work it out.
        return elite

    @classmethod
    def decoded(cls, problem: Problem, permutation: Permutation) -> Self:
        """It keeps the permutation, since to encode and decode it once more could change the schedule again."""
        elite = cls.of(problem, decode(problem, permutation))
        elite.permutation = permutation
        elite._is_decoded = True
        return elite

    @classmethod
    def restored(cls, problem: Problem, stored: Stored) -> Self:
        placement = lay_out(problem, stored.permutation)
        used = placement.carried > 0
        if stored.starts is None and value_of(problem, placement) < stored.value:
            return cls.decoded(problem, stored.permutation)
        if stored.starts is not None and stored.stays is not None:
            sent = patch_of(placement, used)
            patch = sent._replace(
                spans=stored.stays[0].astype(np.int32), start=stored.starts.copy(), held=stored.stays[1].copy()
            )
            placement = apply(problem, empty_placement(problem), [patch])
        elif stored.starts is not None and len(stored.starts) == used.sum():
            placement.end[used] += stored.starts - placement.start[used]
            placement.start[used] = stored.starts
        return cls.of(problem, placement)

    @cached_property
    def placement(self) -> Placement:
        """It must not be changed."""
        before = self._parent.placement if self._parent else empty_placement(self._problem)
        self._parent = None
        patches = (self._answers[answer].value.patches[patch] for answer, patch in self._update.picks)
        return patched(self._problem, before, patches)

    @cached_property
    def tally(self) -> Tally:
        return tally(self._problem, self.placement)

    @cached_property
    def value(self) -> float:
        return value_from(self._problem, self.tally)

    @property
    def net(self) -> float:
        """This is the value without the charge for changes and the tie-breaks."""
        return self.tally.worth - self._problem.money.weight * self.tally.cost

    @cached_property
    def permutation(self) -> Permutation:
        return encode(self._problem, self.placement)

    def stored(self) -> Stored:
        if self._is_decoded:
            return Stored(self.permutation, self.value)
        used = np.flatnonzero(self.placement.carried)
        stays = np.stack([used, self.placement.held[used]]) if self._problem.has_covers else None
        return Stored(self.permutation, self.value, self.placement.start[used], stays)

    def update(self, afresh: bool) -> tuple[Update, list[Answer[Any]]]:
        """Return an update and its inputs. If `afresh`, they are the whole schedule, for an island that has none."""
        if afresh:
            return Update(None, self._update.version, [(0, 0)]), [self._whole]
        return self._update, self._answers

    @cached_property
    def _whole(self) -> Answer[Patches]:
        return Answer(Patches([patch_of(self.placement, np.asarray(self.placement.carried > 0))]))
