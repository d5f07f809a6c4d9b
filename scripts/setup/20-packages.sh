# Python packages go into .venv and npm's into node_modules, again only when their lists change.
requirements=(examples/{,accounts/}python/requirements.txt clients/tests/requirements.txt tests/clients/*requirements.txt)
[ -x .venv/bin/pip ] || python3 -m venv .venv
if ! cat "${requirements[@]}" | cmp -s - .venv/installed; then
    .venv/bin/pip install --quiet --disable-pip-version-check "${requirements[@]/#/--requirement=}"
    cat "${requirements[@]}" >.venv/installed
fi

for folder in examples/node tests/clients clients/typescript; do
    if ! cmp -s "$folder/package-lock.json" "$folder/node_modules/installed"; then
        (cd "$folder" && npm ci --no-audit --no-fund --loglevel=error && cp package-lock.json node_modules/installed)
    fi
done
