import errno
import subprocess
import sys

import pytest

from skerry.core.atomic import prepare_folder, write_files
from skerry.core.errors import InputError, RunError

KILLED = """
import os, pathlib, sys
from skerry.core.atomic import write_files
write_files(pathlib.Path(sys.argv[1]), {"a[1]": b"new", "b": lambda stream: os._exit(0)})
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_files_are_replaced_together(tmp_path):
    write_files(tmp_path / "out", {"a": b"old", "b": b"old"})
    write_files(tmp_path / "out", {"a": b"new", "b": lambda stream: stream.write(b"streamed")})
    assert contents(tmp_path / "out") == {"a": b"new", "b": b"streamed"}


def test_a_full_disk_leaves_every_earlier_file_whole(tmp_path):
    def fill_the_disk(stream):
        stream.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    write_files(tmp_path, {"a": b"old", "b": b"old"})
    with pytest.raises(RunError, match="b: No space left"):
        write_files(tmp_path, {"a": b"new", "b": fill_the_disk})
    assert contents(tmp_path) == {"a": b"old", "b": b"old"}


def test_writing_a_file_removes_what_a_killed_writer_of_it_left_and_nothing_else(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED, tmp_path], check=True)
    write_files(tmp_path, {"a[1]": b"again"})
    assert sorted(name[:3] for name in contents(tmp_path)) == [".b.", "a[1"]
    (tmp_path / ".b.mine.partial").touch()
    write_files(tmp_path, {"b": b"again"})
    assert contents(tmp_path) == {"a[1]": b"again", "b": b"again", ".b.mine.partial": b""}


def test_an_unusable_folder_is_found_early(tmp_path):
    (tmp_path / "summary.json").write_bytes(b"{}")
    with pytest.raises(InputError, match="already holds a result"):
        prepare_folder(tmp_path, ["summary.json"])
    for folder in (tmp_path / "summary.json", tmp_path / "summary.json" / "below"):
        with pytest.raises(InputError, match="Cannot write to the folder"):
            prepare_folder(folder)
    prepare_folder(tmp_path, ["schedule.csv"])
    assert contents(tmp_path) == {"summary.json": b"{}"}
