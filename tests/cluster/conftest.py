import pytest
from live_runs import SHAPES, make_folder

from skerry.cluster.executors.backend import Backend


@pytest.fixture(scope="session")
def folders(tmp_path_factory):
    return {shape: make_folder(shape, tmp_path_factory.mktemp(shape)) for shape in SHAPES}


@pytest.fixture
def on_threads(monkeypatch):
    """Any number of islands run in this process, as they do in a sweep's workers."""
    monkeypatch.setattr("skerry.cluster.session.Backend", lambda options, in_process: Backend(options, in_process=True))
