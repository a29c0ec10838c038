import errno
import tracemalloc

import pytest

from skerry.cluster.checkpoints.spool import Spool


@pytest.mark.parametrize("has_room", [True, False])
def test_much_content_waits_on_the_disk_if_there_is_room_and_comes_back_whole(has_room, monkeypatch):
    def full_disk(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    if not has_room:
        monkeypatch.setattr("tempfile.TemporaryFile", full_disk)
    spool = Spool()
    tracemalloc.start()
    readers = [spool.add(bytes([number]) * 2**20) for number in range(40)]
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (held < 10 * 2**20) == has_room
    assert all(read() == bytes([number]) * 2**20 for number, read in enumerate(readers))
