name: Test and bundle

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  bundle:
    strategy:
      fail-fast: false
      matrix:
        # The oldest Ubuntu, because a bundle runs only on its own glibc or a newer one.
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Test, bundle and try the bundle (Linux)
        if: runner.os == 'Linux'
        run: |
          .ci/run
          scripts/bundle
      - name: Install NSIS, for the installer
        if: runner.os == 'Windows'
        run: |
          choco install nsis --yes --no-progress
          echo 'C:\Program Files (x86)\NSIS' >> "$GITHUB_PATH"
      - name: Test, bundle and try the bundle (Windows and macOS)
        if: runner.os != 'Linux'
        run: |
          python -m pip install --editable ".[test,bundle]"
          python -m pytest
          python scripts/bundle.py
          python scripts/check_bundle.py
      - uses: actions/upload-artifact@v4
        with:
          name: TreeSpecies-${{ runner.os }}
          path: dist/TreeSpecies-*
