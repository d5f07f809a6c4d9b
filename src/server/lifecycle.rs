//! The way from loading to serving to a clean exit.

use std::io;

use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::config::Capacity;

pub struct Lifecycle {
    /// Set on SIGTERM: the server reports unready, and serves on.
    leaving: CancellationToken,
    /// Set after the delay: listeners close, streams end, and other calls finish.
    pub draining: CancellationToken,
    /// The connections and writes that an exit waits for.
    pub work: TaskTracker,
}

/// Caught from the moment this exists.
pub struct Signals {
    terminate: Signal,
    interrupt: Signal,
}

impl Signals {
    pub fn catch() -> io::Result<Self> {
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
        })
    }

    async fn next(&mut self) -> SignalKind {
        tokio::select! {
            _ = self.terminate.recv() => SignalKind::terminate(),
            _ = self.interrupt.recv() => SignalKind::interrupt(),
        }
    }
}

impl Lifecycle {
    pub fn new(leaving: CancellationToken) -> Self {
        Self {
            leaving,
            draining: CancellationToken::new(),
            work: TaskTracker::new(),
        }
    }

    /// Returns when it is time to drain. Ctrl-C, or a second signal, skips the delay.
    pub async fn until_told_to_stop(&self, signals: &mut Signals, capacity: &Capacity) {
        let received = signals.next().await;
        self.leaving.cancel();
        tracing::info!("shutting down");
        if received == SignalKind::terminate() {
            tokio::select! {
                () = sleep(capacity.shutdown_delay) => {}
                _ = signals.next() => {}
            }
        }
    }

    pub async fn drain(&self, capacity: &Capacity) {
        self.leaving.cancel();
        self.draining.cancel();
        self.work.close();
        if timeout(capacity.shutdown_grace, self.work.wait())
            .await
            .is_err()
        {
            tracing::warn!(
                open = self.work.len(),
                "the grace period is over; closing what is still open"
            );
        }
    }
}
