"""Who sends migrants to whom."""

from collections.abc import Sequence

from skerry.islands.settings import Topology


def senders_to(island: int, islands: Sequence[int], topology: Topology) -> list[int]:
    """Those of `islands`, the ones taking part, whose best members `island` receives."""
    if topology == "none" or len(islands) < 2:
        return []
    if topology == "ring":
        return [islands[islands.index(island) - 1]]
    return [other for other in islands if other != island]
