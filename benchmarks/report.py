"""A result's report in Chromium: its size, the seconds to open it and to find a task, and whether hovering is right.

python benchmarks/report.py DIR [--repeats 3] [--hover]

With --hover the mouse visits every contact, and its tooltip is compared with contacts.csv. Needs the `test` extra.
"""

import statistics
import sys
import time
from pathlib import Path

import typer

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from browser import Report, chromium, rows_of


def main(folder: Path, repeats: int = 3, hover: bool = False) -> None:
    task, opening, finding = rows_of(folder / "schedule.csv")[-1]["task"], [], []
    with chromium() as browser:
        for _ in range(repeats):
            with browser.new_page(viewport={"width": 1360, "height": 900}) as page:
                began = time.monotonic()
                report = Report(page, folder)
                opening.append(time.monotonic() - began)
                report.find(task)
                finding.append(time.monotonic() - began - opening[-1])
        print(f"{(folder / 'report.html').stat().st_size / 1e6:.2f} MB")
        print(f"opens in {statistics.median(opening):.2f} s, and finds a task in {statistics.median(finding):.2f} s")
        if hover:
            contacts = rows_of(folder / "contacts.csv")
            report = Report(browser.new_page(viewport={"width": 1360, "height": 900}), folder)
            print(f"{len(contacts) - len(report.misdescribed(contacts)):,} of {len(contacts):,} contacts hovered right")


if __name__ == "__main__":
    typer.run(main)
