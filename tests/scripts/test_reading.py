"""What every command that reads files has in common: `--column`, any locale, and a clean exit."""

import json
import os
import subprocess
import sys

import pyarrow.csv
import pytest
import typer.main

import skerry
from skerry.scripts.main import app

ASCII = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


@pytest.fixture
def plan(tmp_path):
    (folder := tmp_path / "blå").mkdir()
    (folder / "tasks.csv").write_text("task,Größe\nblåskjær,900\nb,60\n", "utf-8")
    (folder / "windows.csv").write_text("antenna,start,end\nG,0,100\n")
    return folder


def in_ascii(*arguments):
    command = [sys.executable, "-c", "from skerry.scripts.main import main; main()", *arguments]
    finished = subprocess.run(command, env=ASCII, capture_output=True, encoding="utf-8")
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


def test_every_command_that_reads_tables_takes_the_option():
    options = {
        name: {flag for parameter in command.params for flag in parameter.opts}
        for name, command in typer.main.get_command(app).commands.items()
    }
    assert {name for name in options if "--column" in options[name]} == {"solve", "check", "sweep", "windows", "passes"}


def test_the_summary_records_the_columns(plan, tmp_path):
    skerry.solve(plan, columns={"Größe": "size"}, generations=1, islands=1, bound=False, out=tmp_path / "run")
    summary = json.loads((tmp_path / "run" / "summary.json").read_text("utf-8"))
    assert (summary["value"], summary["columns"]["tasks"]) == (1, {"task": "task", "size": "Größe"})


def test_names_that_an_ascii_locale_cannot_spell(plan):
    assert r"bl\xe5skj\xe6r" in in_ascii("check", plan, "--column", "Größe=size")
    (plan / "Tromsø.txt").write_text("Start Time,Stop Time\n2026-04-28 04:00,2026-04-28 04:08\n")
    said = in_ascii(
        "windows", plan / "Tromsø.txt", "--names", "{antenna}", "--satellite", "Måke", "--out", plan / "ø.csv"
    )
    assert said.startswith(str(plan / "ø.csv"))
    assert "W1,Måke,Tromsø," in (plan / "ø.csv").read_text("utf-8")


def test_arrow_is_lent_none_of_pythons_memory_to_read_csv(plan, monkeypatch):
    """Its threads would need the GIL to give that back, which aborts an interpreter that is exiting."""
    read_csv, pooled = pyarrow.csv.read_csv, []

    def watched(source, *options):
        pooled.append(source.is_mutable)  # as a view of Python's bytes is not
        return read_csv(source, *options)

    monkeypatch.setattr(pyarrow.csv, "read_csv", watched)
    skerry.read_instance(tasks={}, windows=plan / "windows.csv")
    assert pooled == [True]
