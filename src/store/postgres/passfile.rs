//! libpq's password file, with lines of `host:port:database:user:password`.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

const MAX_BYTES: u64 = 1 << 20;

/// Asked of `~/.pgpass` only. A file that is named may be a mounted Secret, whose mode is seldom this strict.
pub fn is_private(path: &Path) -> bool {
    let is_private = fs::metadata(path).is_ok_and(|file| file.permissions().mode() & 0o077 == 0);
    if !is_private {
        tracing::warn!(path = %path.display(), "others can open the password file, so it is left unread; chmod 600 it");
    }
    is_private
}

pub fn look_up(
    path: &Path,
    host: &str,
    port: u16,
    database: &str,
    user: &str,
) -> Result<Option<String>, String> {
    let text = read(path).map_err(|error| format!("passfile {}: {error}", path.display()))?;
    let port = port.to_string();
    let wanted = [host, &port, database, user];
    let mut lines = text.lines().filter(|line| !line.starts_with('#'));
    Ok(lines.find_map(|line| password_in(line, wanted)))
}

/// The line's password, if each field before it is the wanted one or `*`.
fn password_in(mut line: &str, wanted: [&str; 4]) -> Option<String> {
    for value in wanted {
        if let Some(rest) = line.strip_prefix("*:") {
            line = rest;
            continue;
        }
        let (found, rest) = field(line);
        if found != value {
            return None;
        }
        line = rest?;
    }
    Some(field(line).0)
}

fn read(path: &Path) -> io::Result<String> {
    let mut file = File::open(path)?.take(MAX_BYTES + 1);
    let text = io::read_to_string(&mut file);
    if file.limit() == 0 {
        Err(io::Error::other("it is larger than 1 MiB"))
    } else {
        text
    }
}

/// The first field without its escapes, and what follows its colon.
fn field(line: &str) -> (String, Option<&str>) {
    let mut text = String::new();
    let mut letters = line.chars();
    while let Some(letter) = letters.next() {
        match letter {
            ':' => return (text, Some(letters.as_str())),
            '\\' => text.push(letters.next().unwrap_or(letter)),
            _ => text.push(letter),
        }
    }
    (text, None)
}
