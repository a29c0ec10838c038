"""The exact solver's part for tasks in pieces. It chooses how long each lasts, and their sizes follow from that."""

import math
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from skerry.core.arrays import Floats, Millis
from skerry.core.model.accounts import DOUBT

SHARES = 2**20
"""On a recorder, a piece counts in so many shares of its task."""

_LARGEST_TERM = 2**44


class Piece(NamedTuple):
    is_sent: IntVar
    length: IntVar  # It is in milliseconds.
    rate: float


def add_cutting(model: CpModel, is_sent: IntVar, pieces: list[Piece], size: float, least: float) -> None:
    """Require that a task which is sent can be cut into these pieces, and that one which is not has none."""
    scale = 2.0 ** math.floor(math.log2(_LARGEST_TERM / (1000 * size)))  # With a power of two, whole rates stay whole.
    needed = math.floor(1000 * size * scale * (1 - DOUBT))
    weights = [min(math.ceil(piece.rate * scale), needed) for piece in pieces]
    sendable = LinearExpr.weighted_sum([piece.length for piece in pieces], weights)
    model.add(sendable >= needed * is_sent)
    most = math.floor(min(size / least * (1 + 2 * DOUBT), len(pieces)))
    model.add(LinearExpr.sum([piece.is_sent for piece in pieces]) <= most * is_sent)


def add_shares(model: CpModel, is_sent: IntVar, pieces: list[Piece], size: float, least: float) -> list[IntVar]:
    """Return the shares of its task that each piece stores. They are rounded down, so each piece may lose one."""
    shares = [model.new_int_var(0, SHARES, "") for _ in pieces]
    for share, piece in zip(shares, pieces, strict=True):
        per_ms = math.ceil(SHARES * SHARES * min(piece.rate / 1000 / size * (1 + DOUBT), 1.0))
        model.add(SHARES * share <= per_ms * piece.length)
        model.add(share >= math.floor(SHARES * least / size * (1 - DOUBT)) * piece.is_sent)
    model.add(LinearExpr.sum(shares) >= (SHARES - len(pieces) - 1) * is_sent)
    return shares


def sizes_of(lengths: Millis, rates: Floats, size: float, least: float) -> Floats:
    """Return the sizes of a task's pieces, given in order of time. The first send all they can, which stores least."""
    spare = np.maximum(lengths * rates / 1000 - least, 0.0)
    beyond_least = size - least * len(lengths)
    if np.floor(spare + DOUBT).sum() >= beyond_least and size % 1 == least % 1 == 0:  # Whole units will do.
        spare = np.floor(spare + DOUBT)
    return np.asarray(least + np.clip(beyond_least - (np.cumsum(spare) - spare), 0.0, spare))
