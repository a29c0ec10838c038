import math

import numpy as np
import pytest

from skerry.core.bound.precision import Precision


def precision_of(*priorities):
    return Precision(np.array(priorities, float))


@pytest.mark.parametrize(
    ("priorities", "computed", "floored"),
    [
        ((1100.1, 2.6, 0.3), 1102.79, 1102.7),
        ((0.1, 0.2), 0.1 + 0.2, 0.3),
        ((0.1, 0.7), 0.1 + 0.7, 0.8),  # the sum comes out under 0.8
        ((50, 150), 199.9, 150),
        ((1e12, 1, 2), 1e12 + 2.9, 1e12 + 2),
    ],
)
def test_a_bound_is_rounded_down_to_what_a_schedule_can_be_worth(priorities, computed, floored):
    assert precision_of(*priorities).floor(computed) == floored


@pytest.mark.parametrize("small", [1, 0.25, 0.001, math.pi])
def test_a_huge_priority_does_not_widen_the_tolerance(small):
    precision = precision_of(1e12, small, 2 * small)
    assert not precision.meets(1e12 + small, 1e12 + 2 * small)
    assert precision.meets(1e12 + 2 * small, 1e12 + 2 * small)


@pytest.mark.parametrize("priorities", [(0.1, 0.2), (math.pi, math.e)])
def test_the_order_of_a_sum_neither_hides_an_optimum_nor_shows_a_fault(priorities):
    precision = precision_of(*priorities)
    for value in np.nextafter(sum(priorities), [0, 99]):
        assert precision.meets(value, precision.total) and not precision.exceeds(value, precision.total)
    assert precision.exceeds(precision.total + 0.1, precision.total)


def test_a_bound_without_a_unit_is_written_rounded_up():
    precision = precision_of(math.pi, math.e)
    assert precision.written(1000.0, 1012.3412345678) == 1012.35
    assert precision.written(1000.0, 1000.0012341) == 1000.001235


@pytest.mark.parametrize(
    ("priorities", "least_price", "value", "bound"),
    [
        ((1e12, 80, 70), math.inf, 1e12 + 150, 1e12 + 160),
        ((1e12, 1e12), math.inf, 0.001, 0.002),  # both have nearly lost their worth
        ((1e12,), 10, 1e12 - 20, 1e12 - 10),
    ],
)
def test_a_net_meets_no_bound_that_leaves_room_for_a_gain(priorities, least_price, value, bound):
    precision = Precision(np.array(priorities), is_net=True, least_price=least_price)
    assert not precision.meets(value, bound)
    assert precision.written(value, bound) >= bound
