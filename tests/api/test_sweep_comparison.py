import numpy as np
import pytest
from scipy import stats

from skerry.report.comparison import differences, interval_of, summed_up
from skerry.report.sweep_data import median_curve
from skerry.tables.runs import COLUMNS, Sweep, distinct


def runs(nets, instance="day", **setting):
    usual = dict.fromkeys(COLUMNS) | {"instance": instance, "algorithm": "gssa", "status": "ok"}
    return [usual | {"seed": seed, "net": net, "value": net} | setting for seed, net in enumerate(nets)]


def compared(rows, *options):
    varied = {name: distinct(row[name] for row in rows) for name in ("algorithm", "budget", *options)}
    return differences(Sweep(rows, {}, varied, [], {}))


def test_the_interval_is_that_of_a_paired_test():
    ours, theirs = np.random.default_rng(0).normal(100, 5, (2, 7))
    assert interval_of(list(ours - theirs)) == pytest.approx(tuple(stats.ttest_rel(ours, theirs).confidence_interval()))


@pytest.mark.parametrize(
    ("nets", "expected"),
    [
        ([101, 202, 303], ("3", "+2.00", "-0.48 to +4.48", "+1.00%", "cannot be told from noise")),
        ([109, 210, 311], ("3", "+10.00", "+7.52 to +12.48", "+5.00%", "higher value, beyond noise")),
        ([97, 197], ("2", "-3.00", "-3.00 to -3.00", "-2.00%", "lower value, beyond noise")),
        ([100, 200, 300], ("3", "+0.00", "+0.00 to +0.00", "+0.00%", "the same value with every seed")),
        ([150], ("1", "+50.00", "-", "+50.00%", "one seed cannot tell")),
    ],
)
def test_seeds_are_paired_and_the_first_value_given_is_the_baseline(nets, expected):
    (row,) = compared(runs([100, 200, 300], population=16) + runs(nets, population=4), "population")
    assert row == ("day", "gssa, population 4", "population 16", *expected)


def test_runs_that_did_not_finish_stay_out_and_missed_requirements_are_told():
    rows = runs([1, 2, 3], islands=1) + runs([5, 6, 99], islands=2, unmet=1)
    rows[-1]["status"] = "stopped"
    (row,) = compared(rows, "islands")
    assert (row.seeds, row.verdict) == ("2", "higher value, beyond noise; misses more requirements")


def test_one_option_differs_at_a_time_and_those_that_change_together_are_one():
    rows = [
        run
        for algorithm, generations in (("paper-ga", 100), ("paper-gssa", 1))
        for mutation in (0.1, 0.5)
        for run in runs([1], algorithm=algorithm, generations=generations, mutation=mutation)
    ]
    assert [row[1:3] for row in compared(rows, "generations", "mutation")] == [
        ("paper-gssa, generations 1, mutation 0.1", "paper-ga, generations 100"),
        ("paper-gssa, generations 1, mutation 0.5", "paper-ga, generations 100"),
        ("paper-ga, generations 100, mutation 0.5", "mutation 0.1"),
        ("paper-gssa, generations 1, mutation 0.5", "mutation 0.1"),
    ]


def test_instances_of_any_scale_weigh_the_same_in_the_overall_difference():
    rows = runs([10, 10], "small", islands=1) + runs([11, 11], "small", islands=2)
    rows += runs([1000, 1000], "large", islands=1) + runs([1020, 1040], "large", islands=2)
    overall = compared(rows, "islands")[-1]
    assert (overall.instance, overall.difference, overall.interval) == ("all instances", "+6.50%", "+0.15% to +12.85%")


def test_the_best_and_the_mean_are_both_nets():
    rows = runs([20, 25, 21])
    for row, value in zip(rows, (40, 26, 42), strict=True):
        row["value"] = value
    assert [summed_up(rows)[name] for name in ("best", "seed", "net", "value")] == [25, 1, 22, 36]


def test_a_curve_begins_when_every_run_has_a_schedule_and_holds_the_last_net_of_one_that_ended():
    histories = [[[0.1, 1], [1, 10]], [[0.5, 2], [2, 20]], [[0.2, 3], [4, 30]]]
    curve = median_curve(list(map(np.array, histories)))
    assert (curve[0], curve[-1]) == ([0.5, 1.5, 2, 2.5], [4, 15, 20, 25])
    assert {row[2] for row in curve if 1 <= row[0] < 2} == {3}
