"""The tuned numbers of the construction. A "task" is the size of a typical one."""

from typing import NamedTuple


class BeliefTuning(NamedTuple):
    """These steer belief propagation. Temperatures, noise and the bonus are shares of a typical span's worth."""

    rounds: int = 100
    first_temperature: float = 0.06
    last_temperature: float = 0.009
    noise: float = 0.005  # lets twin antennas differ
    contact_bonus: float = 0.04  # without it, fewer contacts are made than the local search would keep
    most_bonus: float = 2.0  # in tasks
    room_left: float = 0.3  # in tasks: what a contact leaves unused
    end: float = 0.45  # the share of a span, at each end, that has a belief of its own
    tasks_in_end: int = 8  # if it holds so many
    reinforcement: float = 10.0  # how hard each span is pushed the way that it leans
    most_reinforced: float = 6.0  # log odds
    message_inertia: float = 0.55
    spare_for_antenna: float = 0.48  # the most of a span that is given up at each end
    spare_for_transmitter: float = 0.425
    transmitter_loss: float = 0.85  # the antenna finds a use for some of the time that is given up for a transmitter
    hopeless: float = -6.0  # log odds under which a span is dropped
    likely: float = -1.6  # and over which it is loaded


class BalancingTuning(NamedTuple):
    """These say how prices move between rounds."""

    sharpness: float = 8.0  # the share that a task sends to a span falls with this power of its price
    inertia: float = 0.87  # with less, prices and odds swing against each other
    elasticity: float = 0.85  # how far a price falls with more room
    least_shadow: float = 0.5  # lets the budget's shadow price rise from zero
    shadow_step: float = 0.15  # it moves by this power of the expected cost over the budget


class StartTuning(NamedTuple):
    """These say how the work is divided, how the chosen spans are loaded, and when dispatching competes."""

    overlap: float = 2.0  # in typical spans: how far a section reaches into its neighbours
    overlaps_in_section: int = 4  # at least
    fewest_spans: int = 40_000  # in a section; one with fewer saves a second at most, and its borders cost value
    long_section: int = 4  # in shortest stretches
    turns: int = 10  # in which short sections hear of each other
    contacts_in_reach: int = 24  # a task looks at its first so many and, if they are full, at about as many more
    net_weight: float = 4.0  # of the share of its priority that a task nets in a contact, beside that of the room left
    rival_share: float = 0.9  # of the loaded spans' value: what dispatching must reach untuned, to be tuned
    enough: float = 0.97  # of the antennas' time: if dispatching reaches so much, no beliefs are worked out
    rule_trials: int = 24
    rule_share: float = 0.25  # of the construction's time, at most


BELIEFS = BeliefTuning()
BALANCING = BalancingTuning()
STARTS = StartTuning()
