ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
PIP := $(BIN)/pip.exe
else
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip
endif
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

.PHONY: compare test test-slow lint docs

compare: .venv/.installed
	$(BIN)/polarbench compare ldpc ssc-list --snr 3.5:4.5

test: .venv/.developing
	$(PYTEST) -m 'not slow'

test-slow: .venv/.developing
	$(PYTEST) -m slow

lint: .venv/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/ruff check --select SLF001 polarbench benchmarks --exclude polarbench/simd
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

docs: .venv/.developing
	$(BIN)/mkdocs build --strict
	@echo "The manual is in site/index.html"

$(PIP):
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "polarbench needs Python 3.11 to 3.14: name one, as in make PYTHON=python3.13")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(PIP)
	$(PIP) install --quiet --editable .
	@touch $@

.venv/.developing: pyproject.toml | $(PIP)
	$(PIP) install --quiet --editable '.[dev]'
	@touch $@ .venv/.installed
