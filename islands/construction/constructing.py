"""The driver's side of the construction: the islands choose the spans by sections, and then load them by satellites."""

import time
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from skerry.core.decode.decoder import decode, encode, within_budget
from skerry.core.schedule.patches import Patch, patch_of, patched
from skerry.core.schedule.placement import empty_placement, value_of
from skerry.islands.construction.dispatching import Rule, dispatched, tuned_rule
from skerry.islands.construction.homes import homes
from skerry.islands.construction.loading import loaded
from skerry.islands.construction.sections import Begin, Progress, Section, Settle, with_home_tasks
from skerry.islands.construction.tuning import STARTS
from skerry.islands.model.elites import Elite
from skerry.islands.model.epochs import Exchange, Outcome
from skerry.islands.model.jobs import Answer, Call, Site
from skerry.islands.model.state import beats
from skerry.islands.regions.tuning import REGIONS
from skerry.islands.search.work import Pace


class Built(NamedTuple):
    patches: list[Patch]  # There is one, for the empty schedule.
    value: float


class Construction(Exchange):
    def run(self) -> Outcome:
        """Construct a schedule. The greedy one stays the elite if it is better."""
        elites = self.state.elites
        if not len(self.problem.opens):
            return Outcome(elites)
        begun, decided = self._decide()
        lost = begun.keys() - decided.keys()
        if not decided or (lost and self.epoch.seconds is None):
            return Outcome(elites, lost=lost)

        # Each loader draws on the whole ledger, which is sound only while no row is shared among satellites.
        loaders = self.team[: 1 if self.problem.ledger["is_shared"].any() else self.settings.most_regions]
        inputs = list(decided.values())
        calls = {island: Call(partial(_load, place, len(loaders)), inputs) for place, island in enumerate(loaders)}
        patience = None if self.epoch.seconds is None else 0.0
        built = list(self._ask(calls, patience).values())
        loaded_value = sum(answer.value.value for answer in built)
        rule = None
        if sum(answer.value.dispatched for answer in begun.values()) > STARTS.rival_share * loaded_value:
            rule = self._tuned_rule()
        # The decoder attends to the gaps that the chosen spans leave.
        if rule or self.problem.money.stake or not beats(loaded_value, self.state.best):
            whole = self._ask({self.team[0]: Call(partial(_best_whole, rule), built)}, patience)
            built = list(whole.values()) or built

        constructed = Elite(self.problem, None, [(answer, 0) for answer in built])
        value = sum(answer.value.value for answer in built)
        prices = [price for answer in inputs for price in answer.value.shadow_prices]
        return Outcome(
            [constructed if beats(value, elite) else elite for elite in elites],
            shadow_price=float(np.mean(prices or [0.0])),
        )

    def _decide(self) -> tuple[dict[int, Answer[Progress]], dict[int, Answer[Progress]]]:
        """Return the islands' first answers, and their last."""
        began = time.monotonic()
        seconds = self.epoch.seconds
        sections = self._sections()
        stretch = len(self.problem.opens) / self.settings.most_stretches
        first, *others = (section for own in sections.values() for section in own)
        is_short = others and first.last < STARTS.long_section * stretch
        reach = int(STARTS.long_section * stretch) if is_short else 0
        salt = self.settings.salt(self.epoch.number)
        calls = {island: Call(Begin(island, own, salt, reach, seconds)) for island, own in sections.items()}
        begun = answers = self._ask(calls, seconds)

        room = sum(offer.room for answer in begun.values() for offer in answer.value.offers)
        turn = 0
        while is_short and turn < STARTS.turns:
            turn += 1
            share = None
            if seconds:  # Turns whose time has passed are left out.
                elapsed = time.monotonic() - began
                turn = min(max(turn, int(STARTS.turns * elapsed / seconds)), STARTS.turns)
                share = max(seconds - elapsed, 1e-3) / (STARTS.turns + 1 - turn)
            calls = {}
            for island in answers:
                since = sections[island][0].since - reach
                until = sections[island][-1].until + reach
                near = [at for at in answers if since <= sections[at][-1].last and sections[at][0].first <= until]
                calls[island] = Call(Settle(island, room, turn / STARTS.turns, share), [answers[at] for at in near])
            answers = {island: answer for island, answer in self._ask(calls, share).items() if answer.value}
        return begun, answers

    def _tuned_rule(self) -> Rule | None:
        """Return the median of the rules that the islands tune, each on its first section."""
        salt = self.settings.salt(self.epoch.number)
        seconds = self.epoch.seconds and STARTS.rule_share * self.epoch.seconds
        calls = {island: Call(partial(_tune, own[0], salt, seconds)) for island, own in self._sections().items()}
        rules = [answer.value for answer in self._ask(calls, seconds).values()]
        return Rule(*np.median(rules, axis=0)) if rules else None

    def _sections(self) -> dict[int, list[Section]]:
        """Return those of each island that takes part."""
        opens = self.problem.opens
        sample = slice(None, None, len(opens) // 1000 + 1)
        overlap = int(STARTS.overlap * np.median(self.problem.closes[sample] - self.problem.earliest[sample]))
        overlapping = np.mean(opens.searchsorted(opens[sample] + overlap, "right") - np.arange(len(opens))[sample])
        most = min(
            int(len(opens) / max(STARTS.overlaps_in_section * overlapping, STARTS.fewest_spans)),
            self.settings.most_regions,
        )
        team = self.team[: max(1, min(most, self.settings.side_by_side(len(self.team))))]
        in_turn = max(1, min(round(self.settings.rows / REGIONS.usual_rows), most) // len(team))
        edges = np.linspace(0, len(opens), len(team) * in_turn + 1, dtype=int).tolist()
        sections = []
        for first, last in pairwise(edges):
            since, until = opens.searchsorted([opens[first] - overlap, opens[last - 1] + overlap + 1]).tolist()
            sections.append(Section(since, first, last, until))
        return {island: sections[place * in_turn : (place + 1) * in_turn] for place, island in enumerate(team)}

    def _ask(self, calls: dict[int, Call], seconds: float | None) -> dict[int, Answer[Any]]:
        return self.ask(list(calls), lambda island, _: calls[island], seconds)


def _load(share: int, shares: int, site: Site, *decided: Progress) -> Built:
    """This job loads the contacts of one share of the satellites."""
    contacts = np.concatenate([np.empty((0, 3), np.int64), *(own for each in decided for own in each.contacts)])
    patch, value = loaded(site.problem, contacts, share, shares)
    return Built([patch], value)


def _tune(section: Section, salt: int, seconds: float | None, site: Site) -> Rule:
    sample = with_home_tasks(site.problem, section, homes(site.problem, salt))
    return tuned_rule(sample, salt + section.first, Pace(None, seconds, site.should_stop))


def _best_whole(rule: Rule | None, site: Site, *built: Built) -> Built:
    """This job saturates what was loaded, and returns that or the rule's schedule, whichever is better."""
    problem = site.problem
    rivals = [patched(problem, empty_placement(problem), [each.patches[0] for each in built])]
    if rule:
        rivals.append(dispatched(problem, rule))
    saturated = (decode(problem, within_budget(problem, encode(problem, each))) for each in rivals)
    best = max(saturated, key=partial(value_of, problem))
    return Built([patch_of(best, best.carried > 0)], value_of(problem, best))
