"""Pieces and satellites' limits as users meet them: in tables, results, re-plans and stored runs."""

import shutil
import threading
from pathlib import Path

import pyarrow.csv
import pytest
from results import cells

import skerry
from skerry.islands.regions.tuning import RegionTuning

QUICK = {"generations": 4, "islands": 1}
FIXTURES = Path(__file__).parents[1] / "fixtures"
STRIP = "task,satellite,size,priority,release,min_piece\nstrip,A,240,9,0,20"
PIECES = "task", "window", "size", "worth"


def test_a_task_longer_than_any_pass_goes_in_pieces_and_counts_once(plan):
    result = plan(tasks=STRIP.replace("240", "270"))
    assert cells(result.schedule, *PIECES) == [("strip", "W1", 90, 0), ("strip", "W2", 90, 0), ("strip", "W3", 90, 9)]
    counts = result.summary["counts"]
    assert (result.value, counts["scheduled"], counts["pieces"], result.summary["latency"]["median"]) == (9, 1, 3, 500)


@pytest.mark.parametrize(("size", "least"), [(271, 20), (190, 70), (100, 91)])
def test_no_piece_is_sent_of_a_task_that_cannot_be_finished(size, least, plan):
    result = plan(tasks=f"task,satellite,size,min_piece\nstrip,A,{size},{least}")
    assert (len(result.contacts), len(result.unscheduled)) == (0, 1)


def test_of_equal_schedules_it_takes_the_one_with_fewer_pieces(plan):
    windows = "satellite,antenna,start,end\nA,G,0,40\nA,G,100,140\nA,G,200,240\nA,G,300,400\nA,G,500,600"
    result = plan(tasks=STRIP.replace("240", "170"), windows=windows, antennas="antenna,setup\nG,10")
    assert len(result.schedule) == 2


@pytest.mark.parametrize(
    ("satellites", "reason"),
    [
        ("satellite,storage\nA,70", "recorder full"),
        ("Spacecraft,Max TX (min),Orbit period (h)\nA,1,1", "transmitter's time spent"),
    ],
)
def test_a_limit_is_told_from_a_lack_of_room(satellites, reason, plan):
    assert cells(plan(satellites=satellites).unscheduled, "task", "reason") == [("c", reason)]


@pytest.mark.parametrize(
    ("tables", "options", "reason"),
    [
        ({"tasks": STRIP + "\nother,A,90,20,0,"}, {}, "crowded out"),
        ({"tasks": STRIP + "\nother,A,20,20,0,", "satellites": "satellite,storage\nA,250"}, {}, "recorder full"),
        ({"satellites": "satellite,max_transmit,period\nA,230,500"}, {}, "transmitter's time spent"),
        ({}, {"cost_weight": 0.5}, "not worth its cost"),
        ({"eligibility": "window,task\nW1,strip\nW2,strip\nW3,strip"}, {"budget": 20}, "over the budget"),
    ],
)
def test_a_task_in_pieces_has_its_reason_too(tables, options, reason, plan):
    assert reason in plan(options=options, **{"tasks": STRIP} | tables).unscheduled["reason"][0].as_py()


@pytest.mark.parametrize(
    "tables",
    [
        {"tasks": "task,satellite,size,min_piece\nstrip,A,190,70"},  # Two pieces are too few, and three too many.
        {
            "tasks": "task,satellite,size,min_piece\nstrip,A,150,10",
            "windows": "satellite,antenna,start,end\nA,G,0,100\nA,H,0,100",  # It has one transmitter.
            "antennas": "antenna\nG\nH",
        },
    ],
)
def test_the_only_task_is_never_crowded_out(tables, plan):
    assert plan(**tables).summary["reasons"] == {"too large for each of its windows": 1}


def passes(*lengths):
    rows = (f"W{number},A,G,{5000 * number},{5000 * number + length}" for number, length in enumerate(lengths))
    return "\n".join(["window,satellite,antenna,start,end", *rows])


@pytest.mark.parametrize(
    ("size", "least", "rate", "lengths"),
    [
        (1009, 100, 1, [337, 331, 341]),
        (100 / 3, 1, 1 / 3, [33.333, 66.667]),
        (1e12, 1e-9, 7e9, [100, 100]),
        (143_780, 30, 1, [300 + 37 * number % 200 for number in range(450)]),
    ],
)
def test_pieces_take_all_the_room_that_there_is(size, least, rate, lengths, plan):
    tasks = f"task,satellite,size,min_piece\nstrip,A,{size!r},{least}"
    result = plan(tasks=tasks, windows=passes(*lengths), antennas=f"antenna,rate\nG,{rate!r}")
    assert result.value == 1
    assert sum(result.schedule["size"].to_pylist()) == pytest.approx(size, rel=1e-11)


