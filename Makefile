# Each target sets up the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
OLDEST = .venv-oldest
# One BLAS thread for each test worker.
PYTEST = OPENBLAS_NUM_THREADS=1 $(1)/bin/python -m pytest -n auto --maxprocesses 4

.PHONY: demo test test-oldest lint docs notebooks refresh-notebooks clean

demo: $(VENV)/.base
	$(BIN)/python -m gtfactor

test: $(VENV)/.test
	$(call PYTEST,$(VENV))

test-oldest: $(OLDEST)/.test
	$(call PYTEST,$(OLDEST))

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Afresh, as pages and pictures come from code that Sphinx does not watch.
docs: $(VENV)/.docs
	rm -rf docs/_build docs/generated
	$(BIN)/sphinx-build -W --keep-going -q -b html docs docs/_build/html

notebooks: $(VENV)/.docs
	$(BIN)/python notebooks/run.py

refresh-notebooks: $(VENV)/.docs
	$(BIN)/python notebooks/run.py --write

clean:
	rm -rf $(VENV) $(OLDEST) build dist docs/_build docs/generated docs/notebooks *.egg-info

$(VENV)/.base: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@

$(OLDEST)/.test: setup.cfg .ci/oldest.txt
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python -m pip install -q -r .ci/oldest.txt -e ".[test]"
	touch $@
