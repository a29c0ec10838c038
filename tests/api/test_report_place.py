"""Moving about in the report: a span of time, a contact's card, and the reader's place after Back or a lookup."""

import pytest
from browser import CHROMIUM, IN_FIREFOX, describes, rows_of, screens, seconds
from results import greedy_result

from skerry import read_instance

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")

DAY = seconds("2026-04-28T00:00Z")
HOUR = 3600
# Text on a canvas is not in the document, so this notes what is drawn, on each canvas since it was last cleared.
NOTE_TEXTS = """() => {
  const [pen, { fillText, scale }] = [CanvasRenderingContext2D.prototype, CanvasRenderingContext2D.prototype];
  pen.scale = function (...given) { this.canvas.texts = []; scale.apply(this, given); };
  pen.fillText = function (...given) { this.canvas.texts.push(given); fillText.apply(this, given); };
}"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A contact of five minutes begins every half hour for 45 hours. There are 45 satellites and 3 antennas."""
    numbers = range(90)
    satellites = [f"S{n % 45}" for n in numbers]
    starts = [f"2026-04-{28 + n // 48}T{n % 48 // 2:02}:{n % 2 * 30:02}Z" for n in numbers]
    instance = read_instance(
        tasks={"task": [f"file-{n}" for n in numbers], "satellite": satellites, "size": [300] * 90, "release": starts},
        windows={"satellite": satellites, "antenna": [f"G{n % 3}" for n in numbers], "start": starts}
        | {"duration": [400] * 90},
    )
    greedy_result(instance).write(made := tmp_path_factory.mktemp("two-days"))
    return made


@pytest.fixture(scope="module")
def browsing():
    with screens() as both:
        yield both


@pytest.fixture
def opened(browsing, folder):
    with browsing.watched() as show:
        yield lambda on_phone=False: show(folder, on_phone)


def hours(report):
    return tuple((time - DAY) / HOUR for time in report.view())


def windows(report):
    return [row["Window"] for row in report.table()]


def test_a_span_can_be_asked_for_and_the_tables_follow_the_timeline(opened, folder):
    report = opened()
    names = [row["window"] for row in rows_of(folder / "contacts.csv")]
    report.ask_for("22:00", "1:00")
    assert (hours(report), windows(report)) == ((22, 25), names[44:50])
    assert report.texts("#tabs button")[:2] == ["Contacts6", "Sent6"]
    assert report.texts("#panel .note") == ["From 2026-04-28 22:00:00 to 2026-04-29 01:00:00 UTC: 6 of 90 rows."]
    report.press("Later")
    report.settle()
    assert windows(report) == names[49:55]
    report.ask_for("2026-04-29T22:00+02:00", "2026-05-09")
    assert (hours(report)[0], windows(report)) == (44, names[88:])

    view = report.view()
    for start, end, fault in (("soon", "", "Write"), ("2026-04-29", "2026-04-28", "The"), ("23:00", "23:30", "Give")):
        report.ask_for(start, end)
        assert report.texts("#fault")[0].startswith(fault)
        assert windows(report) == names[88:]
    report.page.uncheck("#follow")
    report.press("Earlier")
    assert (windows(report), report.texts("#fault")) == (names[:20], [""])
    assert report.view()[0] < view[0]


def test_back_a_lookup_and_a_reload_keep_the_zoom_and_the_page(opened):
    report = opened()
    report.ask_for("02:00", "20:00")
    report.press("Sent", "#tabs")
    report.press("Time", "#panel")
    report.press("Next page", "#panel")

    def place():
        return hours(report), report.texts("#tabs [aria-pressed=true]"), report.table()

    before = place()
    assert (before[0], before[2][0]["Task"]) == ((2, 20), "file-19")
    report.page.evaluate("scrollTo(0, 300)")
    report.page.get_by_role("link", name="S19", exact=True).dispatch_event("click")  # A real one may scroll first.
    assert (hours(report), report.answer()) == ((2, 20), ["S19 has 2 contacts, with 2 tasks."])
    report.back()
    assert (place(), report.page.evaluate("scrollY")) == (before, 300)

    report.find("file-")
    report.find("file-80")  # It lies outside the span, which moves there and keeps its length.
    first, last = hours(report)
    assert (last - first, first < 40 < last) == (pytest.approx(18), True)
    report.back()
    assert place() == before
    report.find("G1")
    report.find("")
    assert place() == before
    report.page.reload()
    report.wait_for("() => !document.querySelector('main').hidden")
    assert place() == before


@pytest.mark.skipif(IN_FIREFOX, reason="Playwright cannot double-click there")
def test_a_double_click_zooms_and_leaves_no_card_however_slow(opened):
    report = opened()
    report.ask_for("00:00", "16:00")
    mouse = report.page.mouse
    mouse.dblclick(*report.places()("G0", DAY + 150))
    report.page.evaluate("new Promise((done) => setTimeout(done, DOUBLE_CLICK))")
    assert (hours(report), report.facts("picked")) == (pytest.approx((0, 4), abs=0.1), {})
    mouse.click(*report.places()("G0", DAY + 200))
    report.page.wait_for_selector("#picked")
    mouse.down(click_count=2)
    mouse.up(click_count=2)
    assert (hours(report), report.facts("picked")) == (pytest.approx((0, 1), abs=0.1), {})


def test_a_card_leaves_its_lane_in_sight_and_back_opens_it_again(opened, folder):
    report = opened()
    report.press("Satellites", "#sides")
    report.ask_for("00:00", "20:00")
    lanes = report.lanes()
    lowest = max((lane for lane in lanes if lanes[lane]["bottom"] < 900), key=lambda lane: lanes[lane]["y"])
    contact = next(row for row in rows_of(folder / "contacts.csv") if row["satellite"] == lowest)
    middle = seconds(contact["start"]) + 150
    report.page.mouse.click(*report.places()(lowest, middle))
    report.page.wait_for_selector("#picked")
    assert describes(report.facts("picked"), contact)
    assert 0 < report.lanes()[lowest]["bottom"] <= report.box("#picked")["top"]
    report.follow(report.table("#picked")[0]["Task"], "#picked")
    report.back()
    assert describes(report.facts("picked"), contact)
    assert list(report.lanes()) == list(lanes)


def test_on_a_phone_next_goes_to_the_top_of_the_new_page(opened):
    report = opened(on_phone=True)
    report.press("Next page", "#panel")
    assert report.texts("#panel .pages span") == ["21\N{EN DASH}40 of 90"]
    assert 0 <= report.box("#panel tbody tr")["top"] < 100
    report.press("Satellites", "#sides")
    report.press("Next page", "#lane-pages")
    assert report.texts(".lane")[0] == "S40"
    assert report.box("#axis")["bottom"] <= report.box(".lane")["top"] < 400


def test_a_bar_has_its_name_where_there_is_room(opened):
    report = opened()
    report.page.evaluate(NOTE_TEXTS)

    def first_name():
        name, x, _ = report.page.evaluate("document.querySelector('#chart canvas').texts[0]")
        return name, x + report.box("#chart canvas")["x"] < report.places()(report.texts(".lane")[0], DAY + 300)[0]

    report.ask_for("00:00", "01:00")
    assert first_name() == ("S0", True)
    report.press("Satellites", "#sides")
    report.ask_for("00:00", "20:00")  # The bar is now too short, so the name stands after it.
    assert first_name() == ("G0", False)
