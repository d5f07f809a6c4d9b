//! Finds the primary among the hosts.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tokio_postgres::config::SslMode;

use super::connection::{Connection, OnNotice};
use super::fault::{Attempt, Fault};
use super::settings::{Host, Settings};
use crate::store::StoreError;

pub struct Dialer {
    pub settings: Settings,
    /// The host that was the primary last time. It is tried first, so that a dead one costs its timeout only once.
    latest: AtomicUsize,
}

impl Dialer {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            latest: AtomicUsize::new(0),
        }
    }

    pub fn dial(&self, on_notice: Option<&OnNotice>) -> Result<Connection, StoreError> {
        let hosts = &self.settings.hosts;
        let mut causes = Vec::new();
        let mut is_refused = true;
        let first = self.latest.load(Relaxed);
        for (index, host) in hosts
            .iter()
            .enumerate()
            .cycle()
            .skip(first)
            .take(hosts.len())
        {
            match self
                .log_in(host, on_notice)
                .and_then(|connection| self.check_is_primary(connection))
            {
                Ok(connection) => {
                    self.latest.store(index, Relaxed);
                    return Ok(connection);
                }
                Err(fault) => {
                    is_refused &= matches!(fault, Fault::Final(_));
                    causes.push(format!("{host}: {}", cause(fault)));
                }
            }
        }
        Err(if is_refused {
            StoreError::Refused(causes.join("; "))
        } else {
            StoreError::Io(causes.join("; "))
        })
    }

    fn log_in(&self, host: &Host, on_notice: Option<&OnNotice>) -> Attempt<Connection> {
        let Settings {
            tls,
            connect_timeout,
            timeout,
            ..
        } = &self.settings;
        let mut config = self.settings.config(host).map_err(Fault::refused)?;
        let connector = tls.connector().map_err(Fault::refused)?;
        let mut refusals = Vec::new();
        let ways = if host.is_socket() {
            &[SslMode::Disable]
        } else {
            tls.ways()
        };
        for way in ways {
            let config = config.ssl_mode(*way);
            match Connection::open(
                config,
                connector.clone(),
                *connect_timeout,
                *timeout,
                on_notice.cloned(),
            ) {
                Err(refusal @ Fault::Final(_)) => refusals.push(cause(refusal)),
                other => return other,
            }
        }
        refusals.dedup();
        Err(Fault::refused(refusals.join(", and then ")))
    }

    fn check_is_primary(&self, mut connection: Connection) -> Attempt<Connection> {
        let role = "SELECT pg_is_in_recovery() AS standby, current_setting('transaction_read_only') = 'on' AS read_only";
        for row in connection.query(role, &[])? {
            if row.try_get("standby")? {
                return Err(Fault::Link(
                    "it is a standby, and a hub needs the primary".into(),
                ));
            }
            if self.settings.needs_read_write && row.try_get("read_only")? {
                return Err(Fault::Link("it is read-only".into()));
            }
        }
        Ok(connection)
    }
}

fn cause(fault: Fault) -> String {
    match fault.into() {
        StoreError::Io(cause) | StoreError::Refused(cause) => cause,
        other => other.to_string(),
    }
}
