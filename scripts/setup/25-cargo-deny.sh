# cargo-deny checks the dependencies' licences and sources. Building it takes minutes, so conda-forge's build comes first.
if ! command -v cargo-deny >/dev/null && command -v micromamba >/dev/null; then
    micromamba create --quiet --yes --prefix "$PWD/.venv/cargo-deny" --override-channels --channel conda-forge \
        cargo-deny=0.19.0
    ln -sf ../cargo-deny/bin/cargo-deny .venv/bin
elif ! command -v cargo-deny >/dev/null; then
    cargo install --quiet --locked --debug --root .venv cargo-deny@0.19.0
fi
