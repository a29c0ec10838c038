PYTHON ?= python3
BIN := .venv/bin

OLDEST_RAY := $(shell sed -n 's/.*"ray>=\(.*\)".*/\1/p' pyproject.toml)

.PHONY: example test test-bounds test-rays lint

example: .venv/.installed
	$(BIN)/skerry solve examples/small-fleet --time-limit 10 --out run --overwrite

test: .venv/.installed-for-tests
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

# The kernels' tests, compiled anew so that an index outside an array raises.
test-bounds: .venv/.installed-for-tests
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -q tests/core tests/islands --ignore tests/core/formats

# The cluster's tests on the oldest Ray that Skerry allows, and on the newest that there is.
test-rays: test-ray-oldest test-ray-newest
test-ray-oldest: RAY := ray==$(OLDEST_RAY)
test-ray-newest: RAY := ray
test-ray-%: .venv/.installed-for-tests
	$(BIN)/python -m pip install --quiet --upgrade --no-deps --target build/ray-$* '$(RAY)'
	PYTHONPATH=$(CURDIR)/build/ray-$* $(BIN)/python -m pytest -q tests/cluster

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
