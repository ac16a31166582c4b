# `make demo` and `make test` set up what they need in .venv. Choose the interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= $(shell for name in python3 python3.11 python3.12 python3.13 python3.14 python3.15 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: demo test test-lowest test-newest test-installs test-wine lint pins

demo: .venv/installed
	$(BIN)/npvopt optimize examples/station.toml

test: .venv/installed-dev
	checks/tests.sh $(BIN)/python

# Slower checks, which .ci/run leaves out. Each script says what it needs.
test-lowest test-newest:
	checks/versions.sh $(@:test-%=%)

test-installs:
	PYTHON=$(PYTHON) checks/installs.sh

test-wine:
	checks/wine.sh

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Rewrites constraints.txt with the newest versions that resolve on Python 3.11.
pins:
	python3.11 -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	{ grep '^#' constraints.txt; build/pins/bin/python -m pip list --format freeze --exclude-editable \
		--exclude pip --exclude setuptools | sed 's/$$/; python_version == "3.11" and sys_platform == "linux"/'; } > build/constraints.txt
	mv build/constraints.txt constraints.txt

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "npvopt needs Python 3.11 or later: install it, or name it in PYTHON."; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[dev]'
	touch $@ .venv/installed
