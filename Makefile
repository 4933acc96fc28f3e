# Needs Python 3.11 or later. The tests also need a C++ compiler, for the quickfix package.
PYTHON ?= python3
BIN := .venv/bin
UV := $(or $(shell command -v uv),.tools/bin/uv)
INSTALL := $(UV) pip install --quiet --compile-bytecode --python $(BIN)/python --constraint requirements.lock
COMPOSE := docker compose --file docker/compose.yaml
COMPILED_TESTS := $(addprefix tests/,equities options gateway runtime simulation e2e split/test_both_forms.py)
SOURCES := $(shell find gateway server -type f -not -path "*/__pycache__/*" -not -path "*.egg-info/*")

.PHONY: install run test test-compiled bench lint up down lock clean

install: .venv/.installed

run: install
	$(BIN)/subpenny serve $(ARGS)

test: .venv/.installed-dev
	$(BIN)/pytest --numprocesses 2 $(ARGS)

test-compiled: install .venv/.installed-dev
	$(BIN)/python -c 'import subpenny_gateway._compiled__mypyc'
	$(BIN)/pytest --numprocesses 2 --override-ini pythonpath=. -m 'not patches_code' $(or $(ARGS),$(COMPILED_TESTS))

bench: install .venv/.installed-dev
	$(BIN)/python -m bench $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=gateway:server $(BIN)/lint-imports

up: docker/.env
	$(COMPOSE) up --build --detach --wait
	@echo "FIX on 127.0.0.1:9878, the console on http://127.0.0.1:8080, MQTT on 127.0.0.1:1883. The token is in $<."

down: docker/.env
	$(COMPOSE) --profile certify down

docker/.env:
	umask 077 && $(PYTHON) -c 'import secrets; [print(f"SUBPENNY_{name}={secrets.token_hex(16)}") for name in ("ADMIN_TOKEN", "MQTT_PASSWORD")]' > $@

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

.venv/.installed: pyproject.toml setup.py requirements.lock $(SOURCES) | $(BIN)/python $(UV)
	@echo "Installing subpenny. It compiles its order path for about a minute; SUBPENNY_COMPILE=0 skips that."
	rm -rf build
	$(INSTALL) --reinstall-package subpenny .
	touch $@

.venv/.installed-dev: pyproject.toml requirements.lock | .venv/.installed
	@echo "Installing the test tools. The first time, quickfix compiles for about five minutes."
	$(INSTALL) quickfix --group dev
	touch $@
