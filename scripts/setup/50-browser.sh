# The explorer is tested in a real browser.
[ -n "${CHROMIUM:-}" ] || command -v chromium >/dev/null || debian chromium fonts-dejavu-core
