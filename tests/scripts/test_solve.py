import json
import logging
import subprocess
import sys
import threading

import pytest
from instances import build_instance
from live_runs import COMMAND, make_folder

import skerry
from skerry.scripts.main import main

QUICK = ["--generations", "2", "--islands", "1"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return make_folder("elites", tmp_path_factory.mktemp("instance"))


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs `skerry` in this process, and returns its exit status, standard output and standard error."""
    logger = logging.getLogger("skerry")
    for name in ("handlers", "propagate", "level"):
        monkeypatch.setattr(logger, name, getattr(logger, name))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["skerry", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


def python(code, *arguments):
    finished = subprocess.run([sys.executable, "-P", "-c", code, *arguments], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


def test_solve_tells_each_phase_in_plain_lines_and_writes_what_check_accepts(command, folder, tmp_path):
    status, results, progress = command("solve", folder, "--out", tmp_path, *QUICK)
    assert status == 0
    for phase in ("Reading", "Indexing", "Making a first schedule", "Searching", "Checking", "Writing"):
        assert f"s] {phase}" in progress
    assert "\x1b" not in progress
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert f"Value {summary['value']:,.0f}." in results
    assert f"{summary['reasons']['crowded out']}  crowded out" in results
    assert command("check", folder, tmp_path / "schedule.csv")[0] == 0


def test_a_replan_counts_its_changes(command, tmp_path):
    (tmp_path / "tasks.csv").write_text("task,size\na,60\nb,60\n")
    (tmp_path / "windows.csv").write_text("antenna,start,end\nG,0,100\nG,200,300\nH,400,500\n")
    assert command("solve", tmp_path, "--out", tmp_path / "plan", *QUICK)[0] == 0
    (tmp_path / "outages.csv").write_text("antenna,start,end\nG,50,999\n")
    replan = "--start-from", tmp_path / "plan", "--now", "40", "--change-cost", "0.5", "--out", tmp_path / "replan"
    status, results, _ = command("solve", tmp_path, *replan, *QUICK)
    assert status == 0
    assert "Contacts: 2, 1 frozen.\nChanges: 1 to book, 1 to cancel, 0 to move; 0 unchanged." in results


def test_quiet_prints_the_summary_alone_and_no_bound_leaves_it_out(command, folder, tmp_path):
    skerry.solve(folder, generations=0, islands=1, bound=False)  # any compilation is behind us
    status, results, progress = command("solve", folder, "--out", tmp_path, "--quiet", "--no-bound", *QUICK)
    assert (status, progress) == (0, "")
    assert "gap" not in results
    assert json.loads((tmp_path / "summary.json").read_text())["bound"] is None
    assert "No schedule" not in command("solve", folder, "--out", tmp_path, "--resume")[1]
    assert "No schedule" in command("solve", folder, "--out", tmp_path, "--resume", "--bound")[1]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--time-limit", "0"], "above 0"),
        (["--time-limit", "nan"], "above 0"),
        (["--islands", "0"], "'islands' must be a whole number of 1 or more"),
        (["--seed", "-1"], "'seed' must be"),
        (["--algorithm", "[bold]x\x1b[2J"], "no algorithm called '[bold]x\\x1b[2J'"),
        (["--population", "2", "--migrants", "3"], "cannot send 3 migrants"),
        (["--start-from", "nowhere.csv"], "nowhere.csv, does not exist"),
        (["--out", "/dev/null/run"], "Cannot write to the folder"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, complaint, command, folder, tmp_path):
    out = [] if "--out" in options else ["--out", tmp_path / "run"]
    status, _, errors = command("solve", folder, *out, *options)
    assert status == 2
    assert complaint in errors
    assert "Reading" not in errors
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("name", ["solve", "check", "sweep", "generate", "windows", "passes", "report"])
def test_a_command_without_its_arguments_asks_for_them(name, command):
    status, _, errors = command(name)
    assert status == 2
    assert "Missing" in errors


@pytest.mark.parametrize("options", [["--islands", "1"], ["--islands", "2", "--no-bound"]])
def test_where_no_thread_can_start_the_user_is_told_the_mend(options, command, folder, tmp_path):
    usual = threading.stack_size(1 << 60)
    try:
        status, _, errors = command("solve", folder, "--out", tmp_path, "--generations", 1, *options)
    finally:
        threading.stack_size(usual)
    assert status == 1
    assert "out of memory or of threads (can't start new thread)" in errors


def test_under_a_limit_of_address_space_arrow_reserves_none_ahead(monkeypatch):
    monkeypatch.delenv("ARROW_DEFAULT_MEMORY_POOL", raising=False)
    code = """
import contextlib, resource, skerry.scripts.main
resource.setrlimit(resource.RLIMIT_AS, (1 << 33, 1 << 33))
with contextlib.suppress(SystemExit):
    skerry.scripts.main.main()
import pyarrow
print(pyarrow.default_memory_pool().backend_name)
"""
    assert python(code, "--version").split()[-1] == "system"


def test_a_run_never_ends_below_the_schedule_it_starts_from(folder, tmp_path):
    good = skerry.solve(folder, generations=3, islands=1, bound=False, out=tmp_path)
    weak = {"algorithm": "paper-ga", "generations": 1, "islands": 1, "bound": False}
    assert skerry.solve(folder, **weak).value < good.value
    assert skerry.solve(folder, start_from=tmp_path / "schedule.csv", **weak).value >= good.value


@pytest.mark.parametrize(
    ("tasks", "windows", "value"),
    [([("t", "s", 5)], [("w", "s", "a", 0, 9)], 1), ([("t", "s", 50)], [("w", "s", "a", 0, 9)], 0), ([], [], 0)],
    ids=["all is sent", "nothing fits", "nothing at all"],
)
def test_with_nothing_to_gain_the_run_ends_without_ray(tasks, windows, value, monkeypatch, tmp_path):
    monkeypatch.setattr("skerry.cluster.backend.RayProcess", None)
    result = skerry.solve(build_instance(tasks, windows), islands=2, time_limit=600, out=tmp_path)
    assert (result.value, result.gap, result.stopped_by) == (value, 0, "optimal")
    assert bool(result.summary["why_empty"]) == (value == 0)


def test_with_no_budget_one_is_picked_and_announced(folder, monkeypatch, caplog):
    monkeypatch.setattr("skerry.cluster.wiring.default_time_limit", lambda problem: 0.5)
    with caplog.at_level("INFO", "skerry"):
        result = skerry.solve(folder, islands=1, bound=False)
    assert "the time limit is 0.5 s" in caplog.text
    assert result.stopped_by == "time_limit"


def test_ray_gives_the_same_schedule_from_another_thread_and_a_second_time(folder, monkeypatch):
    monkeypatch.setattr("skerry.cluster.wiring.SHORTEST_RUN_ON_RAY", 0)
    settings = {"generations": 3, "migration_interval": 1, "islands": 2, "bound": False, "algorithm": "paper-gssa"}
    results = [skerry.solve(folder, **settings)]
    thread = threading.Thread(target=lambda: results.append(skerry.solve(skerry.read_instance(folder), **settings)))
    thread.start()
    thread.join()
    assert results[0].schedule == results[1].schedule
    assert "ray" not in sys.modules or not sys.modules["ray"].is_initialized()


def test_a_programs_own_ray_is_used_and_left_running(folder, cluster):
    cluster.add_node(cpus=3)
    code = """
import sys, ray, skerry
ray.init(sys.argv[2])
result = skerry.solve(sys.argv[1], generations=1, bound=False)
print(result.summary["settings"]["islands"], ray.get(ray.put("alive")))
"""
    assert python(code, folder, cluster.address).split()[-2:] == ["3", "alive"]


def test_one_island_never_imports_ray(folder):
    code = "import sys, skerry; skerry.solve(sys.argv[1], generations=1, islands=1); print('ray' in sys.modules)"
    assert python(code, folder) == "False\n"


def test_the_command_line_starts_without_the_heavy_libraries():
    code = "import sys, skerry.scripts.main; print(*{'numpy', 'numba', 'pyarrow', 'ray'} & set(sys.modules))"
    assert python(code) == "\n"
    assert subprocess.check_output([*COMMAND, "--version"], text=True) == f"skerry {skerry.__version__}\n"


def test_every_public_name_is_there():
    assert [getattr(skerry, name).__name__ for name in skerry.__all__] == skerry.__all__
