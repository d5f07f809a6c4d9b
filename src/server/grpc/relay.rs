//! Runs a call of a tonic service in a task of its own, and hands its response to the connection.
//!
//! Encoding happens in that task too, so a long list costs the serving thread only the writing.

use std::sync::Arc;

use bytes::Bytes;
use http::{HeaderMap, Request, Response};
use http_body::Frame;
use http_body_util::BodyExt;
use tokio::runtime::Handle;
use tokio::sync::mpsc::error::SendTimeoutError;
use tokio::sync::{mpsc, oneshot};
use tokio_util::sync::CancellationToken;
use tonic::body::Body;
use tonic::service::Routes;
use tonic::{Code, Status};
use tower::ServiceExt;

use crate::server::Api;
use crate::server::guard::Identity;
use crate::server::guard::routes::Rpc;
use crate::server::intake::Share;
use crate::server::observe::Observation;

/// A large message leaves in pieces, so that it is given up when its reader is.
const PIECE: usize = 64 << 10;

/// Without frames, the status is in the headers.
type Relayed = Response<Option<mpsc::Receiver<Frame<Bytes>>>>;

pub struct Relay {
    pub api: Arc<Api>,
    pub rpc: &'static Rpc,
    pub identity: Arc<Identity>,
    /// Closes the connection.
    pub connection: CancellationToken,
    pub observation: Observation,
    pub _share: Share,
}

impl Relay {
    pub fn start(
        self,
        runtime: &Handle,
        service: Routes,
        request: Request<Body>,
    ) -> oneshot::Receiver<Relayed> {
        let (respond, response) = oneshot::channel();
        self.api
            .lifecycle
            .work
            .clone()
            .spawn_on(self.run(service, request, respond), runtime);
        response
    }

    async fn run(
        mut self,
        service: Routes,
        request: Request<Body>,
        mut respond: oneshot::Sender<Relayed>,
    ) {
        // A write runs on when its caller leaves, so that the audit log has its outcome.
        let is_write = self.observation.audit.is_some();
        let response = tokio::select! {
            Ok(response) = service.oneshot(request) => response,
            () = respond.closed(), if !is_write => return,
        };
        if let Some(status) = Status::from_header_map(response.headers()) {
            let _ = respond.send(
                self.observation
                    .end_with(blame_the_request(status))
                    .into_http(),
            );
            return;
        }
        if !self.rpc.streams_replies {
            self.observation.code = Code::Ok;
        }
        let ((head, body), (frames, receiver)) = (response.into_parts(), mpsc::channel(1));
        if respond
            .send(Response::from_parts(head, Some(receiver)))
            .is_err()
        {
            return;
        }
        let Some(status) = self.forward(body, &frames).await else {
            return;
        };
        let mut trailers = HeaderMap::new();
        if self
            .observation
            .end_with(blame_the_request(status))
            .add_header(&mut trailers)
            .is_ok()
        {
            self.send(&frames, Frame::trailers(trailers)).await;
        }
    }

    /// Returns the call's status, or `None` if the client is gone or has stopped reading.
    async fn forward(&self, mut body: Body, frames: &mpsc::Sender<Frame<Bytes>>) -> Option<Status> {
        let (draining, withdrawn) = (&self.api.lifecycle.draining, &self.identity.withdrawn);
        let interruption = || match self.rpc.streams_replies {
            true if withdrawn.is_cancelled() => Some(Status::unavailable(
                "the caller's credentials changed: call again",
            )),
            true if draining.is_cancelled() => {
                Some(Status::unavailable("the server is shutting down"))
            }
            _ => None,
        };
        loop {
            let frame = tokio::select! {
                biased;
                frame = body.frame() => frame,
                () = frames.closed() => return None,
                () = draining.cancelled(), if self.rpc.streams_replies => return interruption(),
                () = withdrawn.cancelled(), if self.rpc.streams_replies => return interruption(),
            };
            let data = match frame.map(|frame| frame.map(Frame::into_data)) {
                Some(Ok(Ok(data))) => data,
                Some(Ok(Err(last))) => {
                    return last.trailers_ref().and_then(Status::from_header_map);
                }
                Some(Err(status)) => return Some(status),
                None => return None,
            };
            if data.len() <= PIECE {
                self.send(frames, Frame::data(data)).await?;
            } else {
                let _held = match self.api.intake.hold(data.len()) {
                    Ok(held) => held,
                    Err(status) => return Some(status),
                };
                for piece in data.chunks(PIECE) {
                    self.send(frames, Frame::data(Bytes::copy_from_slice(piece)))
                        .await?;
                }
            }
            if let Some(status) = interruption() {
                return Some(status);
            }
        }
    }

    async fn send(&self, frames: &mpsc::Sender<Frame<Bytes>>, frame: Frame<Bytes>) -> Option<()> {
        let sent = frames
            .send_timeout(frame, self.api.capacity.client_timeout)
            .await;
        // hyper keeps what it has buffered for a stalled stream for as long as the connection lives.
        if let Err(SendTimeoutError::Timeout(_)) = sent {
            self.connection.cancel();
        }
        sent.ok()
    }
}

/// tonic reports a message that it cannot take as a fault of the server's, or as out of range.
fn blame_the_request(status: Status) -> Status {
    let starts = |starts: &[&str]| {
        starts
            .iter()
            .any(|start| status.message().starts_with(start))
    };
    let code = match status.code() {
        Code::Internal if starts(&["failed to decode", "Unexpected EOF", "protocol error"]) => {
            Code::InvalidArgument
        }
        // As gRPC's specification has it.
        Code::Internal if starts(&["Missing request message", "More than one request"]) => {
            Code::Unimplemented
        }
        Code::OutOfRange if status.message().contains("message length too large") => {
            Code::ResourceExhausted
        }
        _ => return status,
    };
    Status::new(code, status.message())
}
