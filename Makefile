PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-all lint lowest bench gallery

demo: .venv/base.stamp
	$(BIN)/formation demo

test: .venv/dev.stamp
	$(BIN)/python -m pytest -n auto --dist loadfile

test-all: .venv/dev.stamp
	$(BIN)/python -m pytest -n auto --dist loadfile --all

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

lowest:
	PYTHON=$(PYTHON) .ci/lowest

bench: .venv/bench.stamp
	$(BIN)/python -m benchmarks

gallery: .venv/base.stamp
	$(BIN)/python demos/gallery.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/base.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/%.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
