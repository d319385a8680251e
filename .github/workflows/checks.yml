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
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      # Ubuntu restricts the user namespaces in which the network tests run.
      - run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: bash .ci/run

  bindings:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { target: javascript, packages: emscripten npm node-typescript chromium }
          - { target: csharp, packages: mono-mcs mono-runtime }
          - { target: matlab, packages: octave octave-dev }
          - { target: timeflux }
          - { target: recipes }
          - { target: armhf, packages: g++-arm-linux-gnueabihf qemu-user }
    runs-on: ubuntu-latest
    container:
      image: debian:bookworm
      options: --cap-add SYS_ADMIN --security-opt apparmor=unconfined # for a network namespace
    timeout-minutes: 45
    env:
      BCIMI_DATA: /tmp/data
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates curl g++ git iproute2 make python3-dev python3-venv ${{ matrix.packages }}
      - uses: actions/checkout@v6
      - name: Fetch two people's runs from PhysioNet
        run: |
          for person in S003 S007; do
            curl --fail --silent --show-error --retry 3 --create-dirs --output "$BCIMI_DATA/physionet/${person}R#1.edf" \
              "https://physionet.org/files/eegmmidb/1.0.0/$person/${person}R{04,08,12}.edf"
          done
      - run: make WERROR=ON ${{ matrix.target }}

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
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install . "pythran==0.19.*" pytest hypothesis
      - run: python -m pytest tests/test_stages.py tests/test_engine.py tests/test_model_file.py
      - run: cmake -S csrc -B build/core -DBCIMI_TESTS=ON -DBUILD_SHARED_LIBS=OFF -DPython_EXECUTABLE="$(python -c 'import sys; print(sys.executable)')"
      - run: cmake --build build/core --config Release --parallel
      - run: ctest --test-dir build/core --build-config Release --output-on-failure
