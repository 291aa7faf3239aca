name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
        with: {persist-credentials: false}
      - uses: actions/setup-java@v5
        with: {distribution: temurin, java-version: "17", cache: maven}
      # The runner has Docker, so PipelineIT runs a second time, on Testcontainers.
      - run: .ci/run
      - name: The run on Testcontainers was not skipped
        run: grep --extended-regexp '<testsuite .* tests="[1-9][0-9]*" .*skipped="0"' worker/target/containers-reports/TEST-*PipelineIT.xml
      - name: The tools that check the HTTP API
        run: target/lint/bin/pip install --quiet schemathesis==4.32.5 openapi-python-client==0.29.1 standardwebhooks==1.1.0
      - name: The long tests
        run: PATH=$PWD/target/lint/bin:$PATH mvn --batch-mode --no-transfer-progress -Dquick verify -Plong -Dtools=required
      - if: failure()
        uses: actions/upload-artifact@v7
        with: {name: logs, path: worker/target/it/**/*.log}

  deploy:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
        with: {persist-credentials: false}
      # The images' Java.
      - uses: actions/setup-java@v5
        with: {distribution: temurin, java-version: "25", cache: maven}
      - uses: mamba-org/setup-micromamba@v2
      - run: sudo apt-get update -qq
      - run: deploy/check