def test_tasks_push_each_other_on_until_every_pass_is_full(plan):
    """Each task is on board for three passes, and shares the last with the next. Its twin is worth half."""
    lengths, tasks, sent = [300 + 37 * number % 200 for number in range(13)], [], 0
    for last in range(2, 13, 2):
        size = sum(lengths[: last + 1]) - 111 * (last < 12) - sent
        sent += size
        for name, priority in (("twin", 1), ("strip", 2)):
            tasks.append(
                f"{name}{last},A,{size + 9 * priority - 18},{priority},{5000 * last - 10_000},{5000 * last + 600},30"
            )
    header = "task,satellite,size,priority,release,deadline,min_piece"
    result = plan(tasks="\n".join([header, *tasks]), windows=passes(*lengths), antennas="antenna\nG")
    assert result.value == 12


def test_a_plan_from_elsewhere_starts_a_re_plan_wherever_it_cuts(tmp_path):
    """The pieces of its two tasks fill three passes, in a way that no search is given the time to find."""
    rows = [
        ("a", 0, 0, 100.001),
        ("b", 0, 100.001, 337),
        ("b", 1, 0, 331),
        ("a", 2, 0, 233.337),
        ("b", 2, 233.337, 341),
    ]
    lines = (
        f"{task},W{w},{5000 * w + start:.3f},{5000 * w + end:.3f},{end - start:.3f}" for task, w, start, end in rows
    )
    (tmp_path / "earlier.csv").write_text("\n".join(["task,window,start,end,size", *lines]))
    (folder := tmp_path / "plan").mkdir()
    (folder / "tasks.csv").write_text("task,satellite,size,min_piece\na,A,333.338,100\nb,A,675.662,100")
    (folder / "windows.csv").write_text(passes(337, 331, 341))
    result = skerry.solve(folder, start_from=tmp_path / "earlier.csv", time_limit=0.001, islands=1)
    assert sorted(result.schedule["size"].to_pylist()) == [100.001, 107.663, 233.337, 236.999, 331]


def test_no_thread_outlives_a_solve(fleet):
    before = set(threading.enumerate())
    skerry.solve(fleet, time_limit=0.5, islands=2)
    assert set(threading.enumerate()) <= before


def test_a_task_that_no_recorder_could_hold_says_so(plan):
    assert plan(satellites="satellite,storage\nA,29").summary["reasons"] == {"larger than its satellite's storage": 3}


def test_room_on_the_recorder_serves_again_from_the_moment_that_it_is_freed(plan):
    tasks = "task,satellite,size,priority,release\na,A,30,9,0\nearly,A,30,5,99.999\nnext,A,30,1,100"
    assert plan(tasks=tasks, satellites="satellite,storage\nA,30").schedule["task"].to_pylist() == ["a", "next"]


@pytest.mark.parametrize(("period", "value"), [(400, 15), (400.001, 9)])
def test_windows_share_max_transmit_only_if_they_open_less_than_a_period_apart(period, value, plan):
    assert plan(satellites=f"satellite,max_transmit,period\nA,30,{period}").value == value


def test_bookings_over_a_limit_stay_and_nothing_is_added(plan, caplog):
    limits, bookings = "satellite,max_transmit,period\nA,20,900", "satellite,antenna,start,end\nA,G,10,40"
    assert cells(plan(satellites=limits, bookings=bookings).schedule, "task", "window") == [("a", "W1")]
    assert "over the max_transmit of 'A'" in caplog.text


def test_sizes_are_converted_to_the_unit_of_the_tasks(plan):
    tasks = "task,satellite,size (MB),priority,min piece (GB)\nstrip,A,180,9,0.09\nsmall,A,21,1,"
    antennas, satellites = "antenna,setup,rate (MB/s)\nG,10,1", "satellite,storage (Gbit)\nA,1.6"
    result = plan(tasks=tasks, antennas=antennas, satellites=satellites)
    assert (result.schedule["size"].to_pylist(), result.summary["reasons"]) == ([90, 90], {"recorder full": 1})


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"satellites": "satellite,max_transmit\nA,60"}, "satellites.csv, line 2, column 'max_transmit'.*no period"),
        ({"satellites": "satellite,max_transmit,period\nA,60,0"}, "line 2, column 'period': '0' is zero"),
        ({"satellites": "satellite,storage\nA,-1"}, "line 2, column 'storage': '-1' is negative"),
        ({"satellites": "satellite,storage\nA,1\nA,2"}, "line 3, column 'satellite'"),
        ({"satellites": "satellite,storage\na,1"}, "line 2, column 'satellite': 'a'.*'A'"),
        ({"satellites": "satellite,storage (GB)\nA,1"}, "storage.*cannot be matched"),
        ({"satellites": "satellite,Duty cycle\nA,0.2"}, "'Duty cycle'"),
        ({"tasks": "task,satellite,size,min_piece\na,A,1,0"}, "tasks.csv, line 2, column 'min_piece'"),
    ],
)
def test_bad_cells_are_named(tables, complaint, plan):
    with pytest.raises(skerry.InputError, match=complaint):
        plan(**tables)


