PYTHON ?= python3
BIN := .venv/bin
# Small matrices gain nothing from BLAS threads, and tests already run on every core.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo test test-slow test-versions test-oldest test-newest lint check-wheel docs reports benchmark

demo: .venv/run-installed
	$(BIN)/mmr2 demo --overwrite

test: .venv/dev-installed
	$(ONE_THREAD) $(BIN)/pytest -q -n auto --dist loadfile

test-slow: .venv/dev-installed
	$(ONE_THREAD) $(BIN)/pytest -q -n auto -m slow -rP

# The ends of what pyproject.toml declares, from wheels alone. A Python is a version or a path: uv finds or fetches it.
OLDEST ?= 3.11
NEWEST ?= 3.14
ENVS ?= .venv/versions
TESTS ?= -n auto --dist loadfile
UV ?= $(BIN)/uv
# matplotlib-venn is plain Python, but is published only as source.
FROM_WHEELS = $(UV) pip install -q --python $(ENVS)/$(1) --only-binary :all: --no-binary matplotlib-venn --no-binary mmr2

define test_with
	$(UV) venv -q --clear --python $(2) $(ENVS)/$(1)
	$(FROM_WHEELS) --resolution $(3) -e ".[bcf,bgen,cluster,pgen]"
	$(UV) pip freeze -q --python $(ENVS)/$(1) --exclude-editable > $(ENVS)/$(1)/versions.txt
	$(FROM_WHEELS) --constraints $(ENVS)/$(1)/versions.txt -e ".[test]"
	$(ONE_THREAD) $(ENVS)/$(1)/bin/pytest -q $(TESTS)
endef

test-versions: test-oldest test-newest

test-oldest: | $(UV)
	$(call test_with,oldest,$(OLDEST),lowest-direct)

test-newest: | $(UV)
	$(call test_with,newest,$(NEWEST),highest)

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

docs: .venv/docs-installed
	$(BIN)/python docs/tools/gather.py
	PATH="$(abspath $(BIN)):$$PATH" zensical build --clean --strict

# Without DATA, the public files are fetched into the user's cache.
reports: .venv/run-installed
	$(BIN)/python reports/make.py $(if $(DATA),"$(DATA)")

benchmark: .venv/run-installed
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install -q uv

.venv/run-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	$(BIN)/python -m compileall -q mmr2
	touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	$(BIN)/python -m compileall -q mmr2
	touch $@ .venv/run-installed

.venv/docs-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[docs]"
	touch $@
