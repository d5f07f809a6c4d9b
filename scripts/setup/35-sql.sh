# MariaDB and SQLite, on which the tests run record filters. They start their own server, on a socket.
missing=()
command -v mariadbd >/dev/null || [ -x /usr/sbin/mariadbd ] || missing+=(mariadb-server-core)
command -v mariadb >/dev/null || missing+=(mariadb-client-core)
command -v sqlite3 >/dev/null || missing+=(sqlite3)
[ ${#missing[@]} = 0 ] || debian "${missing[@]}"
