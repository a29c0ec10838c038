"""The tuned numbers of the local search. None has a unit: a "task" is the size or the worth of a typical one."""

from typing import NamedTuple


class AnnealingTuning(NamedTuple):
    """These say how the search cools, and weigh the two terms that guide it beside the value."""

    first_temperature: float = 0.2  # in tasks
    last_temperature: float = 0.003
    full_contact: int = 6  # tasks; with more, heat mostly scrambles the loads, so a large draft starts colder
    frozen: float = 0.995  # from here on, large contacts are packed exactly
    ungrouping: float = 0.25  # the last part of the way to frozen, in which groups of like tasks dissolve
    scans_remembered: int = 2  # by a large draft, of the plans that failed
    first_room_weight: float = 0.92  # the share of its price at which spare room counts as value
    last_room_weight: float = 0.7
    last_room_weight_with_limits: float = 0.3  # a price may then be a limit's, which room does not earn
    pooling: float = 18.0  # the reward for gathering room in one contact, over the square of the tasks in a contact
    most_pooling: float = 3.0
    pool_tasks: float = 2.5  # the room up to which it is rewarded


class PricingTuning(NamedTuple):
    """These say what room in a contact is held to be worth, and what money is."""

    inertia: float = 0.8  # the weight of a contact's old price beside its new one
    cutoff_markup: float = 1.1  # makes up for the room weight, so that tasks under the cut-off do not pay for room
    piece_markup: float = 2.0  # on a piece's density, since to lose it is to lose its whole task
    rehoming_markup: float = 1.4  # contacts take in a displaced task at more than their price: they drop better ones
    least_price: float = 0.7  # of the density of a weak task, where money is at stake
    thrift: float = 0.2  # in tasks: the least that a contact's cost counts for, so that the cheaper of equals is found
    reserve: float = 1.0  # in typical contacts: how far under the budget the shadow price keeps the spending
    most_reserve: float = 0.05  # of the budget
    shadow_step: float = 0.05  # the share by which the shadow price moves in a scan, at most
    first_shadow: float = 0.4  # of the worth that a unit of money has brought so far


class Chances(NamedTuple):
    """Each move has this chance in a visit to a span. Its rivals share the first two, to spread those over time."""

    resequence: float = 2.0
    intrude_if_idle: float = 0.3
    intrude_if_used: float = 0.16
    nudge: float = 0.5
    replace: float = 0.5
    change_pieces: float = 0.5
    finish_if_idle: float = 0.5
    admit: float = 0.5
    place_if_sent: float = 0.2  # unsent tasks are always tried


class MoveTuning(NamedTuple):
    """These say how far the large moves reach, and how they are judged."""

    leniency: float = 2.0  # how much hotter than a small move a large one is judged
    tolerance: float = 0.48  # in tasks: by how much a contact may miss its planned length
    spare_share: float = 0.85  # of its usual value, at which room that is left after filling counts
    most_spare: float = 1.9  # in tasks
    least_noise: float = 0.1  # how far a contact that is being filled departs from the order of density
    most_noise: float = 4.0
    nudge_tasks: float = 0.5  # times the root of a contact's tasks: the most time that a nudge takes, beyond one task's
    least_nudge: float = 0.6  # in tasks
    nudge_markup: float = 1.1  # a neighbour keeps its time if that is worth so many times more to it
    most_ejections: int = 64  # in a chain
    most_loss: float = 3.0  # in tasks, at any point of a chain
    tabu: float = 100.0  # times its worth, to displace a contact that the same chain has loaded


class ResequencingTuning(NamedTuple):
    """These shape the main large move. Lengths count in that of the span at which it begins."""

    interval: float = 3.0  # under an orbit, so that a satellite seldom comes twice and the estimates are independent
    repair_interval: float = 3.4  # on the antenna that a satellite was taken from
    cells_per_span: int = 20
    shuffle: float = 0.25  # lets close spans change places
    retry_chance: float = 0.3  # of a plan that has failed
    weak_yield: float = 0.92  # of what a cell yields in the best plan; a span under it rests
    plans_of_rest: int = 8
    takeover_chance: float = 0.25  # that a span is considered although its satellite is sending to another antenna
    takeover_cost: float = 0.2  # in tasks
    takeover_penalty: float = 0.15  # added to that with each try
    jitter: float = 6.0  # in temperatures; it lets nearly equal plans take turns


class PieceTuning(NamedTuple):
    """These shape the moves for tasks that go in pieces."""

    sending_chance: float = 0.4
    giving_up_chance: float = 0.1
    heat: float = 4.0  # times the temperature, since such a task is many times the typical size
    least_density: float = 2.0  # in typical prices, for an unsent one to be given a span of its own
    least_gain: float = 0.5  # the same, for each unit of size, at random
    opening_chance: float = 0.05  # of a new contact, in each step; and always where no contact can take more
    noise: float = 0.4  # on what room costs
    whole_chance: float = 0.5  # that one which fits a span, and is not split, is searched as a whole task
    split_loss: float = 0.04  # in tasks, for each piece
    split_fading: float = 0.25  # as a power: it outlasts the heat, so that pieces which can join do


class ListTuning(NamedTuple):
    """These say how much of a problem a draft holds."""

    spans_per_task: int = 64  # those nearest to its own
    groups_in_contact: int = 7  # where its tasks are more, those that are alike move together
    spans_per_window: int = 8  # about so many of them are searched at a time
    tasks_per_contact: int = 1024  # about so many of its own, and as many unsent ones


ANNEALING = AnnealingTuning()
PRICING = PricingTuning()
CHANCES = Chances()
MOVES = MoveTuning()
RESEQUENCING = ResequencingTuning()
PIECES = PieceTuning()
LISTS = ListTuning()
