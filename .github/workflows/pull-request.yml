name: Pull request

on: pull_request

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: bash .ci/run

  systems:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    env:
      OPENBLAS_NUM_THREADS: "1"
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install --editable ".[dev]"
      - run: pytest -n auto --dist worksteal -m "not slow"
      # Of the slow tests, those about processes, signals, files and clocks.
      - run: >-
          pytest -n auto --dist worksteal -m slow
          tests/systems tests/engine tests/gate tests/io/test_loaded_source.py tests/studies/test_runs.py

  arm:
    runs-on: ubuntu-24.04-arm
    timeout-minutes: 60
    env:
      OPENBLAS_NUM_THREADS: "1"
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install --editable ".[dev]"
      - run: pytest -n auto --dist worksteal -m "kernels or not slow"

  regressions:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install '.[bench]'
      # HEAD is the pull request merged into its base, which is therefore its first parent.
      - run: |
          polarbench gate HEAD^1 HEAD && status=0 || status=$?
          [ $status = 3 ] || exit $status
          echo "::warning::The gate could not tell whether this is slower. Run it again."
