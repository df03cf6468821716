# Each target makes its own environment, from only Python and pip.
PYTHON ?= python3
VENV ?= .venv
CONSTRAINTS ?= .ci/constraints.txt
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --constraint $(CONSTRAINTS)
PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo docs test test-slow lint

demo: $(VENV)/installed
	$(BIN)/drift-cloud demo

docs: $(VENV)/installed-for-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs docs/_build

# Two processes fill two cores, so further threads only spin; and glibc should keep large arrays, as on our workers.
test test-slow: export OMP_NUM_THREADS = 1
test test-slow: export OPENBLAS_NUM_THREADS = 1
test test-slow: export MALLOC_TRIM_THRESHOLD_ = 134217728
test test-slow: export MALLOC_MMAP_THRESHOLD_ = 33554432
# Else each command and worker that is started compiles its modules again.
demo test test-slow: export PYTHONDONTWRITEBYTECODE =

test: $(VENV)/installed-for-tests
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/installed-for-tests
	$(PYTEST) -m slow

lint: $(VENV)/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# pip would byte-compile every module of every library, though the demo imports few of them.
$(VENV)/installed: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) --no-compile --editable .
	touch $@

$(VENV)/installed-for-docs: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) --quiet --editable '.[docs]'
	touch $@ $(VENV)/installed

$(VENV)/installed-for-tests: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) --quiet --editable '.[test]'
	touch $@ $(VENV)/installed
