# Not yet run on GitHub. First set Settings > Pages > Source to "GitHub Actions".
name: Test, and publish the book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0 # the compatibility tests unpack the releases
          persist-credentials: false
      - name: Put the newest Python on PATH, for .ci/newest
        uses: actions/setup-python@v7
        with:
          python-version: "3.x"
          check-latest: true
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - uses: actions/setup-node@v7
        with:
          node-version: 20
      - name: Find Chromium, without which the browser tests would skip
        run: chromium --version
      - run: .ci/run

  # Not yet tried on either system, so a failure here does not hold back the book.
  quick:
    name: Quick tests on ${{ matrix.os }} (not yet tried)
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    continue-on-error: true
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: python start.py test -m "not browser and not slow"

  book:
    if: github.event_name != 'pull_request' && github.ref == 'refs/heads/main'
    needs: test
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    permissions:
      contents: read
      pages: read
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - uses: actions/setup-node@v7
        with:
          node-version: 20
      - id: pages
        uses: actions/configure-pages@v6
      - uses: actions/cache@v6
        with:
          path: build/frames
          key: frames-${{ hashFiles('bplab/**', 'tools/book/**', 'notebooks/source/**', 'constraints.txt') }}
          restore-keys: frames-
      - run: python -m pip install --editable '.[book,teach]' --constraint constraints.txt
      - name: Build the book and the PDF
        env:
          SITE: ${{ steps.pages.outputs.base_url }}
        run: |
          python -m tools.build_book build/book --pdf "$SITE/bplab.pdf" \
            --repository "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" --ref "$GITHUB_REF_NAME"
          python -m tools.build_pdf build/book/bplab.pdf --site "$SITE"
      - uses: actions/upload-pages-artifact@v5
        with:
          path: build/book

  publish:
    needs: book
    runs-on: ubuntu-24.04
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
