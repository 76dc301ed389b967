PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= .venv-lowest
PYTEST := pytest -n auto --maxprocesses 4 --dist loadgroup
# uv installs in seconds what takes pip minutes. `make UV=` uses pip in any case.
UV ?= $(shell command -v uv)
install = $(if $(UV),$(UV) pip install --compile-bytecode --python $(1)/bin/python,$(1)/bin/python -m pip install)

.PHONY: run test test-lowest lint docs

run: $(VENV)/.run
	$(BIN)/streamlit run app/main.py

test: $(VENV)/.test
	$(BIN)/$(PYTEST)

test-lowest: $(LOWEST)/.test
	$(LOWEST)/bin/$(PYTEST) $(addprefix --ignore=tests/,app cli paper test_docs.py)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	$(BIN)/python scripts/reference.py
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(call install,$(VENV)) --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(call install,$(VENV)) --editable ".[$*]"
	touch $@

$(LOWEST)/.test: pyproject.toml scripts/lowest_versions.py
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) scripts/lowest_versions.py > $(LOWEST)/pins.txt
	$(call install,$(LOWEST)) --constraint $(LOWEST)/pins.txt --editable ".[test]"
	touch $@
