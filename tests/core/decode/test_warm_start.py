import numpy as np
import pyarrow as pa
import pytest
from instances import build_instance, tiny_instance

from skerry.core.decode.decoder import decode
from skerry.core.decode.warm_start import warm_start
from skerry.core.errors import InputError
from skerry.core.formats.schedules import Stored, read_schedule
from skerry.core.formats.spreadsheet import write_csv
from skerry.core.formats.tables.columns import DETECT
from skerry.core.indexing.building import index_instance
from skerry.core.model.instance import NEVER
from skerry.core.schedule.placement import schedule_of
from skerry.replans.plans import read_plan


def schedule_table(instance, schedule):
    windows = instance.windows
    return pa.table(
        {
            "task": instance.tasks.name.take(schedule.task),
            "window": windows.name.take(schedule.window),
            "antenna": instance.antennas.name.take(windows.antenna[schedule.window]),
            "start": schedule.start / 1000,
            "end": schedule.end / 1000,
        }
    )


def start_from(instance, problem, path):
    _, plan = read_plan(read_schedule(Stored.at(path), instance), instance, -NEVER, DETECT)
    return warm_start(instance, problem, plan, "earlier")


@pytest.fixture
def sent_from(tmp_path, caplog, monkeypatch):
    """Start from rows of task, window, antenna, start and end, and give the window of each task sent."""

    def run(instance, *rows):
        (path := tmp_path / "earlier.csv").write_text("\n".join(["task,window,antenna,start,end", *rows]))
        problem = index_instance(instance)
        permutation = start_from(instance, problem, path)
        assert sorted(permutation) == list(range(len(instance.tasks) + len(instance.windows)))
        table = schedule_table(instance, schedule_of(problem, decode(problem, permutation)))
        return dict(zip(table["task"].to_pylist(), table["window"].to_pylist(), strict=True))

    monkeypatch.setattr("skerry.core.decode.warm_start.log.handlers", [caplog.handler])
    return run


def test_every_task_of_a_valid_schedule_is_kept(tmp_path):
    for seed in range(80):
        instance, rng = tiny_instance(seed), np.random.default_rng(seed)
        problem = index_instance(instance, parallel_downlinks=seed % 4 == 0)
        earlier = schedule_of(problem, decode(problem, rng.permutation(len(instance.tasks) + len(instance.windows))))
        with (tmp_path / "schedule.csv").open("wb") as stream:
            write_csv(schedule_table(instance, earlier).take(rng.permutation(len(earlier))), stream)
        assert (decode(problem, start_from(instance, problem, tmp_path)).span_of[earlier.task] >= 0).all(), seed


def test_contacts_keep_their_order_in_time(sent_from):
    tasks = [("long", "A", 60), ("short", "B", 30)]
    instance = build_instance(tasks, [("outer", "A", "G", 0, 100), ("inner", "B", "G", 10, 40)])
    assert sent_from(instance, "long,outer,G,40,100", "short,inner,G,10,40") == {"long": "outer", "short": "inner"}


def test_what_is_no_longer_valid_is_dropped_and_named(sent_from, caplog):
    tasks = [("kept", "A", 5, 1), ("due", "A", 1, 9, None, 5), ("grown", "A", 9, 1), ("orphan", "B", 1)]
    instance = build_instance(tasks, [("W", "A", "G", 0, 10)])
    rows = "grown,W,G,0,1", "gone,W,G,1,2", "due,W,G,2,3", "kept,W,G,3,8", "orphan,V,G,20,21"
    assert sent_from(instance, *rows) == {"kept": "W"}
    assert "'gone': it is not in the instance" in caplog.text
    assert "'orphan': its window is not in the instance" in caplog.text
    assert "'due': it is not eligible" in caplog.text
    assert "'grown': its window no longer has room" in caplog.text


def test_a_task_that_grew_does_not_push_out_a_valid_contact(sent_from):
    tasks = [("grown", "A", 15, 1), ("dear", "B", 10, 100)]
    instance = build_instance(tasks, [("first", "A", "G", 0, 20), ("second", "B", "G", 10, 20)])
    assert sent_from(instance, "grown,first,G,0,10", "dear,second,G,10,20") == {"dear": "second"}


def test_windows_are_found_again_under_other_names(sent_from):
    tasks = [("cheap", "A", 10, 1), ("dear", "B", 10, 100)]
    instance = build_instance(tasks, [("1", "A", "G", 0, 10), ("2", "B", "G", 2, 12)])
    assert sent_from(instance, "dear,1,G,1,11") == {"dear": "2"}


def test_an_instance_with_nothing_left_keeps_nothing(sent_from):
    assert sent_from(build_instance([], []), "gone,W,G,0,1") == {}


def test_the_other_kind_of_time_is_refused(sent_from):
    instance = build_instance([("a", None, 1)], [("W", None, "G", 0, 10)])
    with pytest.raises(InputError, match="gives times as dates"):
        sent_from(instance, "a,W,G,2026-04-28T00:00:00Z,2026-04-28T00:00:01Z")
