# Every target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.12`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4
WERROR ?= OFF

CPP := $(shell find bench bindings csrc examples tests/bindings -name '*.[ch]pp' -o -name '*.[ch]')
CYTHON := $(wildcard src/bcimi/_core/*.pyx src/bcimi/_core/*.pxi)
CMAKE := CMakeLists.txt csrc/CMakeLists.txt $(addprefix csrc/cmake/,bcimi-config.cmake bcimi.pc.in exports.cmake xsimd.cmake)
MODULE_FOLDERS := $(shell find src -type d -not -name __pycache__)

# $(call install,KEYS) installs the list that pyproject.toml holds under those keys.
install = $(BIN)/python -c "import tomllib; \
	print(*tomllib.load(open('pyproject.toml', 'rb'))$(1), sep='\n')" > $@.txt && $(PIP) -r $@.txt

# $(call compile,NAME,FLAGS) builds the C++ tests in build/NAME, without Python. `core` runs them too.
compile = export PATH="$(abspath $(BIN)):$$PATH"; \
	cmake -S csrc -B build/$(1) -G Ninja -DBCIMI_TESTS=ON -DBUILD_SHARED_LIBS=OFF \
		-DBCIMI_WERROR=$(WERROR) -DPython_EXECUTABLE="$(abspath $(BIN))/python" $(2) && \
	cmake --build build/$(1)
core = $(call compile,$(1),$(2)) && ctest --test-dir build/$(1) --output-on-failure --parallel 2
cross = -DCMAKE_TOOLCHAIN_FILE="$(abspath csrc/cmake/$(1).cmake)" -DBCIMI_ALSO_SHARED=ON
sanitized = -DCMAKE_BUILD_TYPE=None -DBCIMI_QUICK_BUILD=ON \
	-DCMAKE_CXX_FLAGS="-Og -g1 -fno-sanitize-recover=all -fsanitize=$(1)"
comma := ,
# $(call needs,PROGRAMS,PACKAGES) stops unless the programs are there, and names Debian's packages.
needs = @for program in $(1); do command -v $$program >/dev/null || \
	{ echo "make $@ needs $$program. On Debian: apt-get install $(2)" >&2; exit 1; }; done
ZIG = $$($(BIN)/python -c 'import ziglang; print(ziglang.__path__[0])')/zig

.PHONY: demo docs test lint format bench bench-tenfold accuracy chance ablations prior build clean wheel asan tsan aarch64 armhf windows macos no-avx \
	fuzz fuzz-model

demo: build
	$(BIN)/bcimi demo --report demo.html

test: build $(VENV)/.extra-test
	$(PYTEST) --dist loadfile

docs: build $(VENV)/.extra-docs
	rm -rf docs/generated
	$(BIN)/sphinx-build --fresh-env --fail-on-warning --quiet docs build/docs

bench: build build/release $(VENV)/.extra-bench
	$(BIN)/python -m pytest bench -m "not tenfold" --quiet --benchmark-quiet -W default

bench-tenfold: build $(VENV)/.extra-bench
	$(BIN)/python -m pytest bench -m tenfold --quiet --benchmark-quiet -W default

accuracy: build $(VENV)/.extra-bench
	$(BIN)/python bench/accuracy.py

chance: build
	$(BIN)/python bench/null_simulations.py

prior: build
	$(BIN)/python bench/rebuild_prior.py $(if $(ALL),--all)

ablations: build $(VENV)/.extra-bench
	$(BIN)/python bench/ablations.py

lint: build $(VENV)/.extra-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/cython-lint $(CYTHON)
	@$(BIN)/clang-format --dry-run --Werror $(CPP)

format: $(VENV)/.extra-lint
	@$(BIN)/clang-format -i $(CPP)
	$(BIN)/ruff format
	$(BIN)/ruff check --fix

build: $(VENV)/.built

asan: $(VENV)/.tools
	$(call core,asan,$(call sanitized,address$(comma)undefined))

tsan: $(VENV)/.tools
	$(call core,tsan,$(call sanitized,thread))

aarch64: build $(VENV)/.extra-test
	$(call needs,aarch64-linux-gnu-g++ qemu-aarch64,g++-aarch64-linux-gnu qemu-user)
	$(call core,aarch64,$(call cross,aarch64))
	BCIMI_RUN_MODEL="qemu-aarch64 -L /usr/aarch64-linux-gnu build/aarch64/run_model" \
		$(PYTEST) tests/test_c_program.py

armhf: build $(VENV)/.extra-test
	$(call needs,arm-linux-gnueabihf-g++ qemu-arm,g++-arm-linux-gnueabihf qemu-user)
	$(call core,armhf,$(call cross,armhf))
	BCIMI_RUN_MODEL="qemu-arm -L /usr/arm-linux-gnueabihf build/armhf/run_model" \
		$(PYTEST) tests/test_c_program.py

windows: export WINEPREFIX := $(abspath build/wine)
windows: export WINEDEBUG := -all
windows: build $(VENV)/.extra-test
	$(call needs,x86_64-w64-mingw32-g++-posix wine,g++-mingw-w64-x86-64-posix wine wine64)
	wineboot --init
	$(call core,windows,$(call cross,windows))
	BCIMI_RUN_MODEL="wine build/windows/run_model.exe" $(PYTEST) tests/test_c_program.py

macos: $(VENV)/.tools $(VENV)/.extra-macos
	$(call compile,macos-arm64,$(call cross,macos) -DARCH=aarch64 -DZIG="$(ZIG)")
	$(call compile,macos-x86_64,$(call cross,macos) -DARCH=x86_64 -DZIG="$(ZIG)")

no-avx: build $(VENV)/.extra-test
	qemu-x86_64 -cpu Nehalem $(BIN)/python -m pytest -q -k "reference and not long" \
		tests/test_kde.py tests/test_filter_bank.py tests/test_adaptive_ar.py tests/test_burg.py \
		tests/test_spacing.py

fuzz: build $(VENV)/.extra-test
	BCIMI_FUZZ=$(or $(ROUNDS),5000) $(PYTEST) tests/test_hostile.py tests/test_round_trip.py

fuzz-model: $(VENV)/.tools
	$(call compile,fuzz,-DCMAKE_CXX_COMPILER=clang++ -DBCIMI_LIBFUZZER=ON \
		$(call sanitized,address$(comma)undefined$(comma)fuzzer-no-link))
	mkdir -p build/fuzz/corpus && cp tests/models/v2-*.bcimi csrc/tests/starter.bcimi build/fuzz/corpus
	cd build/fuzz && tests/fuzz_model corpus -max_total_time=$(or $(SECONDS_TO_FUZZ),600) \
		-max_len=65536 -timeout=60 -print_final_stats=1

include bindings/bindings.mk

# The sdist follows links, and Wine's prefix has one to the root.
wheel: $(VENV)/.extra-wheel
	rm -rf dist build/wheel build/wine
	$(BIN)/python -m build --outdir build/wheel
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair build/wheel/*.whl --wheel-dir dist
	cp build/wheel/*.tar.gz dist

clean:
	rm -rf build dist demo.html docs/gallery docs/generated $(VENV)

# Release 0.2.0, which the commands are timed against. It needs the repository's history.
build/release: | $(VENV)/.tools
	rm -rf $@-source && mkdir -p $@-source && git archive 76dbebd | tar -x -C $@-source
	PATH="$(abspath $(BIN)):$$PATH" $(PIP) --no-build-isolation --no-deps --target $@ ./$@-source

$(BIN)/python:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'bcimi needs Python 3.11+')"
	$(PYTHON) -m venv $(VENV)

$(VENV)/.tools: pyproject.toml | $(BIN)/python
	$(call install,['build-system']['requires'] + ['cmake'] + ['ninja'])
	@touch $@

$(VENV)/.extra-%: pyproject.toml | $(BIN)/python
	$(call install,['project']['optional-dependencies']['$*'])
	@touch $@

$(VENV)/.built: $(VENV)/.tools $(filter-out csrc/tests/%,$(filter csrc/%,$(CPP))) $(CYTHON) $(CMAKE) $(MODULE_FOLDERS)
	PATH="$(abspath $(BIN)):$$PATH" $(PIP) --no-build-isolation --editable . \
		--config-settings 'build-dir=build/{wheel_tag}' \
		--config-settings cmake.define.BCIMI_WERROR=$(WERROR)
	@touch $@
