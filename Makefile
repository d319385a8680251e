# Every target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.12`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
WERROR ?= OFF

CPP := $(shell find csrc -name '*.cpp' -o -name '*.hpp')
CYTHON := $(wildcard src/bcimi/_core/*.pyx src/bcimi/_core/*.pxi)
CMAKE := CMakeLists.txt csrc/CMakeLists.txt $(wildcard csrc/cmake/*)
MODULE_FOLDERS := $(shell find src -type d -not -name __pycache__)

# $(call install,KEYS) installs the list that pyproject.toml holds under those keys.
install = $(BIN)/python -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))$(1), sep='\n')" > $@.txt && $(PIP) -r $@.txt

.PHONY: demo test lint format bench accuracy build clean

demo: build
	$(BIN)/bcimi demo --report demo.html

test: build $(VENV)/.extra-test
	$(BIN)/python -m pytest

bench: build $(VENV)/.extra-bench
	$(BIN)/python -m pytest bench --quiet --benchmark-quiet -W default

accuracy: build
	$(BIN)/python bench/accuracy.py

lint: build $(VENV)/.extra-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/cython-lint $(CYTHON)
	$(BIN)/clang-format --dry-run --Werror $(CPP)

format: $(VENV)/.extra-lint
	$(BIN)/clang-format -i $(CPP)
	$(BIN)/ruff format
	$(BIN)/ruff check --fix

build: $(VENV)/.built

clean:
	rm -rf build dist demo.html $(VENV)

$(BIN)/python:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'bcimi needs Python 3.11+')"
	$(PYTHON) -m venv $(VENV)

$(VENV)/.tools: pyproject.toml | $(BIN)/python
	$(call install,['build-system']['requires'] + ['cmake'] + ['ninja'])
	@touch $@

$(VENV)/.extra-%: pyproject.toml | $(BIN)/python
	$(call install,['project']['optional-dependencies']['$*'])
	@touch $@

$(VENV)/.built: $(VENV)/.tools $(CPP) $(CYTHON) $(CMAKE) $(MODULE_FOLDERS)
	PATH="$(abspath $(BIN)):$$PATH" $(PIP) --no-build-isolation --editable . \
		--config-settings 'build-dir=build/{wheel_tag}' \
		--config-settings cmake.define.BCIMI_WERROR=$(WERROR)
	@touch $@
