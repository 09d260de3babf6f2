VENV ?= $(CURDIR)/.venv
export VENV
BIN := $(VENV)/bin
PYTHON := "$(BIN)/python"

.PHONY: test lint

test: lint
	$(PYTHON) -m pytest -n 2 --dist loadfile

lint:
	scripts/setup.sh dev
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	cd "$(VENV)/plugins" && $(PYTHON) -m mypy --config-file maglens/pyproject.toml \
		-p maglens.core -p maglens.algorithms -m maglens.plugin
	$(PYTHON) -m bandit -q -r core algorithms plugin.py __init__.py