def test_a_row_that_limits_nothing_is_pointed_out(plan, caplog):
    assert plan(satellites="satellite,storage\nA,999\nGone,1").value == 18
    assert "'Gone'" in caplog.text


def test_the_rest_of_a_half_sent_task_goes_down_and_a_failed_piece_again(plan):
    tasks, windows = STRIP.replace("240", "180"), "window,satellite,antenna,start,end\nW1,A,G,0,100\nW2,A,G,200,300"
    plan(tasks=tasks, windows=windows)
    windows += "\nW3,A,G,400,500\nW4,A,G,600,700"
    second = plan(150, tasks=tasks, windows=windows, outages="antenna,start,end\nG,150,350")
    assert cells(second.schedule, *PIECES) == [("strip", "W1", 90, 0), ("strip", "W3", 90, 9)]
    assert (second.summary["counts"]["scheduled"], second.summary["counts"]["tasks"]) == (1, 1)
    third = plan(550, tasks=tasks, windows=windows, failures="antenna,start,end\nG,0,50")
    assert cells(third.schedule, *PIECES) == [("strip", "W3", 90, 0), ("strip", "W4", 90, 9)]
    fourth = plan(750, tasks=tasks, windows=windows, failures="antenna,start,end\nG,600,700")
    assert cells(fourth.schedule, *PIECES) == [("strip", "W3", 90, 0)]
    assert (fourth.value, fourth.unscheduled["task"].to_pylist()) == (0, ["strip"])


def test_the_past_counts_against_a_limit(plan):
    limits = "satellite,max_transmit,period\nA,100,300"
    plan(satellites=limits)
    result = plan(150, satellites=limits, tasks="task,satellite,size\nd,A,11", options={"change_cost": 0})
    assert cells(result.schedule, "task", "window")[-1] == ("d", "W3")


@pytest.fixture(scope="module")
def fleet():
    rules = dict.fromkeys(("costs", "half_lives", "bands", "pieces", "limits"), True)
    return skerry.read_instance(**skerry.generate("constellation", tasks=1500, windows=1500, **rules))


@pytest.mark.parametrize("algorithm", ["gssa", "paper-ga"])
def test_limits_hold_across_islands_and_a_resumed_run_is_the_same(algorithm, fleet, tmp_path, monkeypatch):
    monkeypatch.setattr("skerry.islands.model.settings.REGIONS", RegionTuning(fewest_contacts=10, fewest_satellites=4))
    options = {"algorithm": algorithm, "islands": 2, "generations": 3, "bound": False, "cost_weight": 0.01}
    result = skerry.solve(fleet, out=tmp_path, **options)
    assert {"recorder full", "transmitter's time spent"} <= result.summary["reasons"].keys()
    if algorithm == "gssa":
        assert min(result.summary["search"]["regions"], result.summary["counts"]["pieces"]) > 1
    assert skerry.solve(fleet, out=tmp_path, resume=True, **options).schedule == result.schedule


def test_a_checkpoint_that_ignored_pieces_and_limits_goes_on_under_them(tmp_path, caplog):
    shutil.copytree(FIXTURES / "checkpoint-v3-ignored-limits", tmp_path, dirs_exist_ok=True)
    stored, further = (
        skerry.solve(FIXTURES / "instance-limits", out=tmp_path, resume=True, generations=count) for count in (None, 6)
    )
    assert 0 < stored.value <= further.value <= further.bound
    assert caplog.text.count("a release with fewer rules") == 1


@pytest.mark.parametrize(
    ("checkpoint", "instance"),
    [
        ("checkpoint-v4-pieces", "instance-limits"),
        ("checkpoint-v6-chunks", "checkpoint-v6-chunks/instance"),  # One of its tasks is now known to be hopeless.
        ("checkpoint-v7", "instance-limits"),
    ],
)
def test_a_checkpoint_with_pieces_opens_as_it_was(checkpoint, instance, tmp_path):
    shutil.copytree(FIXTURES / checkpoint, tmp_path, dirs_exist_ok=True)
    stored = pyarrow.csv.read_csv(tmp_path / "schedule.csv")
    result = skerry.solve(FIXTURES / instance, out=tmp_path, resume=True)
    assert pyarrow.csv.read_csv(tmp_path / "schedule.csv").select(stored.column_names) == stored
    assert result.summary["counts"]["pieces"] > 0
    assert skerry.solve(FIXTURES / instance, out=tmp_path, resume=True, generations=9).net >= result.net
