//! Bounds the calls that are open at once, and reads their requests within the memory budget.

use std::sync::Arc;
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::config::Capacity;
use super::guard::Need;
use super::limits;
use crate::service::{Budget, Error, Result, SMALL_MESSAGE};

pub struct Intake {
    calls: Arc<Semaphore>,
    /// Health and metrics are counted apart, so that they neither starve nor are starved.
    probes: Arc<Semaphore>,
    budget: Arc<Budget>,
    timeout: Duration,
}

/// One call's place, given back when dropped.
pub struct CallPermit {
    _permit: OwnedSemaphorePermit,
    max_request: usize,
}

impl Intake {
    pub fn new(capacity: &Capacity, budget: Arc<Budget>) -> Self {
        let connections = capacity.max_connections.get() as usize + limits::MAX_HTTP_CONNECTIONS;
        Self {
            calls: Arc::new(Semaphore::new(capacity.max_calls.get() as usize)),
            probes: Arc::new(Semaphore::new(connections)),
            budget,
            timeout: capacity.client_timeout,
        }
    }

    pub fn admit(&self, need: Need) -> Result<CallPermit> {
        let (places, max_request) = match need {
            Need::Nothing => (&self.probes, SMALL_MESSAGE),
            _ => (&self.calls, limits::MAX_MESSAGE),
        };
        let permit = places.clone().try_acquire_owned().map_err(|_| {
            Error::resource_exhausted("too many open calls: try again, or raise --max-calls")
        })?;
        Ok(CallPermit {
            _permit: permit,
            max_request,
        })
    }

    /// Reads the rest of a request that began with `start`. `framing` bytes of it are not the message.
    pub async fn read(
        &self,
        start: &[u8],
        body: Incoming,
        framing: usize,
        permit: &CallPermit,
    ) -> Result<Bytes> {
        let reading = self.read_to_end(start, body, framing, permit.max_request);
        match tokio::time::timeout(self.timeout, reading).await {
            Ok(request) => request,
            Err(_) => Err(Error::deadline_exceeded(
                "the request took too long to arrive",
            )),
        }
    }

    async fn read_to_end(
        &self,
        start: &[u8],
        mut body: Incoming,
        framing: usize,
        max_request: usize,
    ) -> Result<Bytes> {
        let mut whole = BytesMut::from(start);
        let mut reservation = self.budget.empty();
        while let Some(frame) = body.frame().await {
            let frame = frame.map_err(|_| Error::cancelled("the request was cut off"))?;
            let Ok(piece) = frame.into_data() else {
                continue;
            };
            let length = whole.len() + piece.len();
            if length > max_request + framing {
                return Err(Error::too_large(format!(
                    "a request holds at most {max_request} bytes"
                )));
            }
            if length > SMALL_MESSAGE + framing {
                reservation.grow(piece.len())?;
            }
            whole.extend_from_slice(&piece);
        }
        Ok(reservation.attach_to(whole.freeze()))
    }
}

impl CallPermit {
    pub fn max_request(&self) -> usize {
        self.max_request
    }
}
