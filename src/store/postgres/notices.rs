//! Hears of other hubs' commits as they happen. It only saves waiting for the next poll.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::connection::OnNotice;
use super::dial::Dialer;
use super::fault::{Attempt, Fault};
use super::settings::Settings;
use crate::store::StoreError;
use crate::supervisor;

const CHECK_INTERVAL: Duration = Duration::from_millis(250);
const PAUSE: Duration = Duration::from_secs(1);

/// What a hub sends when an org changes. An empty notice says that orgs may have come, gone or got new epochs.
pub fn notice(hub: u64, org: &str) -> String {
    format!("{hub:x} {org}")
}

/// Listens for good, except to the notices of `hub` itself.
pub fn listen(
    settings: Settings,
    hub: u64,
    changed: impl Fn(Option<&str>) + Send + Sync + 'static,
) -> io::Result<()> {
    let own = notice(hub, "");
    let on_notice: OnNotice = Arc::new(move |notice: &str| {
        if !notice.starts_with(&own) {
            changed(notice.split_once(' ').map(|(_, org)| org));
        }
    });
    let dialer = Dialer::new(settings);
    supervisor::spawn("notifications", move || keep_listening(&dialer, &on_notice))
}

fn keep_listening(dialer: &Dialer, on_notice: &OnNotice) {
    let listening = metrics::gauge!("grantd_store_listening");
    let mut has_warned = false;
    loop {
        let Err(fault) = hear(dialer, on_notice, || {
            listening.set(1);
            has_warned = false;
        });
        listening.set(0);
        if !has_warned {
            has_warned = true;
            tracing::warn!(
                "changes come by polling alone, until notifications work again: {}",
                StoreError::from(fault)
            );
        }
        supervisor::sleep(PAUSE);
    }
}

fn hear(
    dialer: &Dialer,
    on_notice: &OnNotice,
    connected: impl FnOnce(),
) -> Attempt<std::convert::Infallible> {
    let mut connection = dialer.dial(Some(on_notice))?;
    connection.script("LISTEN grantd")?;
    connected();
    let mut tested = Instant::now();
    while connection.is_usable() {
        supervisor::sleep(CHECK_INTERVAL);
        // A link that has died in silence looks just like a quiet one.
        if tested.elapsed() >= dialer.settings.timeout {
            connection.script("SELECT grantd.lineage()")?;
            tested = Instant::now();
        }
    }
    Err(Fault::Link("the connection has closed".into()))
}
