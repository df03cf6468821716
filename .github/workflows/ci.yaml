# The real-data tests skip here, since their files are not distributed.
name: CI
on:
  push: {branches: [main]}
  pull_request:
permissions: {contents: read}
jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    strategy:
      fail-fast: false
      # The oldest, and the newest for which every dependency has a wheel. They resolve to different releases of zarr.
      matrix: {python: ["3.11", "3.14"]}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with: {python-version: "${{ matrix.python }}"}
      # For the tests against a real Kubernetes API.
      - uses: mamba-org/setup-micromamba@v2
        with: {init-shell: none, micromamba-binary-path: "${{ runner.temp }}/bin/micromamba"}
      - run: echo "$RUNNER_TEMP/bin" >> "$GITHUB_PATH"
      # Ubuntu otherwise denies Chromium its sandbox.
      - run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      # For the U-Net's tests, torch would be a CUDA build of several GB here.
      - run: bash .ci/run
        env: {WITHOUT_TORCH: "true"}
  lowest-versions:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with: {python-version: "3.11"}
      - run: bash .ci/check-lowest
