name: checks
on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: checks-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # Ubuntu restricts the user namespaces in which the network tests run.
      - run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: bash .ci/run

  native:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, ubuntu-24.04-arm]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install . "pythran==0.19.*" pytest hypothesis
      - run: python -m pytest tests/test_stages.py tests/test_engine.py tests/test_model_file.py
      - run: cmake -S csrc -B build/core -DBCIMI_TESTS=ON -DBUILD_SHARED_LIBS=OFF -DPython_EXECUTABLE="$(python -c 'import sys; print(sys.executable)')"
      - run: cmake --build build/core --config Release --parallel
      - run: ctest --test-dir build/core --build-config Release --output-on-failure
