# Each target sets up the environment that it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: demo test lint trials coverage faults bench clean

demo: .venv/.run
	$(BIN)/leapmc run example:asian

test: .venv/.test
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

trials: .venv/.test
	$(BIN)/pytest --quiet -m slow

coverage: .venv/.run
	$(BIN)/python benchmarks/hard_study.py
	$(BIN)/python benchmarks/ordinary_study.py
	$(BIN)/python benchmarks/coverage_study.py

faults: .venv/.test
	$(BIN)/python benchmarks/fault_campaign.py

bench: .venv/.bench
	$(BIN)/python benchmarks/run.py

clean:
	rm -rf .venv runs dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.test .venv/.bench: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@ .venv/.run
