import errno
import math
import random
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from live_runs import saved_search, saved_state

import skerry
from skerry.cluster.checkpoints.folder import LATEST, PREVIOUS, claimed
from skerry.cluster.checkpoints.format import DamagedCheckpointError, checkpoint_bytes, read_checkpoint
from skerry.cluster.checkpoints.resuming import resumed_options, time_limit_spent
from skerry.core.atomic import write_files
from skerry.core.options import Options
from skerry.islands.construction.constructing import Construction
from skerry.islands.model.epochs import Outcome

pytestmark = pytest.mark.usefixtures("on_threads")
FIXTURES = Path(__file__).parents[1] / "fixtures" / "checkpoint-v1"
INSTANCE_OF = {name: name for name in ("v1", "v1-population", "v1-stretches")}  # by fixture
INSTANCE_OF |= dict.fromkeys(("v2", "v2-paper", "v2-timed"), "v1-population")
INSTANCE_OF |= dict.fromkeys(("v2-stretches", "v3", "v6"), "v1-stretches")
SHORT = {"generations": 2, "islands": 2, "bound": False}


@pytest.fixture
def earlier(folders, tmp_path):
    skerry.solve(folders["elites"], out=tmp_path, **SHORT)
    return tmp_path


def test_a_checkpoint_reads_back_as_it_was_and_any_damage_is_noticed(earlier):
    whole, rng = (earlier / LATEST).read_bytes(), random.Random(0)
    assert checkpoint_bytes(read_checkpoint(whole)) == whole
    for _ in range(300):
        flipped, place = bytearray(whole), rng.randrange(len(whole))
        flipped[place] ^= 1 << rng.randrange(8)
        for damaged in (flipped, whole[:place]):
            with pytest.raises(DamagedCheckpointError):
                read_checkpoint(bytes(damaged))


def test_a_damaged_checkpoint_gives_way_to_the_one_before(folders, earlier, caplog):
    schedule = (earlier / "schedule.csv").read_bytes()
    (earlier / LATEST).write_bytes((earlier / LATEST).read_bytes()[:-100])
    skerry.solve(folders["elites"], out=earlier, resume=True, bound=False)
    assert "is damaged. Trying the one before" in caplog.text
    assert (earlier / "schedule.csv").read_bytes() == schedule

    for name in (LATEST, PREVIOUS):
        (earlier / name).write_bytes(b"")
    with pytest.raises(skerry.InputError, match=r"No checkpoint in .* can be read"):
        skerry.solve(folders["elites"], out=earlier, resume=True)


@pytest.mark.parametrize(
    ("shape", "options", "complaint"),
    [
        ("regions", {"resume": True}, "of another instance"),
        ("elites", {"resume": True, "seed": 9}, "with seed 0, not 9"),
        ("elites", {"resume": True, "algorithm": "paper-ga"}, "with algorithm gssa"),
        ("elites", {"resume": True, "parallel_downlinks": True}, "without --parallel-downlinks"),
        ("elites", {}, "already holds a result"),
    ],
)
def test_what_is_refused_leaves_the_folder_as_it_was(shape, options, complaint, folders, earlier):
    before = {file: file.read_bytes() for file in earlier.iterdir()}
    with pytest.raises(skerry.InputError, match=complaint):
        skerry.solve(folders[shape], out=earlier, **options)
    assert {file: file.read_bytes() for file in earlier.iterdir()} == before


def test_an_unfinished_run_is_not_replaced_unasked(folders, earlier):
    for file in earlier.iterdir():
        if file.name != LATEST:
            file.unlink()
    with pytest.raises(skerry.InputError, match="unfinished run"):
        skerry.solve(folders["elites"], out=earlier, **SHORT)


def test_a_resumed_run_clears_up_after_a_kill_and_has_a_bound_only_if_it_had_one_or_is_told(folders, earlier):
    whole = set(earlier.iterdir())
    for name in (".checkpoint.incoming", "schedule.csv", "changes.csv", "probe"):
        (earlier / f".{name}.0123abcd.partial").touch()
    results = [skerry.solve(folders["elites"], out=earlier, resume=True, bound=given) for given in (None, True, None)]
    assert [result.bound is not None for result in results] == [False, True, True]
    assert set(earlier.iterdir()) == whole | {earlier / "previous"}


def test_two_runs_cannot_share_a_folder(folders, tmp_path):
    with claimed(tmp_path), pytest.raises(skerry.InputError, match="Another run is writing"):
        skerry.solve(folders["elites"], out=tmp_path, overwrite=True, **SHORT)


