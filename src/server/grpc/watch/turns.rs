//! Bounds the snapshots that are on their way, since each keeps one revision's records alive.
//!
//! Small orgs have turns of their own, so that they never wait behind a large one.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, SemaphorePermit};

/// In records.
const LARGE_ORG: usize = 10_000;

static ALL_LARGE: Semaphore = Semaphore::const_new(64);
static ALL_SMALL: Semaphore = Semaphore::const_new(256);

/// The turns of one stream.
pub struct Turns {
    large: Arc<Semaphore>,
    small: Arc<Semaphore>,
}

/// The right to send one snapshot.
pub struct Turn {
    _of_stream: Option<OwnedSemaphorePermit>,
    _of_server: Option<SemaphorePermit<'static>>,
}

impl Default for Turns {
    fn default() -> Self {
        Self {
            large: Arc::new(Semaphore::new(1)),
            small: Arc::new(Semaphore::new(4)),
        }
    }
}

impl Turns {
    pub async fn take(&self, records: usize) -> Turn {
        let (of_stream, of_server) = if records >= LARGE_ORG {
            (&self.large, &ALL_LARGE)
        } else {
            (&self.small, &ALL_SMALL)
        };
        Turn {
            _of_stream: of_stream.clone().acquire_owned().await.ok(),
            _of_server: of_server.acquire().await.ok(),
        }
    }
}
