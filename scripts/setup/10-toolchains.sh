# A C compiler, Python and Node.js. Rust itself comes from rustup.
command -v cargo >/dev/null || { echo "error: install Rust first: https://rustup.rs" >&2; exit 1; }
cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
command -v cc >/dev/null || debian gcc libc6-dev
python3 -c 'import ensurepip' 2>/dev/null || debian python3 python3-venv
command -v npm >/dev/null || debian nodejs npm
