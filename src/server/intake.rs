//! Bounds the calls and the bytes that the server holds at once.

use std::sync::Arc;
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::Status;

use super::config::Capacity;
use super::guard::routes::Need;
use super::limits;

pub struct Intake {
    calls: Arc<Semaphore>,
    /// Health and metrics have room of their own: they neither starve nor are starved.
    probes: Arc<Semaphore>,
    bytes: Arc<Semaphore>,
    patience: Duration,
}

/// One call's share, given back when dropped.
pub struct Share {
    _call: OwnedSemaphorePermit,
    bytes: OwnedSemaphorePermit,
    max_request: usize,
}

/// Unlike the other refusals here, this one does not pass with time. HTTP has a status of its own for it.
#[derive(Debug, thiserror::Error)]
#[error("a request holds at most {0} bytes")]
pub struct TooLarge(usize);

impl From<TooLarge> for Status {
    fn from(error: TooLarge) -> Self {
        let mut status = Self::resource_exhausted(error.to_string());
        status.set_source(Arc::new(error));
        status
    }
}

impl Intake {
    pub fn new(capacity: &Capacity) -> Self {
        let room = |count| Arc::new(Semaphore::new(count));
        Self {
            calls: room(capacity.max_calls.get() as usize),
            probes: room(capacity.max_connections.get() as usize + limits::MAX_HTTP_CONNECTIONS),
            bytes: room(limits::MAX_BUFFERED),
            patience: capacity.client_timeout,
        }
    }

    pub fn admit(&self, need: Need) -> Result<Share, Status> {
        let (room, max_request) = match need {
            Need::Nothing => (&self.probes, limits::MAX_INLINE_MESSAGE),
            _ => (&self.calls, limits::MAX_MESSAGE),
        };
        let full =
            |_| Status::resource_exhausted("too many open calls: try again, or raise --max-calls");
        Ok(Share {
            _call: room.clone().try_acquire_owned().map_err(full)?,
            bytes: self.hold(0)?,
            max_request,
        })
    }

    /// Reserves room for a large piece of a request or a response.
    pub fn hold(&self, length: usize) -> Result<OwnedSemaphorePermit, Status> {
        let held = self
            .bytes
            .clone()
            .try_acquire_many_owned(u32::try_from(length).unwrap_or(u32::MAX));
        held.map_err(|_| Status::resource_exhausted("too many large calls at once: try again"))
    }

    /// Reads the rest of a request that began with `start`. `framing` bytes of it are not the message.
    pub async fn read(
        &self,
        start: &[u8],
        mut body: Incoming,
        framing: usize,
        share: &mut Share,
    ) -> Result<Bytes, Status> {
        let reading = async {
            let mut whole = BytesMut::from(start);
            while let Some(frame) = body.frame().await {
                let frame = frame.map_err(|_| Status::cancelled("the request was cut off"))?;
                let Ok(piece) = frame.into_data() else {
                    continue;
                };
                let length = whole.len() + piece.len();
                if length > share.max_request + framing {
                    return Err(TooLarge(share.max_request).into());
                }
                if length > limits::MAX_INLINE_MESSAGE {
                    share.bytes.merge(self.hold(piece.len())?);
                }
                whole.extend_from_slice(&piece);
            }
            Ok(whole.freeze())
        };
        let too_slow = |_| {
            Err(Status::deadline_exceeded(
                "the request took too long to arrive",
            ))
        };
        tokio::time::timeout(self.patience, reading)
            .await
            .unwrap_or_else(too_slow)
    }
}
