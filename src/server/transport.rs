//! From a listening socket to HTTP requests: accepting, TLS, limits and draining.

mod authority;
mod connection;
mod connection_limit;
mod listener;
mod stall;
mod workers;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use connection::Accepted;
pub use connection_limit::{ConnectionLimit, connection_limits};
pub use listener::Listener;
pub use workers::Workers;

use super::api::Api;

pub async fn serve_grpc(
    listener: Listener,
    limit: Arc<ConnectionLimit>,
    workers: Workers,
    api: Arc<Api>,
) {
    accept(listener, &limit, &api, |accepted| workers.assign(accepted)).await;
}

pub async fn serve_http(
    listener: Listener,
    limit: Arc<ConnectionLimit>,
    router: axum::Router,
    api: Arc<Api>,
) {
    let serve = |accepted| {
        tokio::spawn(connection::http(accepted, router.clone(), api.clone()));
    };
    accept(listener, &limit, &api, serve).await;
}

/// Accepts until the server drains. Dropping the listener then removes a Unix socket.
async fn accept(
    mut listener: Listener,
    limit: &ConnectionLimit,
    api: &Api,
    serve: impl Fn(Accepted),
) {
    let draining = &api.lifecycle.draining;
    while let Some(next) = draining.run_until_cancelled(listener.accept()).await {
        let socket = match next {
            Ok(socket) => socket,
            Err(error) => {
                back_off(error).await;
                continue;
            }
        };
        if let Some(permit) = limit.admit().await {
            serve(Accepted {
                socket,
                local: listener.is_local(),
                permit,
                _open: api.lifecycle.work.token(),
            });
        }
    }
}

/// Out of descriptors, `accept` fails at once and for as long as it is called.
async fn back_off(error: io::Error) {
    if error.kind() != io::ErrorKind::ConnectionAborted {
        tracing::warn!(%error, "cannot accept a connection");
        tokio::time::sleep(Duration::from_millis(250)).await;
    }
}
