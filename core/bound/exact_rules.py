"""The exact solver's part for `max_gap` and for `--mid-pass`. Times are in the model's ticks."""

from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr, LinearExprT


class Contact(NamedTuple):
    is_used: IntVar
    start: IntVar
    end: LinearExpr


class Transfer(NamedTuple):
    is_sent: IntVar
    length: LinearExprT  # It is 0 unless it is sent.
    release: int
    deadline: int


def add_watch(model: CpModel, contacts: list[tuple[Contact, int]], since: int, until: int, max_gap: int) -> LinearExpr:
    """Return the watch's excess. Each contact comes with its `ttc_length`.

    The check-ins form a circuit from the watch's beginning to its end, and back. The best one leaves just the excess.
    """
    ends: list[LinearExpr | int] = [since, *(contact.end for contact, _ in contacts)]
    starts: list[LinearExpr | int] = [until + max_gap, *(contact.start for contact, _ in contacts)]
    excesses = [model.new_int_var(0, until - since, "") for _ in starts]
    arcs = []
    for earlier, end in enumerate(ends):
        for later, start in enumerate(starts):
            arcs.append((earlier, later, follows := model.new_bool_var("")))
            if earlier != later or not earlier:
                model.add(excesses[later] >= start - end - max_gap).only_enforce_if(follows)
            else:  # A node that follows itself is left out of the circuit.
                contact, length = contacts[later - 1]
                model.add_implication(~follows, contact.is_used)
                model.add(contact.end - contact.start >= length).only_enforce_if(~follows)
    # The first node follows itself only where no check-in is made, since a circuit must then leave out all.
    is_alone = arcs[0][2]
    for earlier, later, follows in arcs[1:]:
        if earlier == later:
            model.add_implication(is_alone, follows)
    model.add_circuit(arcs)
    return LinearExpr.sum(excesses)


def add_turns(model: CpModel, contact: Contact, transfers: list[Transfer], opens: int, due: int) -> list[list[int]]:
    """Require that a contact sends its tasks back to back, each in its own time.

    Return for each task where a solution has its start and its end.
    """
    first = model.new_int_var(opens, due, "")
    last = first + LinearExpr.sum([transfer.length for transfer in transfers])
    intervals = []
    places = []
    for transfer in transfers:
        start, end = (model.new_int_var(max(transfer.release, opens), min(transfer.deadline, due), "") for _ in "se")
        length = model.new_int_var(0, due - opens, "")
        model.add(length == transfer.length)
        intervals.append(model.new_optional_interval_var(start, length, end, transfer.is_sent, ""))
        places.append([start.index, end.index])
        for inside in (first <= start, end <= last, contact.start <= first, last <= contact.end):
            model.add(inside).only_enforce_if(transfer.is_sent)
    model.add_no_overlap(intervals)
    return places
