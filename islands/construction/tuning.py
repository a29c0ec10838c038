"""The tuned numbers of the construction. A "task" is the size of a typical one."""

from typing import NamedTuple


class BeliefTuning(NamedTuple):
    """These steer belief propagation. Temperatures and noise are shares of a typical span's worth."""

    rounds: int = 100
    first_temperature: float = 0.06
    last_temperature: float = 0.009
    noise: float = 0.005  # This lets twin antennas differ.
    reinforcement: float = 10.0  # Each span is pushed so hard the way that it leans.
    message_inertia: float = 0.55
    spare_for_antenna: float = 0.48  # At most this share of a span is given up at each end.
    spare_for_transmitter: float = 0.425
    hopeless: float = -6.0  # A span is dropped under these log odds,
    likely: float = -1.6  # and loaded over these.


class BalancingTuning(NamedTuple):
    """These say how prices move between rounds."""

    sharpness: float = 8.0  # The share that a task sends to a span falls with this power of its price.
    inertia: float = 0.87  # With less, prices and odds swing against each other.
    elasticity: float = 0.85  # This says how far a price falls with more room.
    least_shadow: float = 0.5  # This lets the budget's shadow price rise from zero.
    shadow_step: float = 0.15  # It moves by this power of the expected cost over the budget.


class StartTuning(NamedTuple):
    """These say how the work is divided, how the chosen spans are loaded, and when dispatching competes."""

    overlap: float = 2.0  # A section reaches so many typical spans into its neighbours.
    overlaps_in_section: int = 8  # In a shorter one, the borders lose more than a cooling makes up for.
    fewest_spans: int = 40_000  # A section with fewer saves a second at most, and its borders cost value.
    long_section: int = 4  # A section is long from so many shortest stretches on.
    turns: int = 10  # Short sections hear of each other so many times.
    contacts_in_reach: int = 24  # A task looks at its first so many and, if they are full, at about as many more.
    net_weight: float = 4.0  # What a task nets in a contact weighs so much beside the room that is left there.
    rival_share: float = 0.9  # Dispatching is tuned if it reaches this share of the loaded spans' value untuned.
    enough: float = 0.97  # If it reaches this share of the antennas' time, no beliefs are worked out.
    rule_trials: int = 24
    rule_share: float = 0.25  # Tuning takes at most this share of the construction's time.


BELIEFS = BeliefTuning()
BALANCING = BalancingTuning()
STARTS = StartTuning()
