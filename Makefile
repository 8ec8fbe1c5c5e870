PYTHON ?= python3
VENV ?= .venv
PORT ?= 5006
BIN := $(VENV)/bin
# Set UV to the path of uv to install with that instead of pip.
INSTALL := $(if $(UV),$(UV) pip install --python $(BIN)/python,$(BIN)/python -m pip install)

.PHONY: run test test-slow test-browser test-models docs lint bench assets

run: $(VENV)/has-app
	$(BIN)/panel serve app --address 127.0.0.1 --port $(PORT) \
		--allow-websocket-origin localhost:$(PORT) --allow-websocket-origin 127.0.0.1:$(PORT)

test: $(VENV)/has-test
	$(BIN)/pytest -n 2 --dist worksteal -m "not (slow or browser or models)"

test-slow: $(VENV)/has-test
	$(BIN)/pytest -n 2 --dist worksteal -m "slow and not (browser or models)"

# The tests of one file share a tab, so each file stays on one process.
test-browser: $(VENV)/has-test
	$(BIN)/pytest -n 2 --dist loadfile -m browser

# Repairs of real fits by PyMC, NumPyro and Stan.
test-models: $(VENV)/has-models
	$(BIN)/pytest -n 2 -m models

lint: $(VENV)/has-test $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: $(VENV)/has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs docs/_build
	@echo "The manual is at docs/_build/index.html"

# ArviZ 1.x, the peer, needs Python 3.12. SUITES may name some of: core repair proteins files page classroom patches.
bench:
	@python=$$(sh .ci/newer-python) || { echo "make bench needs Python 3.12 or newer"; exit 1; }; \
		$(MAKE) .venv-bench/has-bench VENV=.venv-bench PYTHON="$$python"
	.venv-bench/bin/python -m benchmarks $(SUITES)

assets: $(VENV)/has-test
	$(BIN)/python -m assets.make

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Needs Python 3.11 or newer: set PYTHON=...")'
	$(PYTHON) -m venv $(if $(UV),--without-pip) $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(INSTALL) --quiet $(if $(CONSTRAINTS),--constraint $(CONSTRAINTS)) --editable ".$(if $(filter app,$*),,[$*])"
	touch $@
