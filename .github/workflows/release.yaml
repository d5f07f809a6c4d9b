# Builds the packages, static binaries and an image. A tag such as v0.1.0 also drafts a release that holds them.
# Nothing goes to a package registry. This workflow has been linted, and has never been run.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    container: rust:1.95-bookworm
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - name: The tag names the version
        if: github.ref_type == 'tag'
        run: grep -qxF "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: scripts/test

  clients:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - uses: actions/setup-go@v5
        with: { go-version: stable, cache: false }
      - run: mkdir dist && cp LICENSE-* clients/python && cp LICENSE-* clients/typescript
      - run: pipx run build --outdir dist clients/python
      - run: npm ci && npm pack --pack-destination ../../dist
        working-directory: clients/typescript
      - name: The Go client builds as a module
        run: go mod tidy && go vet ./...
        working-directory: clients/go
      - uses: actions/upload-artifact@v4
        with: { name: clients, path: dist }

  binary:
    strategy:
      matrix:
        include:
          - { machine: x86_64, runner: ubuntu-24.04 }
          - { machine: aarch64, runner: ubuntu-24.04-arm }
    runs-on: ${{ matrix.runner }}
    env:
      MACHINE: ${{ matrix.machine }}
      TRIPLE: ${{ matrix.machine }}-unknown-linux-musl
    steps:
      - uses: actions/checkout@v4
      - run: sudo apt-get update && sudo apt-get install --yes musl-tools
      - run: rustup toolchain install 1.95 --profile minimal --target "$TRIPLE"
      - run: TARGET_CC=musl-gcc cargo +1.95 build --release --locked --bin grantd --target "$TRIPLE"
      - name: Try the binary, and pack it in an archive and in a wheel
        run: |
          export GRANTD_BINARY="$PWD/target/$TRIPLE/release/grantd"
          file "$GRANTD_BINARY" | grep static
          "$GRANTD_BINARY" test examples/tests.yaml --from examples/org
          mkdir dist
          tar -czf "dist/grantd-$TRIPLE.tar.gz" LICENSE-* -C "target/$TRIPLE/release" grantd
          # A static binary runs with either C library.
          export GRANTD_WHEEL_PLATFORM="manylinux_2_17_$MACHINE.musllinux_1_1_$MACHINE"
          pipx run build --wheel --outdir dist clients/binary
      - name: Build the image
        run: |
          docker build --file deploy/Dockerfile --tag grantd .
          docker run --rm grantd --version
          docker save --output image.tar grantd
          gzip <image.tar >"dist/grantd-image-$MACHINE.tar.gz"
      - uses: actions/upload-artifact@v4
        with:
          name: binary-${{ matrix.machine }}
          path: dist

  release:
    if: github.ref_type == 'tag'
    needs: [test, clients, binary]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - uses: actions/download-artifact@v4
        with: { merge-multiple: true }
      - run: sha256sum -- * >SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes -- *
      - name: Tag the Go module, which Go looks for under its folder's name
        run: gh api "repos/$GH_REPO/git/refs" -f "ref=refs/tags/clients/go/$GITHUB_REF_NAME" -f "sha=$GITHUB_SHA"
