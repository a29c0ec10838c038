import logging

import pytest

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
