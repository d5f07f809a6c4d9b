//! Reloads credentials when their files change.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::client::pem;
use crate::supervisor;

const INTERVAL: Duration = Duration::from_millis(500);
/// More than any file of credentials may hold, even in UTF-16.
const MAX_COMPARED: u64 = 64 << 20;

/// Credentials that come from files. A failed reload leaves the last good ones in force.
pub trait Rotating {
    /// Its label in metrics and logs.
    const NAME: &str;

    fn files(&self) -> Vec<&PathBuf>;

    fn reload(&self) -> Result<(), pem::Error>;
}

/// Compares contents, which sees an edit, a rename and a Secret's symlink swap alike. Never returns.
pub fn watch<R: Rotating>(credentials: &R) {
    let failures = metrics::counter!("grantd_credential_reload_failures_total", "kind" => R::NAME);
    let failing = metrics::gauge!("grantd_credential_reload_failing", "kind" => R::NAME);
    let read = || {
        credentials
            .files()
            .into_iter()
            .map(|path| content(path).ok())
            .collect::<Vec<_>>()
    };
    // The files may have changed since they were first loaded, so the first round loads them again.
    let mut tried = None;
    let mut seen = read();
    loop {
        supervisor::sleep(INTERVAL);
        let before = std::mem::replace(&mut seen, read());
        if seen != before || tried.as_ref() == Some(&seen) {
            continue;
        }
        let is_first = tried.replace(before).is_none();
        let outcome = credentials.reload();
        failing.set(u8::from(outcome.is_err()));
        match outcome {
            Ok(()) if is_first => {}
            Ok(()) => tracing::info!(kind = R::NAME, "reloaded credentials"),
            Err(error) => {
                failures.increment(1);
                tracing::error!(kind = R::NAME, %error, "cannot reload credentials; the last good ones stay in force");
            }
        }
    }
}

fn content(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take(MAX_COMPARED)
        .read_to_end(&mut bytes)?;
    Ok(bytes)
}
