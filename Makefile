PYTHON ?= python3
BIN := .venv/bin
# Small matrices gain nothing from BLAS threads, and tests already run on every core.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo test test-slow lint

demo: .venv/run-installed
	$(BIN)/mmr2 demo --overwrite

test: .venv/dev-installed
	$(ONE_THREAD) $(BIN)/pytest -q -n auto --dist loadfile

test-slow: .venv/dev-installed
	$(ONE_THREAD) $(BIN)/pytest -q -n auto -m slow -rP

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict mmr2

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ .venv/run-installed
