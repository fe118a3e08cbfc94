PYTHON ?= python3
NEWEST_PYTHON ?= python3.13
VENV ?= .venv
BIN = $(VENV)/bin
PYTEST = -m pytest -q -n auto --dist worksteal

# Packages are installed uncompiled, so without a cache every worker process would compile them anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all lint docs package test-oldest test-newest

demo: $(VENV)/.examples
	$(BIN)/python examples/first_fit.py

test: $(VENV)/.test
	$(BIN)/python $(PYTEST) -m "not slow"

test-all: $(VENV)/.test
	$(BIN)/python $(PYTEST)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.docs
	rm -rf docs/_build docs/gallery docs/generated
	$(BIN)/python -m sphinx -q -W --keep-going docs docs/_build

package:
	PYTHON=$(PYTHON) bash .ci/package

# The lower bounds have no wheels for Python 3.13, so PYTHON must be 3.11 or 3.12 here.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	$(PYTHON) .ci/oldest.py > .venv-oldest/pins.txt
	.venv-oldest/bin/python -m pip install -q -c .venv-oldest/pins.txt -e ".[test]"
	.venv-oldest/bin/python $(PYTEST)

test-newest:
	$(NEWEST_PYTHON) -m venv .venv-newest
	.venv-newest/bin/python -m pip install -q --upgrade --upgrade-strategy eager -e ".[test]"
	.venv-newest/bin/python $(PYTEST)

# benchmark-forecast runs benchmarks/forecast.py, and so on.
benchmark-%: $(VENV)/.benchmarks
	$(BIN)/python -m benchmarks.$*

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# A stamp per extra, so that each command installs what it needs and only once. dev includes docs and test.
.PRECIOUS: $(VENV)/.%
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -e ".[$*]"
	touch $@ $(if $(filter dev,$*),$(VENV)/.docs $(VENV)/.test)
