"""Lengths, times and money in an instance, as other programs save them."""

import pyarrow as pa
import pytest
from two_passes import HOUR, MIDNIGHT, plus

from skerry import InputError, read_instance


@pytest.mark.parametrize("length", ["PT7M", "PT420S", "P0DT0H7M0.0S", "6m 60s", "0h7m", "7 min"])
def test_lengths(read, length):
    assert read(antennas=f"antenna,setup\nNome,{length}\nKiel,\n").antennas.setup.tolist() == [420_000, 0]


@pytest.mark.parametrize("length", ["P1M", "PT", "P1Y"])
def test_lengths_that_vary_or_are_missing_are_refused(read, length):
    with pytest.raises(InputError, match="is not a duration"):
        read(antennas=f"antenna,setup\nNome,{length}\nKiel,\n")


@pytest.mark.parametrize(
    "four", ["20260428040000", "202604280400", "20260428_040000", 20260428040000, 20260428040000.0]
)
def test_times_as_digits_alone(four):
    tasks = pa.table({"task": ["a"], "size": [1], "Acquisition time": [four]})
    instance = read_instance(tasks=tasks, windows={"antenna": ["G"], "aos": [four], "los": ["20260428041000"]})
    assert instance.windows.start.tolist() == instance.tasks.release.tolist() == [MIDNIGHT + 4 * HOUR]


@pytest.mark.parametrize("header", ["cost_per_minute", "Price per min"])
@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("$3.50", "$1,200.00", [3.5, 1200]),
        ("3,50 €", "1.200,00\xa0€", [3.5, 1200]),
        ("USD 3.50", " USD 7 ", [3.5, 7]),
        ("£ -", "£7,000", [0, 7000]),
        ("12,- €", "7 €", [12, 7]),
    ],
)
def test_money_as_spreadsheets_save_it(read, header, first, second, expected):
    assert read(**plus("antennas", header, f'"{first}"', f'"{second}"')).windows.cost_per_minute.tolist() == expected


@pytest.mark.parametrize("cells", [("cost_per_pass", "$3", "3 €"), ("cost_per_pass,Currency", "3,USD", "3,NOK")])
def test_two_currencies_are_refused(read, cells):
    with pytest.raises(InputError, match=r"one currency|'Currency'"):
        read(**plus("antennas", *cells))


def test_a_currency_in_a_row_of_units(read):
    antennas = read(antennas="antenna,setup,cost_per_pass\n,min,$\nNome,1,25\nKiel,2,\n").antennas
    assert (antennas.setup.tolist(), antennas.cost_per_pass.tolist()) == ([60_000, 120_000], [25, 0])
