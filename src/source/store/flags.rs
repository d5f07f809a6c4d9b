//! The flags for a store in PostgreSQL.

use std::path::Path;
use std::time::Duration;

use anyhow::ensure;

use crate::duration;
use crate::store::postgres;

/// A hub that has not heard from the database for five seconds counts as cut off.
const MAX_POLL: Duration = Duration::from_secs(2);
const MIN_TIMEOUT: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
#[group(id = "database")]
pub struct Flags {
    /// How often to ask the database for other hubs' changes, up to 2s. Notifications bring them sooner
    #[arg(
        long,
        env = "GRANTD_STORE_POLL",
        value_name = "TIME",
        default_value = "250ms"
    )]
    #[arg(value_parser = poll, help_heading = "PostgreSQL")]
    pub(super) store_poll: Duration,
    /// How long to wait for the database to answer one statement
    #[arg(
        long,
        env = "GRANTD_STORE_TIMEOUT",
        value_name = "TIME",
        default_value = "10s"
    )]
    #[arg(value_parser = timeout, help_heading = "PostgreSQL")]
    pub(super) store_timeout: Duration,
    /// Where to listen for notifications, if not at --store: a URL that bypasses a pooler, or off
    #[arg(
        long,
        env = "GRANTD_STORE_NOTIFICATIONS",
        value_name = "URL|off",
        hide_env_values = true
    )]
    #[arg(help_heading = "PostgreSQL")]
    pub(super) store_notifications: Option<String>,
}

fn poll(text: &str) -> Result<Duration, &'static str> {
    let poll = duration::positive(text)?;
    if poll > MAX_POLL {
        return Err("must be 2s or less");
    }
    Ok(poll)
}

fn timeout(text: &str) -> Result<Duration, &'static str> {
    let timeout = duration::parse(text)?;
    if timeout < MIN_TIMEOUT {
        return Err("must be 100ms or more");
    }
    Ok(timeout)
}

/// The value of `--store`, if it is a URL. The refusal does not repeat it, since it may hold a password.
pub fn url(place: &Path) -> anyhow::Result<Option<&str>> {
    let url = place.to_str().filter(|text| postgres::is_url(text));
    let is_no_file = ["://", "host=", "dbname=", "password="]
        .iter()
        .any(|sign| place.to_string_lossy().contains(sign));
    ensure!(
        url.is_some() || !is_no_file,
        "--store takes the path of a file, or a URL that starts with postgres://"
    );
    Ok(url)
}
