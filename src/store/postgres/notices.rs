//! Hears of other hubs' commits as they happen. It only saves waiting for the next poll.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use super::connection::OnNotice;
use super::dial::Dialer;
use super::fault::{Attempt, Fault};
use super::settings::Settings;
use crate::store::StoreError;

const GLANCE: Duration = Duration::from_millis(250);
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
) -> ! {
    let own = notice(hub, "");
    let on_notice: OnNotice = Arc::new(move |notice: &str| {
        if !notice.starts_with(&own) {
            changed(notice.split_once(' ').map(|(_, org)| org));
        }
    });
    let (dialer, listening, mut has_warned) = (
        Dialer::new(settings),
        metrics::gauge!("grantd_store_listening"),
        false,
    );
    loop {
        let Err(fault) = hear(&dialer, &on_notice, || {
            listening.set(1);
            has_warned = false;
        });
        listening.set(0);
        if !std::mem::replace(&mut has_warned, true) {
            tracing::warn!(
                "changes come by polling alone, until notifications work again: {}",
                StoreError::from(fault)
            );
        }
        thread::sleep(PAUSE);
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
        thread::sleep(GLANCE);
        // A link that has died in silence looks just like a quiet one.
        if tested.elapsed() >= dialer.settings.timeout {
            connection.script("SELECT grantd.lineage()")?;
            tested = Instant::now();
        }
    }
    Err(Fault::Link("the connection has closed".into()))
}
