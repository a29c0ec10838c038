"""A sort for kernels: it needs no memory, and compiles in a fraction of the time that Numba's own takes."""

from typing import Any

from numpy.typing import NDArray

from skerry.core.jit import step


@step
def sort_by_key(keys: NDArray[Any], items: NDArray[Any], count: int) -> None:
    """Shell-sort the first `count` keys into ascending order, and the items along with them."""
    gap = 1
    while gap < count // 6:
        gap = gap * 9 // 4 + 2
    while gap > 0:
        for index in range(gap, count):
            key, item, slot = keys[index], items[index], index
            while slot >= gap and keys[slot - gap] > key:
                keys[slot], items[slot] = keys[slot - gap], items[slot - gap]
                slot -= gap
            keys[slot], items[slot] = key, item
        gap = 0 if gap == 1 else max(1, (gap - 1) * 4 // 9)
