# Needs Python 3.11 or later. The tests also need a C++ compiler, for the quickfix package.
PYTHON ?= python3
BIN := .venv/bin
UV := $(or $(shell command -v uv),.tools/bin/uv)
INSTALL := $(UV) pip install --quiet --python $(BIN)/python --constraint requirements.lock

.PHONY: install run test lint lock clean

install: .venv/.installed

run: install
	$(BIN)/subpenny serve $(ARGS)

test: .venv/.installed-dev
	$(BIN)/pytest --numprocesses 2 $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lock: | $(UV)
	$(UV) pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --all-extras --group dev \
		--output-file requirements.lock pyproject.toml

clean:
	rm -rf .venv .tools build

.tools/bin/uv:
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet uv

$(BIN)/python: | $(UV)
	$(UV) venv --quiet --python $(PYTHON) .venv

.venv/.installed: pyproject.toml requirements.lock | $(BIN)/python $(UV)
	$(INSTALL) --editable .
	touch $@

.venv/.installed-dev: .venv/.installed
	@echo "Installing the test tools. The first time, quickfix compiles for about five minutes."
	$(INSTALL) --editable '.[quickfix]' --group dev
	touch $@
