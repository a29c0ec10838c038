import errno

import pytest

from skerry.core.errors import InputError, RunError
from skerry.core.formats.atomic import prepare_folder, write_files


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


def test_an_unusable_folder_is_found_early(tmp_path):
    (tmp_path / "summary.json").write_bytes(b"{}")
    with pytest.raises(InputError, match="already holds a result"):
        prepare_folder(tmp_path, ["summary.json"])
    for folder in (tmp_path / "summary.json", tmp_path / "summary.json" / "below"):
        with pytest.raises(InputError, match="Cannot write to the folder"):
            prepare_folder(folder)
    prepare_folder(tmp_path, ["schedule.csv"])
    assert contents(tmp_path) == {"summary.json": b"{}"}
