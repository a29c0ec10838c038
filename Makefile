PYTHON ?= python3
BIN := .venv/bin
OLDEST_VENV ?= build/oldest
# Three workers keep two cores busy, since the tests of clusters often wait.
PYTEST := -m pytest -q -n 3 --dist worksteal

.PHONY: example test test-bounds test-oldest lint

example: .venv/.installed
	$(BIN)/skerry solve examples/small-fleet --time-limit 10 --out run --overwrite

test: .venv/.installed-for-tests
	$(BIN)/python $(PYTEST)

# The kernels' tests, compiled anew so that an index outside an array raises.
test-bounds: .venv/.installed-for-tests
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -q tests/core tests/islands --ignore tests/core/formats

# The tests in an environment of their own, where each `>=` of pyproject.toml is an `==`.
test-oldest:
	$(PYTHON) -m venv $(OLDEST_VENV)
	$(OLDEST_VENV)/bin/python -m pip install --quiet --editable '.[test]' \
		$(shell sed -n 's/^ *"\(.*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml)
	$(OLDEST_VENV)/bin/python $(PYTEST)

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
