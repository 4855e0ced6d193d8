name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -e ".[test]"
      - name: Download wheels for the test of the README's set-up command
        run: python -m pip wheel --wheel-dir "${{ runner.temp }}/wheels" . hatchling editables
      - run: python -m pytest -n auto
        env:
          LINSOLVE_WHEELS: ${{ runner.temp }}/wheels

  checks:
    strategy:
      fail-fast: false
      matrix:
        script: [lint, versions lowest]
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v2
      - run: python -m pip install -e ".[test,lint]"
      - run: bash .ci/${{ matrix.script }}
