PYTHON ?= python3
BIN = .venv/bin

OLDEST_PYTHON := $(shell sed -n 's/^requires-python = ">=\(.*\)"/\1/p' pyproject.toml)
TOO_OLD = Rollgammon needs Python $(OLDEST_PYTHON) or later, which $(PYTHON) is not; try make PYTHON=python$(OLDEST_PYTHON)
new_enough = $(1) -c 'import sys; sys.exit(sys.version_info < tuple(map(int, "$(OLDEST_PYTHON)".split("."))))' 2>/dev/null

# The tests run on every core, a file at a time. They start Python hundreds of times, so bytecode is kept.
JOBS ?= auto
PYTEST = PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n $(JOBS) --maxprocesses 8 --dist loadfile --no-loadscope-reorder

.PHONY: install demo test quick lint image

install: .venv/installed

demo: .venv/installed
	$(BIN)/rollgammon demo

test: .venv/installed-dev
	$(PYTEST) $(PYTEST_FLAGS)

quick: .venv/installed-dev
	$(PYTEST) -q -m "not slow" $(PYTEST_FLAGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds the Dockerfile without Docker, and plays a match from the image. It needs root and takes minutes.
image:
	.ci/image

# A .venv that is missing, broken or of too old a Python is made anew.
ifneq ($(shell $(call new_enough,$(BIN)/python) && echo yes),yes)
.PHONY: .venv/pyvenv.cfg
endif

.venv/pyvenv.cfg:
	$(if $(shell $(call new_enough,$(PYTHON)) && echo yes),,$(error $(TOO_OLD)))
	$(PYTHON) -m venv --clear .venv

.venv/installed: pyproject.toml .venv/pyvenv.cfg
	@echo "Installing into .venv ..."
	$(BIN)/pip install --quiet --prefer-binary --editable .
	@touch $@

.venv/installed-dev: pyproject.toml .venv/pyvenv.cfg
	@echo "Installing into .venv, with the test tools ..."
	$(BIN)/pip install --quiet --prefer-binary --editable '.[dev]'
	@touch $@ .venv/installed
