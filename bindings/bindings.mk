# Each target builds a binding in build/, as its users would get it, and tests that.
.PHONY: javascript bench-javascript csharp matlab timeflux recipes

WHEEL_PREFIX = $$($(BIN)/python -c 'import bcimi, os; print(os.path.dirname(bcimi.get_include()))')
WHEEL_LIBRARY = $$($(BIN)/python -c 'import bcimi; print(bcimi.get_library())')
# $(call test_binding,NAME,COMMAND) takes a command that does as examples/run_model.c does.
test_binding = BCIMI_RUN_MODEL="$(2)" $(PYTEST) tests/test_c_program.py tests/bindings/test_$(1).py

javascript: build $(VENV)/.extra-test
	$(call needs,emcmake npm tsc chromium ip,emscripten npm node-typescript chromium iproute2)
	export PATH="$(abspath $(BIN)):$$PATH"; \
	emcmake cmake -S bindings/javascript -B build/javascript -G Ninja -DBCIMI_WERROR=$(WERROR) \
		-DPython_EXECUTABLE="$(abspath $(BIN))/python" && cmake --build build/javascript
	rm -rf build/javascript/user build/javascript/*.tgz && mkdir build/javascript/user
	cd build/javascript && npm pack --silent ./package
	cd build/javascript/user && npm install --silent --offline --prefix . ../bcimi-*.tgz
	cp tests/bindings/javascript/* build/javascript/user
	$(call test_binding,javascript,node build/javascript/user/run_model.mjs)

bench-javascript: javascript $(VENV)/.extra-bench
	unshare -rn sh -c 'ip link set lo up && $(BIN)/python bench/webassembly.py'

csharp: build $(VENV)/.extra-test
	$(call needs,mcs mono,mono-mcs mono-runtime)
	rm -rf build/csharp && mkdir -p build/csharp && cp -R bindings/csharp build/csharp/package
	cp -R LICENSE LICENSES build/csharp/package && cp docs/csharp.md build/csharp/package/README.md
	mkdir build/csharp/package/Runtime/Plugins
	cp "$(WHEEL_LIBRARY)" build/csharp/package/Runtime/Plugins
	cd build/csharp && cp package/Runtime/Plugins/* . && \
	mcs -warnaserror -target:library -doc:Bcimi.Managed.xml -out:Bcimi.Managed.dll package/Runtime/*.cs && \
	mcs -warnaserror -r:Bcimi.Managed.dll -out:RunModel.exe ../../tests/bindings/csharp/RunModel.cs && \
	mcs -warnaserror -r:Bcimi.Managed.dll -out:Checks.exe ../../tests/bindings/csharp/Checks.cs \
		package/Samples~/Steering/Steering.cs
	$(call test_binding,csharp,mono build/csharp/RunModel.exe)

matlab: OCTAVE := octave-cli --quiet --no-history --norc
matlab: build $(VENV)/.extra-test
	$(call needs,octave-cli mkoctfile,octave octave-dev)
	rm -rf build/matlab && mkdir -p build/matlab && cp -R bindings/matlab build/matlab/bcimi
	cp LICENSE build/matlab/bcimi/COPYING && cp -R LICENSES build/matlab/bcimi
	$(OCTAVE) --path "$(abspath build/matlab/bcimi/inst)" --eval "bcimi.build('$(WHEEL_PREFIX)')"
	tar -czf build/matlab/bcimi.tar.gz -C build/matlab bcimi
	$(call test_binding,matlab,$(OCTAVE) --path build/matlab/bcimi/inst tests/bindings/matlab/run_model.m)

# Timeflux pins an old NumPy, so it gets an environment of its own.
timeflux: build $(VENV)/.extra-test
	$(call needs,unshare ip,util-linux iproute2)
	$(PYTHON) -m venv build/timeflux/venv
	rm -rf build/timeflux/source && cp -R bindings/timeflux build/timeflux/source
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m pip wheel --quiet --no-build-isolation --no-deps \
		--config-settings 'build-dir=build/timeflux/core' --wheel-dir build/timeflux .
	build/timeflux/venv/bin/pip install --quiet build/timeflux/bcimi-*.whl './build/timeflux/source[lsl]'
	build/timeflux/venv/bin/pip install --quiet --force-reinstall --no-deps build/timeflux/bcimi-*.whl
	$(PYTEST) tests/bindings/test_timeflux.py

recipes: build $(VENV)/.extra-test
	$(PYTEST) tests/bindings/test_openvibe.py tests/bindings/test_bci2000.py
