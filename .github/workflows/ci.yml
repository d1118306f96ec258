# The README's commands, on each system, with the oldest and the newest supported Python.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  readme:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, ubuntu-latest]
        python: ["3.11", "3.14"]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Install Qt's system libraries and the firmware's tools
        if: runner.os == 'Linux'
        run: bash .ci/run packages
      - name: Run the demo
        run: python tools/dev.py demo
        env:
          QT_QPA_PLATFORM: offscreen
      - name: Install the app and its icon
        if: ${{ !cancelled() }}
        run: python tools/dev.py install
      - name: Check the reference pages, and build the manual
        if: ${{ !cancelled() }}
        run: python tools/dev.py docs --check
      - name: Run the tests
        if: ${{ !cancelled() }}
        run: python tools/dev.py test
