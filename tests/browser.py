"""A report in a browser, used as a person would: by mouse, touch and keys, and by what the page shows."""

import csv
import os
import re
import shutil
from contextlib import contextmanager
from datetime import datetime

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
IN_FIREFOX = os.environ.get("REPORT_BROWSER") == "firefox"
FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"),
]
DESKTOP = {"viewport": {"width": 1300, "height": 900}}
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
DRAWN = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
FACTS = """(id) => {
  const box = document.getElementById(id);
  const facts = [...box.querySelectorAll("dt")].map((title) => [title.textContent, title.nextSibling.textContent]);
  return box.hidden ? {} : Object.fromEntries([["", box.querySelector("strong, h3").textContent], ...facts]);
}"""
LANES = """[...document.querySelectorAll(".lane")].map((name) =>
  [name.textContent, name.nextSibling.getBoundingClientRect().toJSON()])"""


@contextmanager
def chromium():
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS) as browser:
        yield browser


@contextmanager
def firefox():
    """The system's own Firefox, which Playwright drives by WebDriver BiDi."""
    with (
        sync_playwright() as playwright,
        playwright.firefox.launch(channel="moz-firefox", executable_path=FIREFOX) as browser,
    ):
        yield browser


@contextmanager
def screens():
    """In Chromium, or in Firefox where REPORT_BROWSER says so."""
    with firefox() if IN_FIREFOX else chromium() as browser:
        yield Screens(browser)


class Screens:
    """A desktop and a phone, far from UTC, and the faults that their pages have met."""

    def __init__(self, browser):
        self.desktop = browser.new_page(timezone_id="Asia/Tokyo", **DESKTOP)
        self.phone = browser.new_page(timezone_id="Asia/Tokyo", **PHONE)
        self.faults = []
        for page in (self.desktop, self.phone):
            page.on("pageerror", lambda error: self.faults.append(error.stack))
            page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))

    @contextmanager
    def watched(self):
        """Give a function that opens a folder's report. A fault on any page fails the test."""
        self.faults.clear()
        yield lambda folder, on_phone=False: Report(self.phone if on_phone else self.desktop, folder)
        assert self.faults == []


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def seconds(text):
    """Of a time in a CSV file or on the page."""
    if ":" in text:
        return datetime.fromisoformat(text.removesuffix(" UTC").removesuffix("Z") + "Z").timestamp()
    return float(text.removesuffix(" s").replace(",", ""))


def period(text):
    start, end = text.split(" to ")
    return seconds(start), seconds(start[:11] + end if re.match(r"\d\d:", end) else end)


def describes(facts, contact):
    """Whether a tooltip says what a row of contacts.csv does."""
    if facts.get("") != f"Contact: {contact['satellite']} to {contact['antenna']}":
        return False
    load = [float(figure.replace(",", "")) for figure in re.findall(r"\d[\d,.]*", facts["Load"])] or [0, 0, 0]
    return (
        (facts["Window"], facts["Status"].split(",")[0]) == (contact["window"], contact["status"])
        and [seconds(facts[edge]) for edge in ("Start", "End")] == [seconds(contact[edge]) for edge in ("start", "end")]
        and all(abs(a - float(contact[b])) < 0.006 for a, b in zip(load, ("tasks", "size", "value"), strict=True))
    )


class Report:
    def __init__(self, page, folder):
        self.page = page
        page.goto("about:blank")  # or the same folder would not be opened anew
        page.goto((folder.resolve() / "report.html").as_uri())
        page.wait_for_function("() => !document.querySelector('main').hidden")
        page.evaluate(DRAWN)

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def facts(self, box="tip"):
        """By their titles. That of the whole box is under ""."""
        return self.page.evaluate(FACTS, box)

    def press(self, name, within="main"):
        self.page.locator(within).get_by_role("button", name=re.compile(f"^{name}")).first.click()

    def find(self, text):
        """The lines of the answer."""
        self.page.fill("#find", text)
        self.wait_for("(text) => (new URLSearchParams(location.hash.slice(1)).get('find') ?? '') === text", text)
        return self.answer()

    def answer(self):
        return self.texts("#answer > :not(:last-child)")

    def wait_for(self, condition, argument=None):
        self.page.wait_for_function(condition, arg=argument, timeout=10_000)
        self.page.evaluate(DRAWN)

    def follow(self, name, within="main"):
        self.page.locator(within).get_by_role("link", name=name, exact=True).first.click()

    def back(self):
        self.page.evaluate(f"new Promise((done) => (onpopstate = done, history.back())).then(() => {DRAWN})")

    def ask_for(self, start, end):
        """Type a span of time."""
        self.page.fill("#from", start)
        self.page.fill("#to", end)
        self.page.keyboard.press("Enter")
        self.settle()

    def settle(self):
        """Wait until the tables have followed the timeline."""
        self.wait_for("() => document.getElementById('panel').ariaBusy !== 'true'")

    def box(self, selector):
        return self.page.locator(selector).first.evaluate("(each) => each.getBoundingClientRect().toJSON()")

    def table(self, within="#panel", index=0):
        """The rows on its page, each by the titles of its columns."""
        cells = "(row) => Object.fromEntries([...row.cells].map((cell) => [cell.dataset.title, cell.textContent]))"
        table = self.page.locator(f"{within} tbody").nth(index)
        return table.evaluate(f"(body) => [...body.rows].map({cells})")

    def view(self):
        """The seconds at the timeline's two ends, by its fields."""
        texts = self.page.evaluate("['from', 'to'].map((id) => document.getElementById(id).value)")
        return tuple(seconds(text) for text in texts)

    def lanes(self):
        return dict(self.page.evaluate(LANES))

    def places(self):
        """A function from a lane and a time to a whole pixel, as a mouse gives. It holds until the view moves."""
        lanes, (first, last) = self.lanes(), self.view()

        def place(lane, time, height=0.5):
            box = lanes[lane]
            x = round(box["x"] + box["width"] * (time - first) / (last - first))
            return min(x, int(box["right"]) - 1), round(box["y"] + box["height"] * height)

        return place

    def hover(self, x, y):
        self.page.mouse.move(x, y)
        return self.facts()

    def colour(self, x, y):
        return self.page.evaluate(
            """([x, y]) => {
              const canvas = document.elementFromPoint(x, y), box = canvas.getBoundingClientRect();
              const pixel = canvas.getContext("2d").getImageData(x - box.x, y - box.y, 1, 1).data;
              return "#" + [...pixel.slice(0, 3)].map((part) => part.toString(16).padStart(2, "0")).join("");
            }""",
            [x, y],
        )

    def misdescribed(self, contacts, side="antenna"):
        """Point at the middle of each, in the view that the page opens with, and go on with Later."""
        waiting, wrong = [(row, (seconds(row["start"]) + seconds(row["end"])) / 2) for row in contacts], []
        while True:
            place, (first, last) = self.places(), self.view()
            for row, middle in waiting:
                if middle <= last and not (middle >= first and describes(self.hover(*place(row[side], middle)), row)):
                    wrong.append(row)
            if not (waiting := [(row, middle) for row, middle in waiting if middle > last]):
                return wrong
            self.press("Later")
            assert self.view()[1] > last

    def swipe(self, x, y, right, down):
        screen = self.page.context.new_cdp_session(self.page)
        for step in range(7):
            finger = {"x": x + right * step / 6, "y": y + down * step / 6}
            kind = "touchMove" if step else "touchStart"
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        self.page.evaluate(DRAWN)
