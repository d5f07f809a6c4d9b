//! Keeps connections within their limits, and within the descriptors that the process may open.
//!
//! A connection past the limit is surplus: it is served health, metrics and refusals, and soon closed.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use metrics::{Counter, counter};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;

use crate::server::limits::{MAX_HTTP_CONNECTIONS, MAX_SURPLUS_CONNECTIONS};

/// For reloads, the store, the cache, credentials and connections to a source.
const RESERVED_DESCRIPTORS: usize = 128;
/// A serving thread's runtime has a poller, a copy of it, and a waker.
const DESCRIPTORS_PER_THREAD: usize = 4;

/// The connections of one protocol, over all of its listeners.
pub struct ConnectionLimit {
    regular: Arc<Semaphore>,
    surplus: Arc<Semaphore>,
    /// Closes the surplus connections, of which the oldest is first. Those that have ended are cancelled.
    evictions: Mutex<VecDeque<CancellationToken>>,
    accepted: Counter,
    refused: Counter,
}

/// One connection's place, given back when dropped.
pub struct ConnectionPermit {
    /// Only a surplus connection has one. It is cancelled when a newer one needs the place.
    pub eviction: Option<CancellationToken>,
    _permit: OwnedSemaphorePermit,
}

/// The limits for gRPC and for HTTP. They are lowered if the descriptors do not reach.
pub fn connection_limits(max_grpc: usize, threads: usize) -> (ConnectionLimit, ConnectionLimit) {
    let descriptors = raise_descriptor_limit();
    let shares = Shares::of(descriptors, threads, max_grpc);
    if shares.grpc < max_grpc || shares.http < MAX_HTTP_CONNECTIONS {
        tracing::warn!(
            descriptors,
            grpc = shares.grpc,
            http = shares.http,
            "the limit on open files allows only this many connections"
        );
    }
    let grpc = ConnectionLimit::new("grpc", shares.grpc, shares.surplus);
    let http = ConnectionLimit::new("http", shares.http, shares.surplus);
    (grpc, http)
}

impl ConnectionLimit {
    fn new(protocol: &'static str, regular: usize, surplus: usize) -> Self {
        Self {
            regular: Arc::new(Semaphore::new(regular)),
            surplus: Arc::new(Semaphore::new(surplus)),
            evictions: Mutex::default(),
            accepted: counter!("grantd_connections_total", "protocol" => protocol),
            refused: counter!("grantd_connections_refused_total", "protocol" => protocol),
        }
    }

    /// A flood of silent connections must not shut out a probe, so the newest always gets a place.
    pub async fn admit(&self) -> Option<ConnectionPermit> {
        if let Ok(permit) = self.regular.clone().try_acquire_owned() {
            self.accepted.increment(1);
            return Some(ConnectionPermit {
                eviction: None,
                _permit: permit,
            });
        }
        self.refused.increment(1);
        let eviction = self.make_room_for_surplus();
        let permit = self.surplus.clone().acquire_owned().await.ok()?;
        Some(ConnectionPermit {
            eviction: Some(eviction),
            _permit: permit,
        })
    }

    fn make_room_for_surplus(&self) -> CancellationToken {
        let mut evictions = self
            .evictions
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        evictions.retain(|eviction| !eviction.is_cancelled());
        if self.surplus.available_permits() == 0
            && let Some(oldest) = evictions.pop_front()
        {
            oldest.cancel();
        }
        let own = CancellationToken::new();
        evictions.push_back(own.clone());
        own
    }
}

impl Drop for ConnectionPermit {
    fn drop(&mut self) {
        if let Some(eviction) = &self.eviction {
            eviction.cancel();
        }
    }
}

#[derive(Debug, PartialEq, Eq)]
struct Shares {
    grpc: usize,
    http: usize,
    /// For each protocol.
    surplus: usize,
}

impl Shares {
    /// If descriptors are short, HTTP is sure of a fifth of them, and gRPC of the rest.
    fn of(descriptors: usize, threads: usize, max_grpc: usize) -> Self {
        let reserved = RESERVED_DESCRIPTORS.min(descriptors / 2) + threads * DESCRIPTORS_PER_THREAD;
        let usable = descriptors.saturating_sub(reserved);
        let surplus = (usable / 8).clamp(1, MAX_SURPLUS_CONNECTIONS);
        let regular = usable.saturating_sub(2 * surplus);
        let least_http = (regular / 5).min(MAX_HTTP_CONNECTIONS);
        let grpc = (regular - least_http).clamp(1, max_grpc);
        let http = regular.saturating_sub(grpc).clamp(1, MAX_HTTP_CONNECTIONS);
        Self {
            grpc,
            http,
            surplus,
        }
    }
}

/// The usual soft limit of 1,024 is far below the hard one. Returns the limit that holds afterwards.
fn raise_descriptor_limit() -> usize {
    let maximum = getrlimit(Resource::Nofile).maximum;
    let raised = Rlimit {
        current: maximum,
        maximum,
    };
    if let Err(error) = setrlimit(Resource::Nofile, raised) {
        tracing::debug!(%error, "cannot raise the limit on open files");
    }
    let current = getrlimit(Resource::Nofile).current;
    current.map_or(usize::MAX, |limit| {
        usize::try_from(limit).unwrap_or(usize::MAX)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn connections_get_their_limits_or_share_what_the_descriptors_leave() {
        let shares = |grpc, http, surplus| Shares {
            grpc,
            http,
            surplus,
        };
        assert_eq!(Shares::of(usize::MAX, 2, 4_096), shares(4_096, 1_024, 64));
        assert_eq!(Shares::of(1_024, 2, 4_096), shares(608, 152, 64));
        assert_eq!(Shares::of(1_024, 2, 10), shares(10, 750, 64));
        assert_eq!(Shares::of(0, 2, 4_096), shares(1, 1, 1));
    }
}
