"""The examples of the README and the manual run as printed.

Every fenced block tagged `sh` or `python` runs, in order for each page, in a temporary folder that holds a copy of
examples/. A page's Python blocks share their names. Blocks with any other tag, such as `console` or `text`, do not run.
"""

import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import pytest

import skerry

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^ *```(\w*)[^\n]*\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
RUNNER = """
import json, subprocess, sys

names = {"__name__": "__main__"}
for where, language, code in json.loads(sys.argv[1]):
    print("Running", where, file=sys.stderr, flush=True)
    if language == "sh":
        subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True)
    else:
        exec(compile(code, where, "exec"), names)
"""


def examples(page):
    text = page.read_text(encoding="utf-8")
    return [
        (f"{page.name}, line {len(text[: fence.start()].splitlines()) + 1}", fence[1], textwrap.dedent(fence[2]))
        for fence in FENCE.finditer(text)
        if fence[1] in ("sh", "python")
    ]


def run_examples(page, folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    return subprocess.run(
        [sys.executable, "-c", RUNNER, json.dumps(examples(page))],
        cwd=folder,
        env=os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    finished = run_examples(page, tmp_path)
    assert finished.returncode == 0, finished.stderr


@pytest.mark.parametrize("broken", ["```sh\nfalse\ntrue\n```", "```python\n1 / zero\n```"])
def test_a_broken_example_is_caught_and_a_shown_one_is_not_run(broken, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```console\nfalse\n```\n```python\nzero = 0\n```\n{broken}\n")
    finished = run_examples(page, tmp_path)
    assert finished.returncode == 1
    assert "Running page.md, line 7" in finished.stderr
    assert "NameError" not in finished.stderr


def test_each_public_function_lists_its_parameters():
    functions = [each for name in skerry.__all__ if inspect.isfunction(each := getattr(skerry, name))]
    assert len(functions) == 9
    for function in functions:
        arguments = function.__doc__.partition("Args:")[2].partition("Raises:")[0]
        assert re.findall(r"^ {4,8}(\w+): ", arguments, re.MULTILINE) == list(inspect.signature(function).parameters)
