"""A sweep's report, in a browser."""

from pathlib import Path

import numpy as np
import pytest
from browser import CHROMIUM, Report, chromium
from results import HOSTILE

from skerry.report import write_report
from skerry.tables.runs import COLUMNS, Sweep

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")

NAME = "<b>day #1 50%?"
LARGE_SEED = 2**62 + 1


@pytest.fixture(scope="module")
def page():
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1300, "height": 2000})
        faults = []
        page.on("pageerror", lambda error: faults.append(error.stack))
        yield page
    assert faults == []


@pytest.fixture
def report(page, tmp_path):
    """The run with the highest value is not the one with the highest net."""
    names = "population", "seed", "value", "cost", "net"
    figures = [(16, 0, 30, 20, 10), (16, LARGE_SEED, 20, 6, 14), (4, 0, 25, 18, 7), (4, LARGE_SEED, 15, 4, 11)]
    usual = dict.fromkeys(COLUMNS) | {"instance": NAME, "algorithm": "gssa", "status": "ok", "seconds": 2.0}
    runs = [usual | dict(zip(names, each, strict=True), run=number) for number, each in enumerate(figures)]
    histories = {run["run"]: np.array([[0.5, 1], [2, run["net"]]]) for run in runs}
    runs[1]["kept"] = NAME
    runs.append(usual | {"population": 4, "seed": 3, "run": 4, "status": "failed", "error": HOSTILE[2]})
    Sweep(runs, {}, {"population": [16, 4]}, [], histories).write(tmp_path)
    Path(tmp_path, NAME).mkdir()
    Path(tmp_path, NAME, "report.html").write_text("<title>The kept run</title>")
    write_report(tmp_path)
    return Report(page, tmp_path)


def tip_at_top(report, chart, side):
    box = report.page.locator("figure", has_text=chart).locator("canvas").bounding_box()
    return report.hover(box["x"] + (55 if side == "left" else box["width"] - 30), box["y"] + 12)


def test_the_tables_give_each_setting_its_difference_and_its_errors(report):
    first = report.table("main")[0]
    titles = "Instance", "Population", "Best net", "Best seed", "Mean net", "Mean value"
    assert [first[title] for title in titles] == [NAME, "16", "14", str(LARGE_SEED), "12", "25"]
    assert [list(row.values())[1:] for row in report.table("main", 1)] == [
        ["gssa, population 4", "population 16", "2", "-3.00", "-3.00 to -3.00", "-25.00%", "lower net, beyond noise"]
    ]
    assert [(row["Seed"], row["Error"]) for row in report.table("main", 2)] == [("3", HOSTILE[2])]


def test_the_charts_rank_as_the_table_does_and_draw_the_spread(report):
    best = tip_at_top(report, "from best to worst", "left")
    assert [best[fact] for fact in ("Rank", "Net", "Seed")] == ["1", "14", str(LARGE_SEED)]
    highest = tip_at_top(report, "net over time", "right")
    assert [highest[fact] for fact in ("", "Net", "Line")] == ["gssa, population 16", "13", "upper quartile"]
    dearest = tip_at_top(report, "value against cost", "right")
    assert [dearest[fact] for fact in ("Cost", "Value", "Seed")] == ["20", "30", "0"]


@pytest.mark.parametrize("place", ["td", "figcaption"])
def test_a_link_leads_to_the_run_that_was_kept(place, report):
    with report.page.expect_navigation():
        report.page.locator(f"{place} a").click()
    assert report.page.title() == "The kept run"
