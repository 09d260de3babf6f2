VENV ?= $(CURDIR)/.venv
FOLDER ?= demo
export VENV
PYTHON := "$(VENV)/bin/python"

.PHONY: demo test lint zip bench validation reference

demo:
	@scripts/setup.sh run
	@$(PYTHON) -m maglens.scripts.demo --input="$(INPUT)" --date="$(DATE)" \
		--inclination="$(INCLINATION)" --declination="$(DECLINATION)" --folder="$(FOLDER)"

test: lint
	OPENBLAS_NUM_THREADS=1 $(PYTHON) -m pytest -n 2 --dist loadfile

lint:
	scripts/setup.sh dev
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	cd "$(VENV)/plugins" && MYPYPATH=../stubs $(PYTHON) -m mypy \
		--config-file maglens/pyproject.toml -p maglens.core -p maglens.algorithms \
		-p maglens.gui -m maglens.plugin -m maglens.manual
	$(PYTHON) -m bandit -q -r core algorithms gui manual.py plugin.py __init__.py

zip:
	@python3 scripts/build_zip.py

bench:
	@scripts/setup.sh peers
	$(PYTHON) -m maglens.benchmarks.engine $(SIZES)

validation:
	@scripts/setup.sh peers
	$(PYTHON) -m maglens.benchmarks.validation $(TOPICS)

reference:
	@scripts/setup.sh run
	$(PYTHON) -m maglens.scripts.build_reference
