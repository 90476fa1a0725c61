# Each target first sets up .venv, and needs only Python 3.11 or later.
PYTHON ?= python3
PARTS ?= rqa roads cliffs rossler waiting study spectrum waveforms quality compare measures explorer
BIN := .venv/bin
LOWEST := .venv/lowest
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# uv is ten times as fast, but reads no pip.conf.
QUICKLY = { $(BIN)/uv pip install --quiet --python $(BIN)/python $(1) || $(INSTALL) $(1); }

.PHONY: demo test lint docs lowest arm bench first-run cohort slurm calibrate

demo: .venv/installed
	@$(BIN)/eegrec demo

# uv compiles no bytecode, so the many processes of the tests must be free to keep theirs.
test: export PYTHONDONTWRITEBYTECODE :=
test: export OMP_NUM_THREADS := 1
test: .venv/installed-test
	@$(MAKE) --no-print-directory -j 2 lint .venv/installed-peers
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed
	$(INSTALL) --editable '.[docs]'
	$(BIN)/mkdocs build

# The oldest version that pyproject.toml allows of each dependency, in an environment of its own.
lowest: .venv/installed-test
	rm -rf $(LOWEST)
	$(BIN)/uv venv --quiet --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct '.[formats,ica,s3]'
	cd $(LOWEST) && bin/eegrec demo
	cd $(LOWEST) && bin/eegrec run eyes nowhere 2>&1 | grep "Missing option"

arm: .venv/installed-test
	tests/arm.sh tests/kernels

bench: .venv/installed
	$(if $(DATA),,$(error name a folder from `eegrec fetch eegbci`: make bench DATA=DIR))
	$(INSTALL) --editable '.[bench]'
	failed=; for part in $(PARTS); do $(BIN)/python benchmarks/$$part.py "$(DATA)" || failed="$$failed $$part"; done; \
	test -z "$$failed" || { echo "Failed, or missed an aim:$$failed"; exit 1; }

first-run: .venv/installed
	$(if $(DATA),,$(error name the folder that docs/first-run.md describes: make first-run DATA=DIR))
	$(BIN)/python benchmarks/first_run.py "$(DATA)"

cohort: .venv/installed
	$(if $(SCRATCH),,$(error name a folder with room for 12 GB: make cohort SCRATCH=DIR))
	$(BIN)/python benchmarks/cohort.py "$(SCRATCH)"

slurm: .venv/installed
	$(INSTALL) dask-jobqueue
	benchmarks/slurm.sh $(BIN)/python benchmarks/slurm.py

calibrate: .venv/installed
	$(BIN)/python benchmarks/calibrate.py
	$(BIN)/python benchmarks/shuffles.py
	$(BIN)/python benchmarks/cautions.py
	$(BIN)/python benchmarks/questions.py
	$(BIN)/python benchmarks/surrogates.py

.venv/created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "eegrec needs Python 3.11 or later: make PYTHON=python3.12 ...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@touch $@

.venv/installed: pyproject.toml | .venv/created
	$(INSTALL) --editable .
	@touch $@

.venv/installed-test: pyproject.toml | .venv/created
	-$(INSTALL) uv
	$(call QUICKLY,--editable '.[test]')
	@touch $@ .venv/installed

.venv/installed-peers: .venv/installed-test
	$(call QUICKLY,--editable '.[peers]') && touch $@ || echo "pyunicorn needs a C compiler; its tests will be skipped."
