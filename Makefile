# Each target first sets up .venv, and needs only Python 3.11 or later.
PYTHON ?= python3
PARTS ?= rqa cliffs study spectrum waveforms
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint bench

demo: .venv/installed
	@$(BIN)/eegrec demo

# Compiling only the modules that get imported saves a minute.
test: export PYTHONDONTWRITEBYTECODE :=
test: INSTALL += --no-compile
test: .venv/installed-test
	@$(MAKE) --no-print-directory -j 2 lint .venv/installed-peers
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed
	$(if $(DATA),,$(error name a folder from `eegrec fetch eegbci`: make bench DATA=DIR))
	$(INSTALL) --editable '.[bench]'
	for part in $(PARTS); do $(BIN)/python benchmarks/$$part.py "$(DATA)" || exit; done

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "eegrec needs Python 3.11 or later: make PYTHON=python3.12 ...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	@touch $@

.venv/installed-test: .venv/installed
	$(INSTALL) --editable '.[test]'
	@touch $@

.venv/installed-peers: .venv/installed-test
	$(INSTALL) --editable '.[peers]' && touch $@ || echo "pyunicorn needs a C compiler; its tests will be skipped."
