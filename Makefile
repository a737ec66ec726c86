PYTHON ?= python3
BIN := .venv/bin
# Small matrices gain nothing from BLAS threads, and tests already run on every core.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo test test-slow lint check-wheel reports benchmark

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
	$(BIN)/lint-imports --no-logo

# The wheel must work away from the checkout.
check-wheel: .venv/run-installed
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	$(BIN)/python -m pip install -q --no-deps --target "$$scratch/site" . && cd "$$scratch" && \
	PYTHONPATH=site "$(CURDIR)/$(BIN)/python" -m mmr2 demo --quiet && test -s mmr2-demo/report.html

DATA ?= ../shared/data
reports: .venv/run-installed
	$(BIN)/python reports/make.py "$(DATA)"

benchmark: .venv/run-installed
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	$(BIN)/python -m compileall -q mmr2
	touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	$(BIN)/python -m compileall -q mmr2
	touch $@ .venv/run-installed
