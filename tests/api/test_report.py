"""The report as an operator uses it, in a browser far from UTC, against the CSV files beside it."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pytest
from browser import CHROMIUM, IN_FIREFOX, describes, period, rows_of, screens, seconds
from instances import build_instance
from results import HOSTILE, greedy_result, hostile_tables

from skerry import read_instance, read_result, solve
from skerry.cluster.history import History
from skerry.cluster.status import Status
from skerry.core.check.reasons import LABELS
from skerry.core.formats.results import DRIVER
from skerry.report import write_report
from skerry.report.packing import packed
from skerry.scripts.progress import progress_display

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")

FIXTURES = Path(__file__).parents[1] / "fixtures"
DAWN = "2026-04-28T05:30Z"
LONG = "Constellation with a very long name, plane A, satellite "


@pytest.fixture(scope="module")
def browsing():
    with screens() as both:
        yield both


@pytest.fixture
def show(browsing):
    with browsing.watched() as opening:
        yield opening


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    greedy_result(read_instance(Path(__file__).parents[2] / "examples" / "small-fleet")).write(folder)
    return folder


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """Sixty satellites with long names. Each contact has the windows of five others beneath it."""
    numbers, folder = range(60), tmp_path_factory.mktemp("fleet")
    tasks = [(f"file-{n}", f"{LONG}{n}", 60 + n) for n in numbers]
    windows = [(f"W{n}", f"{LONG}{n}", "G", 150 * n, 150 * n + 900) for n in numbers]
    greedy_result(build_instance(tasks, windows, [("G", 1, 20)])).write(folder)
    return folder


@pytest.fixture(scope="module")
def replan(tmp_path_factory):
    """Each kind of contact and change, and then 240 more changes, of which every other is a move."""
    many, folder = range(120), tmp_path_factory.mktemp("replan")
    tasks = [("a", "A", 10), ("b", "B", 10), ("c", "C", 10), ("x", "X", 10), *((f"t{n}", f"S{n}", 2) for n in many)]
    windows = [("past", "A", "G", 0, 100), ("lost", "B", "G", 200, 300), ("<b>new", "B", "H", 400, 500)]
    windows += [("W", "C", "H", 600, 700), ("dud", "X", "H", 0, 40)]
    windows += [(f"moved{n}", f"S{n}", "M", 100 + 7 * n, 103 + 7 * n) for n in many]
    plan = ["task,window,satellite,antenna,start,end", "a,past,A,G,0,10", "x,dud,X,H,0,10", "b,lost,B,G,200,210"]
    plan += [f"t{n},moved{n},S{n},M,{98 + 7 * n},{100 + 7 * n}" for n in many]
    plan += [f"gone{n},gone{n},S{n},N,{101 + 7 * n},{103 + 7 * n}" for n in many]
    (folder / "plan.csv").write_text("\n".join(plan))
    instance = read_instance(
        tasks=pa.table(list(zip(*tasks, strict=True)), ["task", "satellite", "size"]),
        windows=pa.table(list(zip(*windows, strict=True)), ["window", "satellite", "antenna", "start", "end"]),
        antennas={"antenna": ["G", "H", "M"], "min_contact": [0, 25, 0], "cost_per_pass": [0, 7, 0]},
        outages={"antenna": ["G", "G"], "start": [150, 220], "end": [280, 350]},
        failures={"antenna": ["H"], "start": [0], "end": [40]},
        bookings={"satellite": ["C"], "antenna": ["H"], "start": [610], "end": [620], "reference": ["REF-7"]},
    )
    solve(instance, start_from=folder / "plan.csv", now=50, generations=0, islands=1, bound=False, out=folder)
    return folder


def test_hovering_over_a_contact_describes_that_contact(show, example, fleet):
    for folder, least in ((example, 60), (fleet, 60)):
        contacts = rows_of(folder / "contacts.csv")
        assert len(contacts) >= least
        assert show(folder).misdescribed(contacts) == []


def test_a_task_is_found_with_its_time_and_place_or_its_reason(show, example):
    report, sent, left = show(example), rows_of(example / "schedule.csv")[200], rows_of(example / "unscheduled.csv")[5]
    heading, line = report.find(sent["task"].lower())
    when, where = line.split(" UTC, ")
    assert (heading, period(when)) == (f"{sent['task']} goes down.", (seconds(sent["start"]), seconds(sent["end"])))
    assert where == "from {satellite} to {antenna}, in window {window}.".format(**sent)
    assert list(report.lanes()) == [sent["antenna"]]
    assert report.hover(*report.places()(sent["antenna"], sum(period(when)) / 2))["Window"] == sent["window"]

    heading, advice, *_ = report.find(left["task"])
    assert heading == "{task} is left out: {reason}.".format(**left)
    assert "What would help" in advice
    assert {*report.page.evaluate("Object.keys(REASONS)")} == {*LABELS}
    assert report.find("no such (name") == ["No name in this report contains “no such (name”."]


def test_a_satellite_or_an_antenna_keeps_the_tables_to_its_rows(show, example):
    report = show(example)
    for side, name in (("satellite", "SAT-3"), ("antenna", "GS-1")):
        own = [row for row in rows_of(example / "contacts.csv") if row[side] == name]
        assert report.find(name)[0].startswith(f"{name} has {len(own)} contacts")
        assert list(report.lanes()) == [name]
        assert [row["Window"] for row in report.table()] == [row["window"] for row in own[:20]]
    report.press("Size", "#panel")
    largest = max(own, key=lambda row: float(row["size"]))
    assert report.table()[0]["Window"] == largest["window"]
    report.page.get_by_role("link", name=largest["window"], exact=True).click()
    report.page.wait_for_selector(f"#answer h2:has-text('{largest['window']} has 1 contact')")
    report.page.go_back()
    report.page.wait_for_selector("#answer h2:has-text('GS-1 has')")


def test_a_pan_stays_and_keys_reach_a_contact_and_its_tasks(show, example):
    report = show(example)
    report.press("Zoom in")
    (first, last), box, mouse = report.view(), report.lanes()["GS-2"], report.page.mouse
    mouse.move(900, box["y"] + 9)
    mouse.down()
    mouse.move(700, box["y"] + 9, steps=4)
    mouse.up()
    mouse.move(500, box["y"] + 9)
    shift = (last - first) * 200 / box["width"]
    assert report.view() == pytest.approx((first + shift, last + shift), abs=60)

    report.press("All")
    for key in ("Tab", "ArrowRight", "ArrowRight", "ArrowRight", "+"):
        report.page.keyboard.press(key)
    third = [row for row in rows_of(example / "contacts.csv") if row["antenna"] == "GS-1"][2]
    assert describes(report.facts("picked"), third)
    assert report.view()[0] < seconds(third["start"]) < report.view()[1] < first + 1.5 * (last - first)
    tasks = [row["task"] for row in rows_of(example / "schedule.csv") if row["window"] == third["window"]]
    assert [row["Task"] for row in report.table("#picked")] == tasks


def test_many_satellites_keep_their_names_and_their_axis_and_can_be_filtered(show, fleet):
    report = show(fleet)
    pen = "{measureText: (text) => ({width: text.length})}"
    assert report.page.evaluate(f"[3, 6].map((room) => endOf('{LONG}12', room, {pen}))") == ["", "…te 12"]
    report.press("Satellites", "#sides")
    assert list(report.lanes()) == [f"{LONG}{n}" for n in range(40)]
    assert report.page.locator(".lane").evaluate_all("(all) => all.every((n) => n.scrollWidth <= n.clientWidth)")
    report.page.locator(".lane").last.scroll_into_view_if_needed()
    assert report.lanes()[f"{LONG}0"]["y"] < 0
    assert report.page.locator("#axis").bounding_box()["y"] == 0
    report.press("Next page", "#lane-pages")
    assert list(report.lanes()) == [f"{LONG}{n}" for n in range(40, 60)]
    report.find("satellite 5")
    assert list(report.lanes()) == [f"{LONG}{n}" for n in (5, *range(50, 60))]
    report.find(f"{LONG}5")
    assert list(report.lanes()) == [f"{LONG}5"]


def test_every_change_is_listed_in_order_of_time(show, replan):
    report, changes, listed = show(replan), rows_of(replan / "changes.csv"), []
    assert report.texts("#headline h2") == ["Contacts to change: 1 to book, 121 to cancel, 120 to move."]
    while len(listed) < len(changes):
        listed += report.table()
        report.page.locator("#panel [aria-label='Next page']").dispatch_event("click")

    def times(row, age):
        return row[f"{age}_start"] and f"{row[f'{age}_start']} s to {row[f'{age}_end']} s"

    assert [(row["Change"], row["Window"], row["Was"], row["Is now"]) for row in listed] == [
        (row["change"], row["window"], times(row, "old"), times(row, "new")) for row in changes
    ]
    starts = [period(row["Was"] or row["Is now"])[0] for row in listed]
    assert starts == sorted(starts)


def test_a_replan_draws_the_rules_the_past_and_the_changes(show, replan):
    report = show(replan)
    report.press("All")
    report.page.wait_for_selector("#axis >> text=900 s")
    place, colours = report.places(), report.page.evaluate("COLOURS")
    marks = {"Frozen": ("G", 5), "Failed": ("H", 5), "Booked": ("H", 615), "Planned": ("H", 405)}
    marks = {name: (*where, 0.27) for name, where in marks.items()} | {"Idle": ("H", 420)}  # above the bars' names
    marks |= {"Outage": ("G", 170), "Window": ("H", 470), "To cancel": ("G", 205, 0.9), "To book": ("H", 410, 0.9)}
    marks |= {"To move": ("G", 49.7)}  # the line at now has the same ink
    assert {name: report.colour(*place(*where)) for name, where in marks.items()} == {n: colours[n] for n in marks}
    tips = {name: report.hover(*place(*where)) for name, where in marks.items()}
    assert [tips[name][""] for name in ("Outage", "Window", "To cancel")] == [
        *("Outage: G", "In view: B to H", "To cancel: B to G")
    ]
    assert [tips["Idle"][fact] for fact in ("Length", "Cost", "Status")] == [
        *("25 s, idle for 15 s", "7", "planned, to book")
    ]
    assert (tips["Booked"]["Reference"], tips["Failed"]["Status"]) == ("REF-7", "failed")
    assert report.find("a")[0] == "a has gone down."
    assert report.find("REF-7")[1] == "610 s to 620 s, from C to H, in window W: booked."
    assert report.texts("#tabs button")[:2] == ["Contacts1", "Sent1"]


def test_an_outage_is_not_unused_time(show, replan):
    report = show(replan)
    report.press("Antennas", "#tabs")
    row = report.table()[0]  # two outages overlap, and take the second of two windows
    assert [row[title] for title in ("Antenna", "In view", "Sending", "Outage", "Unused")] == [
        *("G", "200 s", "5.0%", "50.0%", "45.0%")
    ]


def test_a_phone_clips_nothing_and_a_swipe_scrolls_or_pans(show, fleet, replan):
    clipped = """[...document.querySelectorAll("html, .scrolls")].some((box) => box.scrollWidth > box.clientWidth)
      || [...document.querySelectorAll("td, .lane, #tip")].some((box) => box.getBoundingClientRect().right > 390)"""
    for folder in (replan, fleet):
        report = show(folder, on_phone=True)
        for tab in report.page.locator("#tabs button").all():
            tab.dispatch_event("click")
            assert not report.page.evaluate(clipped)
    if IN_FIREFOX:
        pytest.skip("Playwright cannot touch there")

    assert report.page.get_by_text("Swipe sideways").is_visible()
    contact = rows_of(fleet / "contacts.csv")[4]
    x, y = report.places()("G", seconds(contact["start"]) + 30)
    report.page.touchscreen.tap(x, y)
    assert describes(report.facts("picked"), contact)
    assert report.table("#picked")[0]["Task"] == "file-4"
    assert not report.page.evaluate(clipped)

    first, last = report.view()
    _, y = report.places()("G", first)  # the lane has moved clear of the card
    report.swipe(300, y, -200, 0)
    shift = (last - first) * 200 / report.lanes()["G"]["width"]
    assert (view := report.view()) == pytest.approx((first + shift, last + shift), abs=2)
    report.swipe(200, y, 0, -200)
    report.page.wait_for_function("() => scrollY > 100")
    assert report.view() == view


def test_names_stay_text_and_the_search_is_shown(show, tmp_path):
    history = History()
    for island in (0, 1, DRIVER):
        history.best(1, island, 5)
        history.best(2, island, 7, *([] if island == DRIVER else [9, 6.5, 0.25]))
    history.migration(1.5, source=0, island=1)
    instance = read_instance(**{name: pa.table(columns) for name, columns in hostile_tables().items()})
    greedy_result(instance, bound=8.0, history=history.table()).write(tmp_path)
    page = (tmp_path / "report.html").read_bytes()
    assert write_report(tmp_path).read_bytes() == page  # the CSV files have some of the names escaped

    report, shown = show(tmp_path), [name.replace("\x1b", r"\x1b") for name in HOSTILE]
    assert report.texts(".figures dt + dd")[:3] == ["7", "8", "12.50%"]
    assert set(report.lanes()) == set(shown)
    tip = report.hover(*report.places()(shown[2], seconds("2026-04-28T02:01:00Z")))
    assert (tip["Window"], tip["Start"]) == (shown[2], "2026-04-28 02:00:30.000 UTC")
    for tab in report.page.locator("#tabs button").all():
        tab.dispatch_event("click")
        assert report.texts("img, i, b") == []
    assert report.texts("figure h3") == ["Best value, and each island's mean in dashes", "Diversity"]
    assert {"Bound", "Migration", "Island 1", "Best of the run"} <= set(report.texts("figure li"))
    assert report.find(HOSTILE[2])[0] == f"{HOSTILE[2]} goes down."
    assert report.find("=<i>out</i>")[0] == "=<i>out</i> is left out: too large for each of its windows."
    assert report.texts("img, i, b") == []


def test_a_satellite_is_shown_with_its_pieces_and_against_its_limits(show, tmp_path):
    instance = read_instance(
        tasks={"task": ["a", "b"], "satellite": ["A", "B"], "size": [10, 70.5], "min_piece": [None, 20]},
        windows={"satellite": ["A", "B", "B"], "antenna": ["G"] * 3, "start": [0, 50, 200], "end": [40, 100, 250]},
        satellites={"satellite": ["A", "B"], "max_transmit": [None, 94], "period": [None, 180], "storage": [40, 141]},
    )
    solve(instance, generations=0, islands=1, bound=False, out=tmp_path)
    report = show(tmp_path)
    heading, *lines = report.find("b")
    assert heading == "b goes down in 2 pieces."
    pieces = [row for row in rows_of(tmp_path / "schedule.csv") if row["task"] == "b"]
    line = "{start} s to {end} s, from B to G, in window {window}: size {0:g}."
    assert lines == [line.format(round(float(row["size"]), 2), **row) for row in pieces]
    report.press("Satellites", "#tabs")
    (row,) = report.table(index=1)
    assert row["Recorder at its fullest"] == "70.5 of 141 50.0%"
    assert row["Transmitter at its busiest"] == "70.5 s of 94 s 75.0%"
    assert report.texts("figure li") == ["In use", "storage: 141", "In use", "max_transmit: 94"]
    assert report.find("B") == [
        "B has 2 contacts, with 1 task.",
        "Sent in pieces: 1 task, with 2 pieces here.",
        "Its recorder holds at most 70.5, of a storage of 141.",
        "It transmits for at most 70.5 s in 180 s, of a max_transmit of 94 s.",
    ]
    report.find("")
    report.press("Sent", "#tabs")
    assert "Sent2" in report.texts("#tabs button")
    assert [(row["Task"], row["Piece"]) for row in report.table()] == [("a", ""), ("b", "1 of 2"), ("b", "2 of 2")]


def test_every_kind_of_cell_reaches_the_page_exactly(show, example):
    cells = {"task": ["\ufeffa", "b\0c", "é🛰"], "window": [None, "W", None], "same": [7, 7, 7]}
    cells |= {"whole": [-5.0, 2.0**50, 0.0], "any": [0.1, None, 1e300], "start": [-0.001, 1.005, 1780272600000.3]}
    table = show(example).page.evaluate("unpack", packed(pa.table(cells)))
    assert math.isnan((other := list(table.pop("any"))).pop(1))
    assert other == [0.1, 1e300]
    assert {name: list(table[name]) for name in cells if name != "any"} == {
        **{"task": ["\ufeffa", r"b\x00c", "é🛰"], "window": ["", "W", ""], "same": [7, 7, 7]},
        **{"whole": [-5, 2**50, 0], "start": [-1, 1005, 1780272600000300]},
    }


def test_a_page_says_what_it_leaves_out(show, tmp_path, monkeypatch):
    monkeypatch.setattr("skerry.report.overview.TIMELINE_BYTES", 0)
    monkeypatch.setattr("skerry.report.MOST_TASKS", 2)
    greedy_result(build_instance([(name, None, 25) for name in "abc"], [("W", None, "G", 0, 240)])).write(tmp_path)
    report = show(tmp_path)
    notes = report.texts("#headline .note")
    assert notes[0] == "This page lacks the last 1 row of schedule.csv."
    assert "draws none" in notes[1]
    assert report.hover(*report.places()("G", 30))["Load"] == "3 tasks, size 75, value 3"
    assert report.find("c")[1:] == notes


def test_an_empty_schedule_says_why(show, tmp_path):
    greedy_result(build_instance([], [])).write(tmp_path)
    assert show(tmp_path).texts("#headline h2") == ["The schedule is empty: there are no tasks."]


def test_the_folders_of_earlier_releases_are_still_shown(show, tmp_path):
    write_report(folder := shutil.copytree(FIXTURES / "result-v1", tmp_path / "run"))
    report = show(folder)
    assert report.misdescribed([row | {"status": "planned"} for row in rows_of(folder / "contacts.csv")]) == []
    for tab in report.page.locator("#tabs button").all():
        tab.dispatch_event("click")
        assert report.texts("#panel :is(td, dd)")
        assert not {"NaN", "undefined"} & set(report.page.inner_text("main").split())
    assert report.find("filler") == ["filler goes down.", "50 s to 110 s, from A to G, in window first."]


def test_warnings_stand_at_the_top_as_text(show, example, tmp_path):
    assert not show(example).page.locator("#warnings").is_visible()
    tables = hostile_tables() | {
        "outages": {"antenna": ["007", "<i>Elsewhere"], "start": [DAWN] * 2, "duration": [1, 1]}
    }
    result = solve(read_instance(**tables), generations=1, islands=1, bound=False, cost_weight=1, out=tmp_path)
    page = show(tmp_path).page
    assert page.locator("#warnings li").all_inner_texts() == result.summary["warnings"]
    assert len(result.summary["warnings"]) == 2
    assert page.locator("#warnings").bounding_box()["y"] < page.locator("#headline").bounding_box()["y"]


def with_columns(table, **columns):
    """Each takes the place of a column of its name, if there is one."""
    return pa.table(dict(zip(table.column_names, table.columns, strict=True)) | columns)


@pytest.fixture(scope="module")
def small():
    """A sends a and b in one contact, and B sends c. The task d is left out."""
    tasks = {"task": list("abcd"), "satellite": list("AABB"), "size": [60, 60, 60, 999]}
    windows = {"satellite": ["A", "B"], "antenna": ["G", "G"], "start": [DAWN, "2026-04-28T12:00Z"]}
    return greedy_result(read_instance(tasks=tasks, windows=windows | {"duration": [600, 600]}))


def test_a_piece_of_an_unfinished_task_is_marked_and_is_no_task_sent(show, small, tmp_path):
    summary = small.summary | {"counts": small.summary["counts"] | {"pieces": 1}}
    unnumbered = with_columns(small.schedule, task=["a", "b", "d"])
    numbered = with_columns(unnumbered, piece=[None, None, 2], offset=[None, None, 40.0])
    for schedule, piece in ((unnumbered, ("1, unfinished", None)), (numbered, ("2, unfinished", "40"))):
        replace(small, summary=summary, schedule=schedule).write(tmp_path, overwrite=True)
        report = show(tmp_path)
        assert "Sent2" in report.texts("#tabs button")
        report.press("Sent", "#tabs")
        assert (report.table()[2]["Piece"], report.table()[2].get("Offset")) == piece
    assert report.find("B") == [
        "B has 1 contact, with no task. Left out: 1 task.",
        "Begun but not finished, and so not counted: 1 task.",
    ]


def test_the_totals_of_a_lookup_are_its_own_and_the_whole_plans_say_so(show, example):
    report = show(example)
    contacts = rows_of(example / "contacts.csv")
    for side, name, other in (("satellite", "SAT-3", "Antenna"), ("antenna", "GS-1", "Satellite")):
        report.find(name)
        report.press(other, "#tabs")
        assert report.texts("#panel > h3") == [f"Only for “{name}”", "In the whole plan"]
        for row in report.table():
            own = [each for each in contacts if (each[side], each[other.lower()]) == (name, row[other])]
            assert [int(row["Contacts"]), int(row["Tasks sent"])] == [len(own), sum(int(n["tasks"]) for n in own)]
            minutes = sum(seconds(each["end"]) - seconds(each["start"]) for each in own) / 60
            assert float(row["Minutes"]) == pytest.approx(minutes, abs=0.006)
    report.press("Antennas", "#tabs")
    assert report.texts("#panel > h3") == []


def test_a_reasons_link_keeps_the_satellite_and_a_satellites_keeps_the_reason(show, example):
    report = show(example)
    left = rows_of(example / "unscheduled.csv")
    satellite, reason = left[0]["satellite"], left[0]["reason"]
    own = [row["task"] for row in left if (row["satellite"], row["reason"]) == (satellite, reason)]
    assert 1 < len(own) < sum(row["reason"] == reason for row in left)
    for first, then in ((satellite, reason), (reason, satellite)):
        report.find(first)
        report.press("Left out", "#tabs")
        report.follow(then, "#panel")
        assert report.answer()[0] == f"{satellite} has {len(own)} tasks left out: {reason}."
        assert [row["Task"] for row in report.table()] == own[:20]


def test_a_replan_says_when_now_is_and_which_outages_it_met(show, replan, tmp_path):
    result = read_result(replan)
    changes = result.summary["changes"] | {"added": 3, "dropped": 1}
    replace(result, summary=result.summary | {"changes": changes}).write(tmp_path)
    report = show(tmp_path)
    assert report.texts("#headline > p")[1:] == [
        "The re-plan adds 3 tasks, and drops 1. They are listed in task_changes.csv.",
        "“Now” is 50 s. What began before then is frozen.",
        "The re-plan met 2 outages:",
    ]
    assert report.texts("#headline li") == [
        "G is out from 150 s to 280 s, which overlaps 1 contact of the earlier plan.",
        "G is out from 220 s to 350 s, which overlaps no contact of the earlier plan.",
    ]
    report.press("Outages", "#tabs")
    assert [row["Length"] for row in report.table()] == ["130 s", "130 s"]


def test_a_task_that_is_left_out_shows_its_times(show, small, tmp_path):
    dawn = 1000 * int(seconds(DAWN))
    times = {"release": dawn, "deadline": None, "delete_by": dawn + 60_500}
    instants = {name: pa.array([time], pa.timestamp("ms", "UTC")) for name, time in times.items()}
    unscheduled = with_columns(small.unscheduled, **instants, reason=["waits for a later plan"])
    replace(small, unscheduled=unscheduled).write(tmp_path / "instants")
    report = show(tmp_path / "instants")
    _, advice, line = report.find("d")
    assert advice.startswith("It is not due by the last window")
    assert line == (
        "Released at 2026-04-28 05:30:00 UTC. "
        "To keep the recorder from overflowing, delete it by 2026-04-28 05:31:00.500 UTC."
    )
    assert (report.table()[0]["Release, UTC"], "Deadline, UTC" in report.table()[0]) == ("2026-04-28 05:30:00", False)

    result = greedy_result(build_instance([("big", None, 99)], [("W", None, "G", 0, 50)]))
    replace(result, unscheduled=with_columns(result.unscheduled, release=[1.5], deadline=[70.0])).write(tmp_path / "s")
    assert show(tmp_path / "s").find("big")[2] == "Released at 1.5 s. Due by 70 s."


def test_unmet_requirements_come_first_and_gaps_stand_against_their_limits(show, small, tmp_path):
    nothing = dict.fromkeys(("task", "start", "end", "excess"))
    gap = {"start": "2026-04-28T05:32:00.000Z", "end": "2026-04-28T12:10:00.000Z", "excess": 2280}
    unmet = [
        nothing | {"requirement": "mandatory", "task": "d", "satellite": "B", "reason": "over the budget"},
        nothing | {"requirement": "max_gap", "satellite": "A", "reason": "<b>no window"} | gap,
    ]
    gaps = {"A": {"longest": 23880, "max_gap": 21600}, "B": {"longest": 23400, "max_gap": 23400}}
    counts = small.summary["counts"] | {"unmet": 102}
    summary = small.summary | {"unmet": unmet, "gaps": gaps, "counts": counts, "warnings": ["Mind."]}
    replace(small, summary=summary).write(tmp_path)
    report = show(tmp_path)
    assert report.box("#requirements")["y"] < report.box("#warnings")["y"] < report.box("#headline")["y"]
    assert report.texts("#requirements :is(h2, li, p)") == [
        "The plan misses 102 requirements.",
        "The mandatory task d of B is not sent. Why: over the budget. "
        "A window has room, but the budget is spent. What would help: more money.",
        "A is out of contact from 2026-04-28 05:32:00 to 12:10:00 UTC, "
        "which is 38 min longer than its max_gap of 6 h. Why: <b>no window.",
        "This page has the first 2, and unmet.csv has them all.",
    ]
    report.press("Satellites", "#tabs")
    assert {row["Satellite"]: row["Longest gap"] for row in report.table()} == {
        "A": "6 h 38 min of 6 h 110.6%",
        "B": "6 h 30 min of 6 h 30 min 100.0%",
    }
    report.follow("A", "#requirements")
    assert report.answer()[1] == "Its longest gap between contacts is 6 h 38 min, which is over its max_gap of 6 h."
    assert len(report.texts("#requirements li")) == 1

    for unmet, said in (([], "All requirements are met."), (None, "")):
        replace(small, summary=small.summary | {"unmet": unmet, "gaps": None}).write(tmp_path, overwrite=True)
        assert show(tmp_path).texts("#requirements") == [said]


def test_totals_the_users_columns_and_the_names_of_contacts_are_shown(show, small, tmp_path):
    # A header of the user's may look like one of the page's own words.
    users = {"length": ["007", None, "<b>x"], "campaign end": ["May"] * 3}
    total = {"tasks": 3, "value": 3.0, "size": 180.0, "cost": 12.5}
    totals = {"day": [total | {"name": "2026-04-28"}], "<i>customer": [total | {"name": None}]}
    replace(
        small,
        summary=small.summary | {"totals": totals},
        schedule=with_columns(small.schedule, contact=["C-1", "C-1", "C-2"], **users),
        contacts=with_columns(small.contacts, contact=["C-1", "C-2"], provider=["North", "South"]),
        unscheduled=with_columns(small.unscheduled, length=pa.nulls(1)),
    ).write(tmp_path)
    report = show(tmp_path)
    assert [(row["Contact"], row["provider"]) for row in report.table()] == [("C-1", "North"), ("C-2", "South")]
    report.press("Sent", "#tabs")
    assert {header: [row[header] or None for row in report.table()] for header in users} == users
    report.press("Totals", "#tabs")
    figures = {"Tasks": "3", "Value": "3", "Size": "180", "Cost": "12.5"}
    assert report.table() == [{"Day, UTC": "2026-04-28", **figures}]
    assert report.table(index=1) == [{"<i>customer": "(none)", **figures}]
    assert report.find("C-1")[0] == "C-1 has 1 contact, with 2 tasks."
    tip = report.hover(*report.places()("G", seconds(DAWN) + 60))
    assert (tip["Name"], tip["provider"]) == ("C-1", "North")


def test_a_run_with_requirements_and_a_kept_column_is_shown_from_its_files(show, tmp_path):
    instance = read_instance(
        tasks={"task": ["a", "b"], "satellite": ["A", "A"], "size": [80, 80], "mandatory": ["yes", "yes"]}
        | {"priority": [2, 1], "Customer": ["=North", "South"]},
        windows={"satellite": ["A", "B"], "antenna": ["G", "G"], "start": [0, 900], "end": [100, 1000]},
        satellites={"satellite": ["A", "B"], "max_gap": [500, 950]},
        columns=["Customer=keep"],
    )
    result = solve(instance, generations=0, islands=1, bound=False, out=tmp_path)
    page = (tmp_path / "report.html").read_bytes()
    assert write_report(tmp_path).read_bytes() == page
    report = show(tmp_path)
    task, gap = report.texts("#requirements li")
    assert task.startswith("The mandatory task b of A is not sent. Why: crowded out. Other requirements have")
    assert gap.startswith("A is out of contact from {start:g} s to 1,000 s".format(**result.summary["unmet"][1]))
    assert "Why: no pass. It has no window" in gap
    report.press("Totals", "#tabs")
    assert report.table(index=1)[0] == {"Customer": "=North", "Tasks": "1", "Value": "2", "Size": "80"}


def test_a_contact_may_idle_before_its_tasks_or_carry_none(show, small, tmp_path):
    contacts = with_columns(small.contacts, tasks=[1, 0], idle=[60.0, 60.0])
    replace(small, contacts=contacts, schedule=small.schedule.slice(1, 1)).write(tmp_path)
    report = show(tmp_path)
    colours = report.page.evaluate("COLOURS")
    report.ask_for("05:30", "05:33")
    found = [report.colour(*report.places()("G", seconds(DAWN) + after)) for after in (30, 90)]
    assert found == [colours["Idle"], colours["Planned"]]
    assert report.find("B")[0].startswith("B has 1 contact, with no task.")
    report.ask_for("12:00", "12:05")
    assert report.hover(*report.places()("B", seconds("2026-04-28T12:00:30Z")))["Load"] == "no task"


def test_the_net_is_not_called_the_value(show, small, tmp_path, capsys):
    history = History()
    history.best(1, DRIVER, -4)
    settings = small.summary["settings"] | {"cost_weight": 2}
    replace(small, history=history.table(), summary=small.summary | {"settings": settings}).write(tmp_path)
    report = show(tmp_path)
    report.press("The search", "#tabs")
    assert report.texts("figure h3") == ["Best net, and each island's mean in dashes"]
    with progress_display(quiet=False) as watch:
        watch(Status("Searching", None, -4.0, -2.0))
    assert capsys.readouterr().err.endswith("Searching  net -4, bound -2, gap 50.00%\n")