def test_a_full_disk_leaves_the_last_checkpoint_whole_and_the_search_going(folders, earlier, monkeypatch, caplog):
    def fill_disk(file):
        file.write(b"PAR1")
        raise OSError(errno.ENOSPC, "No space left on device")

    def write_in_vain(folder, contents, like):
        write_files(folder, dict.fromkeys(contents, fill_disk), like=like)

    monkeypatch.setattr("skerry.cluster.checkpoints.folder.write_files", write_in_vain)
    result = skerry.solve(folders["elites"], out=earlier, resume=True, generations=4, bound=False)
    assert result.summary["search"]["generations"] == [4, 4]
    assert caplog.text.count("No space left") == 1
    assert saved_state(earlier).spent == 2


@pytest.mark.parametrize(
    ("given", "left", "spent"), [(None, 40, 60), (100, 40, 60), (30, 40, 0), (100, 0, 0), (None, 0, 100)]
)
def test_the_same_time_limit_goes_on_where_it_stood(given, left, spent):
    checkpoint = read_checkpoint((FIXTURES / LATEST).read_bytes())
    saved = replace(checkpoint.options, time_limit=100, generations=None)
    checkpoint = replace(checkpoint, options=saved, seconds_left=left)
    assert time_limit_spent(Options(time_limit=given), checkpoint) == spent
    assert resumed_options(Options(time_limit=given), checkpoint).time_limit == (given or 100)


@pytest.mark.parametrize("budget", [{"generations": 26}, {"time_limit": 0.5}, {}])
@pytest.mark.parametrize("name", INSTANCE_OF)
def test_every_released_format_resumes_and_never_ends_lower(name, budget, tmp_path):
    shutil.copy(FIXTURES.with_name(f"checkpoint-{name}") / LATEST, tmp_path)
    held = saved_state(tmp_path)
    budget = {"generations": math.ceil(held.spent) + 2} if "generations" in budget else budget
    instance = FIXTURES.with_name(f"checkpoint-{INSTANCE_OF[name]}") / "instance"
    result = skerry.solve(instance, out=tmp_path, resume=True, bound=False, **budget)
    assert result.value >= max(each.value for each in (held.best, held.unrepeatable) if each)
    assert result.summary["search"]["epochs"] >= held.epochs + ("generations" in budget) > 0


@pytest.mark.parametrize("name", ["v1-population", "v2-paper"])
def test_the_members_in_an_earlier_format_are_all_kept(name, tmp_path):
    fixture = shutil.copy(FIXTURES.with_name(f"checkpoint-{name}") / LATEST, tmp_path)
    stored = [island["population"] for island in pq.read_table(fixture)["islands"][0].as_py()]
    skerry.solve(FIXTURES.with_name("checkpoint-v1-population") / "instance", out=tmp_path, resume=True, generations=0)
    assert saved_search(tmp_path)[1] == [[np.array(member, np.int32).tobytes() for member in each] for each in stored]
    assert min(map(len, stored)) > 1


def test_a_checkpoint_of_the_papers_method_that_stores_no_chances_goes_on_at_those_it_was_made_with():
    checkpoint = read_checkpoint((FIXTURES.with_name("checkpoint-v2-paper") / LATEST).read_bytes())
    options = resumed_options(Options(), checkpoint)
    assert (options.mutation, options.crossover) == (0.5, 0.9)
    assert resumed_options(Options(mutation=0.2), checkpoint).mutation == 0.2


def test_format_1_resumes_where_a_window_is_shorter_than_its_set_up(tmp_path):
    fixture = FIXTURES.with_name("checkpoint-v1-short-windows")
    shutil.copy(fixture / LATEST, tmp_path)
    held = saved_state(tmp_path).best.value
    assert skerry.solve(fixture / "instance", out=tmp_path, resume=True, bound=False).value == held
    assert skerry.solve(fixture / "instance", out=tmp_path, resume=True, generations=26, bound=False).value >= held


def test_a_checkpoint_holds_all_the_value_that_was_handed_out(folders, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "skerry.cluster.driver.Driver._reason_to_interrupt", lambda self: "signal" if self.state.epochs > 1 else None
    )
    monkeypatch.setattr(Construction, "run", lambda self: Outcome(self.state.elites))  # so that a hot epoch is the best
    stopped = skerry.solve(folders["regions"], out=tmp_path, generations=3, islands=1, bound=False)
    state = saved_state(tmp_path)
    assert state.best.value < state.unrepeatable.value == stopped.value


def test_a_later_format_is_refused(tmp_path, monkeypatch):
    shutil.copy(FIXTURES / LATEST, tmp_path)
    monkeypatch.setattr("skerry.cluster.checkpoints.format.FORMAT_VERSION", 0)
    with pytest.raises(skerry.InputError, match="from a later Skerry"):
        skerry.solve(FIXTURES / "instance", out=tmp_path, resume=True)
