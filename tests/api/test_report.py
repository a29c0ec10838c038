"""The report as an operator uses it, in a browser far from UTC, against the CSV files beside it."""

import math
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from browser import CHROMIUM, Report, chromium, describes, period, rows_of, seconds
from instances import build_instance
from results import HOSTILE, greedy_result, hostile_tables

from skerry import read_instance, solve
from skerry.cluster.history import History
from skerry.core.check.reasons import LABELS
from skerry.core.formats.results import DRIVER
from skerry.report import write_report
from skerry.report.packing import packed

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")

FIXTURES = Path(__file__).parents[1] / "fixtures"
DESKTOP = {"viewport": {"width": 1300, "height": 900}}
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
DAWN = "2026-04-28T05:30Z"
LONG = "Constellation with a very long name, plane A, satellite "


@pytest.fixture(scope="module")
def pages():
    """One browser, with a page of each size and the faults that it has met."""
    with chromium() as browser:
        pages, faults = [browser.new_page(timezone_id="Asia/Tokyo", **size) for size in (DESKTOP, PHONE)], []
        for page in pages:
            page.on("pageerror", lambda error: faults.append(error.stack))
            page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        yield pages, faults


@pytest.fixture
def show(pages):
    (desktop, phone), faults = pages
    faults.clear()
    yield lambda folder, on_phone=False: Report(phone if on_phone else desktop, folder)
    assert faults == []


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

    heading, advice = report.find(left["task"])
    assert heading == "{task} is left out: {reason}.".format(**left)
    assert "What would help" in advice
    assert report.page.evaluate("Object.keys(REASONS)") == list(LABELS)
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
    marks = {"Frozen": ("G", 5), "Failed": ("H", 5), "Booked": ("H", 615), "Planned": ("H", 405), "Idle": ("H", 420)}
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

    assert report.page.get_by_text("Swipe sideways").is_visible()
    contact = rows_of(fleet / "contacts.csv")[4]
    x, y = report.places()("G", seconds(contact["start"]) + 30)
    report.page.touchscreen.tap(x, y)
    assert describes(report.facts("picked"), contact)
    assert report.table("#picked")[0]["Task"] == "file-4"
    assert not report.page.evaluate(clipped)

    first, last = report.view()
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
    (row,) = report.table()
    assert (row["Recorder at its fullest"], row["Transmitter at its busiest"]) == ("50.0%", "75.0%")
    assert report.texts("figure li") == ["In use", "storage", "In use", "max_transmit"]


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
    for name, best in (("sweep-v1", "28"), ("sweep-v2", "89.68")):
        write_report(folder := shutil.copytree(FIXTURES / name, tmp_path / name))
        assert show(folder).table("main")[0]["Best"] == best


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


def test_a_sweep_shows_its_best_seeds_its_errors_and_its_runs(show, tmp_path):
    runs = {"instance": [HOSTILE[2]] * 5, "algorithm": ["gssa"] * 5, "seconds": [2.0] * 5, "status": ["ok"] * 5}
    runs["status"][3] = "failed"
    runs |= {"seed": [0, 2**62 + 1, 2, 3, 0], "budget": [20, 20, 20, 20, None], "cost": [19, 18, 20, None, 26]}
    runs |= {"value": [10, 14, 12, None, 15], "error": [None, None, None, "<b>No memory", None]}
    pq.write_table(pa.table(runs), tmp_path / "runs.parquet")
    write_report(tmp_path)
    report = show(tmp_path)
    assert list(report.table("main")[0].values()) == [
        *(HOSTILE[2], "gssa", "20", "3", "1", "14", str(2**62 + 1), "12", "10", "2", "19", "12", "2")
    ]
    assert [(row["Seed"], row["Error"]) for row in report.table("main", 1)] == [("3", "<b>No memory")]
    box = report.page.locator("figure canvas").first.bounding_box()
    tip = report.hover(box["x"] + box["width"] - 30, box["y"] + 12)  # the dearest run is the best
    assert [tip[fact] for fact in ("Cost", "Value", "Budget")] == ["26", "15", "none"]
