# Each target installs what it needs into a virtual environment for its Python version.
PYTHON ?= python3
VENV := .venv-$(shell $(PYTHON) -c 'import sys; print(*sys.version_info[:2], sep=".")')
BIN := $(VENV)/bin
# make test SEED=1 moves every seed of the tests. tests/conftest.py explains the options and markers.
SEED ?= 0
PYTEST = $(BIN)/python -m pytest -n auto --dist worksteal --seed-shift $(SEED)

.PHONY: demo test test-stack calibrate mutants nuts-runs lint docs notebooks install install-check benchmark
.PRECIOUS: $(VENV)/.with-%

demo: $(VENV)/.installed
	$(BIN)/python models/diabetes_priors.py

test: $(VENV)/.with-test
	$(PYTEST) --maxprocesses 4

# Only what can differ between PyMC 5 and PyMC 6, for the stack that make test did not use.
test-stack: $(VENV)/.with-test
	$(PYTEST) --maxprocesses 2 -m each_stack

calibrate: $(VENV)/.with-test
	$(PYTEST) --thorough -m 'calibration or thorough' --effort 10

# Plants errors in a copy of the source, one at a time. The default tests must catch them all.
mutants: $(VENV)/.with-test
	$(BIN)/python -m tests.mutants --seed-shift $(SEED)

nuts-runs: $(VENV)/.with-test
	$(BIN)/python -m tests.harness.nuts

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.with-docs
	$(BIN)/python -m sphinx -q -E -W --keep-going -c docs -d build/doctrees . build/site
	@echo "Open build/site/index.html"

notebooks: $(VENV)/.with-notebooks
	$(BIN)/python notebooks/run.py

install-check:
	PYTHON=$(PYTHON) bash .ci/install-check

benchmark: $(VENV)/.with-benchmark
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/catalogue.py
	$(BIN)/python benchmarks/families.py
	$(BIN)/python benchmarks/startup.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/advi_error.py
	$(BIN)/python benchmarks/approximations.py
	$(BIN)/python benchmarks/without_mcmc.py
	$(BIN)/python benchmarks/tvp.py
	$(BIN)/python benchmarks/tvp_accuracy.py
	$(BIN)/python benchmarks/tvp_large.py
	$(BIN)/python benchmarks/factors.py
	$(BIN)/python benchmarks/factors_accuracy.py
	$(BIN)/python benchmarks/factors_large.py
	$(BIN)/python benchmarks/quantiles.py
	$(BIN)/python benchmarks/quantiles_accuracy.py
	$(BIN)/python benchmarks/quantiles_wide.py
	$(BIN)/python benchmarks/treatment.py
	$(BIN)/python benchmarks/own_models.py

# Installs several extras in one go, so that their targets can then run side by side.
EXTRAS ?= test lint docs
comma := ,
install: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable '.[$(subst $() ,$(comma),$(strip $(EXTRAS)))]'
	touch $(EXTRAS:%=$(VENV)/.with-%)

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.with-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
