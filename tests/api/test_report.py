"""The report as a browser shows it."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from instances import build_instance
from results import HOSTILE, greedy_result, hostile_tables

from skerry import read_instance, solve
from skerry.core.formats.results import DRIVER, History
from skerry.report import write_report

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync", "--window-size=1300,900"),
    *("--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
LISTENER = """<script>
const errors = [];
addEventListener("error", (event) => errors.push(event.message));
addEventListener("securitypolicyviolation", (event) => errors.push(`fetches ${event.blockedURI}`));
</script><body>"""
PROBE = """<script>
const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);
const settle = () => new Promise((done) => setTimeout(done, 200));
(async () => { await settle(); QUESTION })().catch((error) => errors.push(String(error))).then((answer) => {
  element(document.body, "output", JSON.stringify({ answer, errors }));
});
</script>"""


def ask(folder, question):
    """Open a report far from UTC, and run a function's body in it."""
    page = (folder / "report.html").read_text("utf-8").replace("<body>", LISTENER, 1)
    (probed := folder / "probed.html").write_text(page + PROBE.replace("QUESTION", question), "utf-8")
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={folder / 'profile'}", "--virtual-time-budget=5000", "--dump-dom"]
    environment = os.environ | {"TZ": "Asia/Tokyo"}
    browser = subprocess.run([*command, probed.as_uri()], env=environment, capture_output=True, check=True, timeout=240)
    found = json.loads(html.unescape(re.findall(r"<output>(.*?)</output>", browser.stdout.decode())[-1]))
    assert found["errors"] == []
    return found["answer"]


def test_a_run_is_shown_with_its_names_as_text(tmp_path):
    history = History()
    for island in (0, 1, DRIVER):
        history.best(1, island, 5)
        history.best(2, island, 7, *([] if island == DRIVER else [9, 6.5, 0.25]))
    history.migration(1.5, source=0, island=1)
    instance = read_instance(**{name: pa.table(columns) for name, columns in hostile_tables().items()})
    greedy_result(instance, bound=8.0, history=history.table()).write(tmp_path)
    seen = ask(
        tmp_path,
        """
        const timeline = byId("antenna-timeline"), bars = () => timeline.data.map((trace) => trace.y.length);
        const seen = {
          figures: texts("dt + dd"), lanes: texts("#satellite-timeline .ytick"),
          diversity: byId("progress").data.filter((line) => line.yaxis === "y2").map((line) => line.y),
          progress: texts("#progress .legendtext"),
          leftOut: texts("#left-out td"), markup: texts("img, main i, main b"), all: bars(),
        };
        await Plotly.relayout(timeline, { "xaxis.range": ["2026-04-28 02:55", "2026-04-28 03:15:00.5"] });
        await settle();
        Plotly.Fx.hover(timeline, [{ curveNumber: 2, pointNumber: 0 }]);
        await settle();
        return { ...seen, zoomed: bars(), hover: texts(".hovertext .line") };
        """,
    )
    assert seen["figures"][:4] == ["7", "8", "12.50%", "7"]
    shortened = {name.replace("\x1b", r"\x1b") if len(name) < 28 else name[:27] + "…" for name in HOSTILE}
    assert set(seen["lanes"]) == shortened
    assert seen["progress"] == ["Best of the run", "Island 0", "Island 1", "Mean", "Migration", "Bound"]
    assert seen["diversity"] == [[0.25], [0.25]]
    assert seen["leftOut"] == ["=<i>out</i>", "007", "1", "999", "too large for each of its windows"]
    assert (seen["markup"], seen["all"], seen["zoomed"]) == ([], [7, 7, 7], [1, 1, 1])
    assert seen["hover"][0] == f"Contact in window {HOSTILE[3]}"
    assert seen["hover"][2] == "from 2026-04-28 03:00:30.000 UTC, for 60 s"


