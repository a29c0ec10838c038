import pytest
from live_runs import SHAPES, make_folder


@pytest.fixture(scope="session")
def folders(tmp_path_factory):
    return {shape: make_folder(shape, tmp_path_factory.mktemp(shape)) for shape in SHAPES}


@pytest.fixture
def on_threads(monkeypatch):
    """Any number of islands run in this process, as they do in a sweep's workers."""
    monkeypatch.setattr("skerry.cluster.session.Session.start_ray", lambda *_: None)
    monkeypatch.setattr("skerry.cluster.wiring._uses_ray", lambda *_: False)
