"""The tuned numbers of the local search. None has a unit: a "task" is the size or the worth of a typical one."""

from typing import NamedTuple


class AnnealingTuning(NamedTuple):
    """These say how the search cools, and weigh the two terms that guide it beside the value."""

    first_temperature: float = 0.2  # The temperatures are in tasks.
    last_temperature: float = 0.003
    ungrouping: float = 0.25  # In this last part of the way to frozen, groups of like tasks dissolve.
    scans_remembered: int = 2  # A large draft remembers the plans that failed for so many scans.
    first_room_weight: float = 0.92  # Spare room counts as value at this share of its price.
    last_room_weight: float = 0.7
    last_room_weight_with_limits: float = 0.3  # A price may then be a limit's, which room does not earn.
    pooling: float = 18.0  # Gathering room in one contact earns this, over the square of the tasks in a contact.
    most_pooling: float = 3.0
    pool_tasks: float = 2.5  # Room for so many tasks is rewarded.


class PricingTuning(NamedTuple):
    """These say what room in a contact is held to be worth, and what money is."""

    inertia: float = 0.8  # A contact's old price weighs so much beside its new one.
    cutoff_markup: float = 1.1  # This makes up for the room weight, so that tasks under the cut-off do not pay.
    rehoming_markup: float = 1.4  # Contacts take in a displaced task at more than their price.
    least_price: float = 2.5  # Where money is at stake, the heat takes room to be worth so many weak tasks at least.
    thrift: float = 0.2  # A contact's cost counts for at least so many tasks, so that the cheaper of equals is found.
    reserve: float = 1.0  # The shadow price keeps the spending so many typical contacts under the budget,
    most_reserve: float = 0.05  # but no more than this share of it.
    shadow_step: float = 0.05  # The shadow price moves by at most this share in a scan.
    first_shadow: float = 0.4  # The shadow price begins at this share of what a unit of money has brought.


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
    attend: float = 0.3
    insist: float = 0.3
    place_if_sent: float = 0.2  # Unsent tasks are always tried.


class MoveTuning(NamedTuple):
    """These say how far the large moves reach, and how they are judged."""

    leniency: float = 2.0  # A large move is judged so many times hotter than a small one.
    tolerance: float = 0.48  # A contact may miss its planned length by so many tasks.
    spare_share: float = 0.85  # Room that is left after filling counts at this share of its usual value,
    most_spare: float = 1.9  # and only up to so many tasks.
    least_noise: float = 0.1  # A contact is filled this far from the order of density, or it would always get one load.
    most_noise: float = 4.0  # An intrusion adds up to so much.
    nudge_tasks: float = 0.5  # A nudge takes one task's time, and up to this times the root of the contact's tasks.
    least_nudge: float = 0.6  # One that would gain less time than so many tasks' is not tried.
    nudge_markup: float = 1.1  # A neighbour keeps its time if that is worth so many times more to it.
    most_ejections: int = 64  # A chain displaces so many contacts at most,
    most_loss: float = 3.0  # and never loses more than so many tasks on the way.
    tabu: float = 100.0  # To displace a contact that the same chain has loaded costs so many times its worth.
    shifted: float = 0.3  # This share of the unsent tasks is tried out of turn, where the order of sending matters.


class ResequencingTuning(NamedTuple):
    """These shape the main large move. Lengths count in that of the span at which it begins."""

    interval: float = 3.0  # This is under an orbit, so a satellite seldom comes twice and the estimates add up.
    repair_interval: float = 3.4  # So much is planned afresh on the antenna that a satellite was taken from.
    cells_per_span: int = 20
    shuffle: float = 0.25  # This lets close spans change places, or some orders would never be tried.
    retry_chance: float = 0.3  # The plan that was tried last with a span is tried again with this chance.
    weak_yield: float = 0.92  # A span rests if it yields under this share of what a cell does in the best plan.
    plans_of_rest: int = 8
    takeover_chance: float = 0.25  # With this chance a span is considered although its satellite is busy elsewhere.
    takeover_cost: float = 0.2  # That is deemed to cost so many tasks,
    takeover_penalty: float = 0.15  # and so many more with each try.
    jitter: float = 6.0  # So many temperatures of noise let nearly equal plans take turns.


class PieceTuning(NamedTuple):
    """These shape the moves for tasks that go in pieces."""

    sending_chance: float = 0.4
    giving_up_chance: float = 0.1
    shifting_chance: float = 0.2  # With more, pieces drift later than they are pulled back, and fill the recorder.
    forcing_chance: float = 0.6  # With this chance a task that is sent takes its share of the limits from any other.
    heat: float = 4.0  # These moves are judged so many times hotter, since such a task is many times the usual size.
    heat_per_task: float = 0.5  # To send or give up a task adds so much heat for each typical task of its size.
    warmth: float = 2.0  # A problem with pieces is cooled so many times hotter all the way.
    warming: float = 3.0  # It gets this times their share of its size of that, at most all.
    swapped: int = 6  # A task that is sent looks at so many others, and the weaker ones are given up.
    compared: int = 3  # The best of so many tasks is tried, to be finished sooner.
    least_density: float = 2.0  # An unsent task must be worth so many typical prices to be given a span of its own.
    least_gain: float = 0.5  # A task must gain up to so many typical prices, at random, to be finished sooner,
    least_gain_in_tasks: float = 3.0  # and so many tasks besides.
    widening_chance: float = 0.05  # A step widens a span with this chance,
    dear: float = 2.5  # and thinks of it wherever room costs more than so many typical prices,
    free: float = 0.3  # or less than so many.
    contested: float = 0.7  # Time that others have is then deemed to cost from so many to one more.
    modest_chance: float = 0.25  # With this chance a span is widened by less than would be of use.
    pushing: float = 0.5  # To push out a piece that can go later costs at most this share of its task's density.
    whole_chance: float = 0.5  # With this chance a task that fits a span and is not split is searched as a whole.
    cutting: float = 1.0  # A smaller one is cut with this chance, times the square of its share of its longest span.
    split_loss: float = 0.04  # Each piece costs so many tasks.
    split_fading: float = 0.25  # That fades by this power. It outlasts the heat, so pieces that can join do.


class CheckInTuning(NamedTuple):
    """These say how the successor of a lost check-in is chosen. Losses are in tasks."""

    claiming_chance: float = 0.1  # With this chance a contact that is there is thought of with all of its span.
    claim: float = 2.0  # To claim time is deemed to lose about so much,
    remainder: float = 1.0  # and to leave some of the lapse to a further check-in at least so much.
    noise: float = 0.3


class ListTuning(NamedTuple):
    """These say how much of a problem a draft holds."""

    spans_per_task: int = 64  # A task lists so many, those nearest to its own.
    new_pieces: int = 3  # A task in pieces has rows for so many more than it has, and than its size calls for.
    groups_in_contact: int = 7  # Where a contact has more tasks, those that are alike move together.
    spans_per_window: int = 8  # About so many of a window's spans are searched at a time.
    tasks_per_contact: int = 1024  # A contact lists about so many of its own, and as many unsent ones.


ANNEALING = AnnealingTuning()
PRICING = PricingTuning()
CHANCES = Chances()
MOVES = MoveTuning()
RESEQUENCING = ResequencingTuning()
PIECES = PieceTuning()
CHECK_INS = CheckInTuning()
LISTS = ListTuning()
