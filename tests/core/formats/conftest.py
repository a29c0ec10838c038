import logging

import pytest
from two_passes import TABLES

from skerry.core.formats.instances import read_instance


@pytest.fixture
def read_tables(tmp_path, caplog):
    """Reads an instance from the texts of its tables, by name."""
    caplog.set_level(logging.INFO, "skerry")

    def read(columns=None, **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.{'json' if text[:1] in '[{' else 'csv'}").write_text(text, "utf-8")
        return read_instance(tmp_path, columns=columns)

    return read


@pytest.fixture
def read(read_tables):
    """The same, where tasks and windows that are not given are those of `two_passes`."""
    return lambda **tables: read_tables(**{name: TABLES[name] for name in ("tasks", "windows")} | tables)
