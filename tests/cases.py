"""Tiny instances whose optima are known."""

from collections import namedtuple

from instances import build_instance

Case = namedtuple("Case", "instance optimum window_first_best")
"""`window_first_best` is the most that the paper's decoder makes of any permutation."""

CASES = {
    "deadlines": Case(
        build_instance(
            [
                ("just-in-time", "A", 100, 5, 100, 200),
                ("released-late", "A", 10, 50, 301, 900),
                ("due-early", "A", 10, 50, 0, 199),
                ("any-time", "A", 100, 1, 0, 900),
                ("too-large", "A", 101, 50, 0, 900),
            ],
            [("first", "A", "G", 100, 200), ("second", "A", "G", 300, 400)],
        ),
        optimum=6,
        window_first_best=6,
    ),
    "early-window-blocks": Case(
        build_instance(
            [("cheap", "A", 10, 1), ("dear", "B", 10, 100)], [("first", "A", "G", 0, 10), ("second", "B", "G", 1, 11)]
        ),
        optimum=100,
        window_first_best=1,
    ),
    "later-window-goes-first": Case(
        build_instance(
            [("long", "A", 60, 5), ("short", "B", 30, 4)], [("outer", "A", "G", 0, 100), ("inner", "B", "G", 10, 40)]
        ),
        optimum=9,
        window_first_best=5,
    ),
    "one-transmitter": Case(
        build_instance(
            [("best", "A", 100, 10), ("next", "A", 100, 9), ("half", "A", 50, 3)],
            [("first", "A", "G", 0, 100), ("second", "A", "H", 50, 150)],
        ),
        optimum=13,
        window_first_best=13,
    ),
    "set-up-and-rate": Case(
        build_instance(
            [("large", "A", 160, 7), ("small", "B", 60, 3), ("medium", "B", 80, 2)],
            [("first", "A", "G", 0, 100), ("second", "B", "G", 60, 150)],
            [("G", 2, 20)],
        ),
        optimum=10,
        window_first_best=10,
    ),
    "share-the-overlap": Case(
        build_instance(
            [("dense", "A", 40, 9), ("filler", "A", 60, 2), ("left", "B", 50, 8), ("right", "B", 50, 8)],
            [("first", "A", "G", 0, 110), ("second", "B", "G", 50, 160)],
            [("G", 1, 10)],
        ),
        optimum=25,
        window_first_best=11,
    ),
}


RULE_CASES = {
    "gap-between-contacts": (
        build_instance(
            [("long", "A", 60, 5), ("short", "A", 30, 2), ("b", "B", 80, 6), ("c", "C", 50, 4)],
            [("first", "A", "G", 0, 100), ("second", "B", "G", 110, 200), ("third", "C", "G", 240, 300)],
            [("G", 1, 10, 40)],
        ),
        15,
    ),
    "least-length": (
        build_instance(
            [("brief", "A", 10, 8), ("long", "B", 70, 5), ("short", "B", 30, 3), ("c", "C", 20, 9)],
            [("first", "A", "G", 0, 70), ("second", "B", "G", 20, 130), ("too-short", "C", "G", 200, 250)],
            [("G", 1, 0, 0, 60)],
        ),
        13,
    ),
    "outage-in-a-window": (
        build_instance(
            [
                *[("before", "A", 60, 4), ("after", "A", 90, 5), ("across", "A", 100, 9)],
                *[("large", "B", 90, 7), ("small", "B", 80, 3), ("elsewhere", "C", 90, 2)],
            ],
            [("cut", "A", "G", 0, 200), ("late", "B", "H", 0, 100), ("untouched", "C", "H", 100, 200)],
            [("G", 1, 10), ("H", 1, 10)],
            outages=[(None, "G", 70, 100), ("B", None, 0, 20), ("C", "G", 100, 200)],
        ),
        10,
    ),
    "booked-contact": (
        build_instance(
            [
                *[("a-small", "A", 50, 1), ("a-large", "A", 70, 9), ("b-large", "B", 150, 20)],
                *[("b-small", "B", 90, 6), ("c-small", "C", 50, 3), ("c-large", "C", 52, 8)],
            ],
            [("booked", "A", "G", 0, 100), ("free", "B", "G", 20, 180), ("moved", "C", "G", 300, 400)],
            [("G", 1, 10)],
            bookings=[("booked", 20, 80), ("moved", 298, 350)],
        ),
        10,
    ),
}
"""An instance and its optimum for each of the operators' rules."""
