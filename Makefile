PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint

demo: $(VENV)/.examples
	$(BIN)/python examples/first_fit.py

test: $(VENV)/.test
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# benchmark-forecast runs benchmarks/forecast.py, and so on.
benchmark-%: $(VENV)/.benchmarks
	$(BIN)/python -m benchmarks.$*

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# A stamp per extra, so that each command installs what it needs and only once.
.PRECIOUS: $(VENV)/.%
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
