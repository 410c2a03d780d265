# Each target creates the environment and installs what it needs, and no more. `make` lists them.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
comma := ,
EXTRAS := dask test lint docs notebooks release
BENCHMARKS := $(filter-out %/common.py %/fine_maps.py %/large_run.py,$(wildcard benchmarks/*.py))
PACKAGE_FILES := $(shell find clim923 pgd steps -name '*.py' -o -name '*.csv' -o -name '*.nc' -o -name '*.tif')
MONTHS := 01 02 03 04 05 06 07 08 09 10 11 12
DEMO_FILES := $(addprefix demo/,$(MONTHS:%=Const.Clim.%) clim.nc provenance.json overview.png)

# Modules are compiled when first imported, which is much quicker than compiling all at install.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
unexport PYTHONDONTWRITEBYTECODE

.NOTPARALLEL:
.PHONY: help demo test lint docs notebooks bench wheel oldest install

help:
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "make %-10s %s\n", $$1, $$2 }' Makefile

demo: $(DEMO_FILES) ## clim files for the Alps and the Adriatic, and a clear night on them, in demo/
	$(BIN)/python examples/clear_night.py demo

# One run writes them all. It is repeated if any is missing, or older than the settings or the package.
$(DEMO_FILES): $(VENV)/.has-dask examples/demo.toml $(PACKAGE_FILES)
	$(BIN)/clim923 build examples/demo.toml -o demo --overwrite

test: $(VENV)/.has-test ## the tests; with CLIM923_REFERENCE_DIR, also on the full reference set
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(VENV)/.has-lint ## style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.has-docs ## the manual, as site/index.html
	$(BIN)/mkdocs build --strict

notebooks: $(VENV)/.has-notebooks ## execute the notebooks; with SAVE=1, also store their outputs
	$(BIN)/python scripts/run_notebooks.py $(if $(SAVE),--save)

bench: $(VENV)/.has-test ## the benchmarks, each figure beside its peer
	@for script in $(BENCHMARKS); do echo "== $$script"; $(BIN)/python $$script || exit; done

wheel: $(VENV)/.has-release ## the wheel and the source archive in dist/, tried in a new environment
	$(BIN)/uv build --quiet --clear --python $(BIN)/python
	$(BIN)/python scripts/check_release.py dist

oldest: $(VENV)/.has-release ## the tests, on the oldest allowed version of each dependency
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/oldest
	$(BIN)/uv pip install --quiet --python build/oldest --resolution lowest-direct --editable ".[dask,test]"
	NUMBA_CACHE_DIR=build/oldest/numba build/oldest/bin/python -m pytest -n 2 --dist loadfile

install: $(VENV)/.created ## everything that the other targets need, at once
	$(INSTALL) --editable ".[$(subst $() ,$(comma),$(EXTRAS))]"
	@touch $(EXTRAS:%=$(VENV)/.has-%)

$(EXTRAS:%=$(VENV)/.has-%): $(VENV)/.has-%: pyproject.toml $(VENV)/.created
	@echo "Installing into $(VENV). The first time takes a minute or two."
	$(INSTALL) --editable ".[dask$(filter-out %dask,$(comma)$*)]"
	@touch $@

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	    echo "error: clim923 needs Python 3.11 or newer, but $(PYTHON) is: $$($(PYTHON) --version 2>&1)."; \
	    echo "Load a newer one, or name it: make $(MAKECMDGOALS) PYTHON=python3.12"; exit 1; } >&2
	$(PYTHON) -m venv $(VENV)
	@touch $@
