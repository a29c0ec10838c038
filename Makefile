PYTHON ?= python3
BIN := .venv/bin

.PHONY: example test lint

example: .venv/.installed
	$(BIN)/skerry solve examples/small-fleet --time-limit 10 --out run --overwrite

test: .venv/.installed-for-tests
	$(BIN)/python -m pytest -q

# mypy cannot follow the folder-to-package mapping, so it reads a tree of links shaped like the wheel.
lint: .venv/.installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed/skerry
	cd build/typed/skerry && ln -s ../../../api/* $(addprefix ../../../,core islands cluster scripts) .
	MYPYPATH=build/typed $(BIN)/mypy --strict -p skerry

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-for-tests: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@ .venv/.installed
