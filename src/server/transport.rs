//! From a listening socket to HTTP requests: accepting, TLS, limits and draining.

mod authority;
mod connection;
mod listener;
mod stall;
mod tls;
mod workers;

pub use listener::Listener;
pub use tls::Tls;
pub use workers::Workers;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::task::task_tracker::TaskTrackerToken;

use super::{Api, limits};
use listener::Socket;

/// A connection on its way to the thread that will serve it.
struct Arrival {
    socket: Socket,
    /// Whether the listener can be reached only from this machine.
    local: bool,
    /// Past the connection limit: it gets health and refusals, and is soon closed.
    surplus: bool,
    _seat: OwnedSemaphorePermit,
    _open: TaskTrackerToken,
}

/// The room for connections behind one or more listeners.
#[derive(Clone)]
pub struct Seats {
    protocol: &'static str,
    regular: Arc<Semaphore>,
    surplus: Arc<Semaphore>,
}

impl Seats {
    pub fn new(protocol: &'static str, limit: usize) -> Self {
        let seats = |count| Arc::new(Semaphore::new(count));
        Self {
            protocol,
            regular: seats(limit),
            surplus: seats(limits::MAX_TURNED_AWAY),
        }
    }
}

pub async fn serve_grpc(listener: Listener, seats: Seats, workers: Workers, api: Arc<Api>) {
    accept(listener, seats, &api, |arrival| workers.assign(arrival)).await;
}

pub async fn serve_http(listener: Listener, router: axum::Router, api: Arc<Api>) {
    let seats = Seats::new("http", limits::MAX_HTTP_CONNECTIONS);
    let serve = |arrival| {
        drop(tokio::spawn(connection::http(
            arrival,
            router.clone(),
            api.clone(),
        )))
    };
    accept(listener, seats, &api, serve).await;
}

/// Accepts until the server drains. Dropping the listener then removes a Unix socket.
async fn accept(mut listener: Listener, seats: Seats, api: &Api, serve: impl Fn(Arrival)) {
    let accepted = metrics::counter!("grantd_connections_total", "protocol" => seats.protocol);
    let refused =
        metrics::counter!("grantd_connections_refused_total", "protocol" => seats.protocol);
    let local = listener.is_local();
    while let Some(next) = api
        .lifecycle
        .draining
        .run_until_cancelled(listener.accept())
        .await
    {
        let socket = match next {
            Ok(socket) => socket,
            Err(error) => {
                back_off(error).await;
                continue;
            }
        };
        let regular = seats.regular.clone().try_acquire_owned();
        let surplus = regular.is_err();
        if surplus { &refused } else { &accepted }.increment(1);
        if let Ok(seat) = regular.or_else(|_| seats.surplus.clone().try_acquire_owned()) {
            serve(Arrival {
                socket,
                local,
                surplus,
                _seat: seat,
                _open: api.lifecycle.work.token(),
            });
        }
    }
}

/// The usual soft limit of 1,024 descriptors would run out before the connection limit is reached.
pub fn raise_descriptor_limit() {
    let maximum = getrlimit(Resource::Nofile).maximum;
    if let Err(error) = setrlimit(
        Resource::Nofile,
        Rlimit {
            current: maximum,
            maximum,
        },
    ) {
        tracing::debug!(%error, "cannot raise the limit on open files");
    }
}

/// Out of descriptors, `accept` fails at once and for as long as it is called.
async fn back_off(error: io::Error) {
    if error.kind() != io::ErrorKind::ConnectionAborted {
        tracing::warn!(%error, "cannot accept a connection");
        tokio::time::sleep(Duration::from_millis(250)).await;
    }
}
