# make run                 the paper's Case 1; any other study with CONFIG=...
# make fit CONFIG=...      one stage; ARGS='--set samples.train=200' passes more to asse
# make test, make lint     the quick tests, in parallel unless ARGS='-n 0'; ruff, mypy and import-linter
# make test-slow           the long tests: large grids, many seeds
# make test-lowest         the quick tests, on the lowest versions that pyproject.toml allows
# make bench               the figures in docs/benchmarks.md
# make reproduce           the paper's tables, in docs/results.md

PYTHON ?= python3
CONFIG ?= configs/case1.yaml
BIN := .venv/bin
LOWEST := .venv/lowest
PARALLEL := -n auto --maxprocesses 4
STAGES := sample solve-opf fit evaluate report

.PHONY: run $(STAGES) test test-slow test-lowest lint bench reproduce

run $(STAGES): .venv/has-asse
	$(BIN)/asse $@ "$(CONFIG)" $(ARGS)

test: .venv/has-dev
	$(BIN)/pytest $(PARALLEL) $(ARGS)

test-slow: .venv/has-dev
	$(BIN)/pytest -m slow $(ARGS)

# Old libraries call what their own, newer dependencies have deprecated.
test-lowest: $(LOWEST)/has-dev
	$(LOWEST)/bin/pytest $(PARALLEL) -W ignore::DeprecationWarning $(ARGS)

lint: .venv/has-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-dev
	$(BIN)/python -m benchmarks $(ARGS)

reproduce: .venv/has-dev
	$(BIN)/python -m benchmarks.reproduce $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-asse: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/has-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[baselines,cluster,formats,bench,dev]'
	touch $@ .venv/has-asse

$(LOWEST)/has-dev: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -oE '"[a-z][][a-z0-9-]*>=[0-9.]+' pyproject.toml | sed -E '/setuptools/d; s/"|\[.*\]//g; s/>=/==/' > $(@D)/pins.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(@D)/pins.txt --editable '.[baselines,cluster,formats,bench,dev]'
	touch $@