def test_a_replan_shows_the_rules_the_past_and_the_changes(tmp_path):
    instance = build_instance(
        [("a", "A", 10), ("b", "B", 10), ("c", "C", 10)],
        [
            ("past", "A", "G", 0, 100),
            ("lost", "B", "G", 200, 300),
            ("<b>new", "B", "H", 400, 500),
            ("W", "C", "H", 600, 700),
        ],
        [("H", 1, 0, 0, 25)],
        outages=[(None, "G", 150, 350)],
        bookings=[("W", 610, 620)],
    )
    (tmp_path / "plan.csv").write_text("task,window,start,end\na,past,0,10\nb,lost,200,210\n")
    solve(instance, start_from=tmp_path / "plan.csv", now=50, generations=0, islands=1, out=tmp_path)
    bars, now, table = ask(
        tmp_path,
        """
        const { data, layout } = byId("antenna-timeline");
        const bars = Object.fromEntries(data.slice(2).map(({ name, base, x }) => [name, [...base, ...x]]));
        return [bars, layout.shapes[0].x0, texts("#changes td")];
        """,
    )
    assert bars == {
        **{"Contact": [400, 25], "Booked": [610, 10], "Frozen": [0, 10], "Idle": [410, 15], "Outage": [150, 200]},
        **{"To book": [400, 25], "To cancel": [200, 10]},
    }
    assert now == 50
    assert table == ["cancel", "lost", "B", "G", "200 to 210", "", "book", "<b>new", "B", "H", "", "400 to 425"]


def test_a_schedule_too_large_to_draw_is_aggregated(tmp_path, monkeypatch):
    monkeypatch.setattr("skerry.report.overview.TIMELINE_BYTES", 0)
    greedy_result(build_instance([("a", None, 25)], [("W", None, "G", 0, 2400)])).write(tmp_path)
    question = 'const [{ type, z }] = byId("antenna-timeline").data; return [type, z[0].slice(0, 4)];'
    assert ask(tmp_path, question) == ["heatmap", [100, 100, 50, 0]]


def test_an_empty_schedule_says_why(tmp_path):
    greedy_result(build_instance([], [])).write(tmp_path)
    assert ask(tmp_path, 'return texts("#why-empty");') == ["The schedule is empty: there are no tasks."]


def test_a_folder_of_version_1_is_still_shown(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "fixtures" / "result-v1", tmp_path / "run")
    write_report(folder)
    assert ask(folder, 'return [texts("dt + dd")[0], texts(".js-plotly-plot").length];') == ["11", 6]


def test_a_sweep_shows_the_spread(tmp_path):
    values = [10.0, 14.0, 12.0, None]
    runs = {"instance": [HOSTILE[2]] * 4, "seed": range(4), "algorithm": ["gssa"] * 3 + ["paper-ga"], "value": values}
    pq.write_table(
        pa.table(runs | {"seconds": [2.0] * 4, "status": ["done"] * 3 + ["failed"]}), tmp_path / "runs.parquet"
    )
    write_report(tmp_path)
    cells, points = ask(tmp_path, 'return [texts("td"), texts(".boxlayer .point").length];')
    assert cells[:9] == [HOSTILE[2], "gssa", "3", "0", "14", "12", "10", "2", "2"]
    assert (cells[10:13], points) == (["paper-ga", "0", "1"], 3)


def test_a_sweep_of_budgets_plots_value_against_cost(tmp_path):
    runs = {"instance": ["day"] * 3, "seed": [0, 0, 1], "algorithm": ["gssa"] * 3, "budget": [None, 20, 20]}
    runs |= {"value": [11.0, 9.0, 10.0], "cost": [26.0, 19.0, 20.0], "seconds": [2.0] * 3, "status": ["ok"] * 3}
    pq.write_table(pa.table(runs), tmp_path / "runs.parquet")
    write_report(tmp_path)
    question = 'const [{ x, y }] = document.querySelector(".js-plotly-plot").data; return [x, y];'
    assert ask(tmp_path, question) == [[20, 26], [10, 11]]


def test_a_chosen_satellite_is_drawn_against_its_limits(tmp_path):
    instance = read_instance(
        tasks={
            "task": ["a", "b", "c"],
            "satellite": ["A", "<b>B", "<b>B"],
            "size": [10, 30, 20],
            "release": [0, 0, 150],
        },
        windows={
            "satellite": ["A", "<b>B", "<b>B"],
            "antenna": ["G"] * 3,
            "start": [0, 50, 200],
            "end": [40, 100, 300],
        },
        satellites={"satellite": ["A", "<b>B"], "max_transmit": [None, 55], "period": [None, 180], "storage": [15, 35]},
    )
    greedy_result(instance).write(tmp_path)
    seen = ask(
        tmp_path,
        """
        const seen = {}, peaks = (id) => (byId(id).hidden ? null : byId(id).data.map(({ y }) => Math.max(...y)));
        for (const name of texts("#limited option")) {
          Object.assign(byId("limited"), { value: name }).dispatchEvent(new Event("change"));
          await settle();
          seen[name] = [peaks("recorder"), peaks("transmitter")];
        }
        return seen;
        """,
    )
    assert seen == {"A": [[10, 15], None], "<b>B": [[30, 35], [50, 55]]}
