//! Runs a call in a task of its own, and hands its response to the connection.
//!
//! Encoding happens in that task too, so a long list costs the serving thread only the writing.

use std::pin::pin;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::{FutureExt, TryStreamExt};
use http::{HeaderMap, Request};
use http_body::Frame;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use tokio::runtime::Handle;
use tokio::sync::mpsc::error::SendTimeoutError;
use tokio::sync::{mpsc, oneshot};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tonic::body::Body;
use tonic::codec::CompressionEncoding;
use tonic::server::Grpc;
use tonic::service::Routes;
use tonic::{Code, Status, Streaming};
use tower::{ServiceExt, service_fn};

use super::framing::{self, BYTES_PER_FIELD, Verbatim};
use super::observation::Observation;
use super::rpc::{Handler, Rpc, StreamingHandler};
use crate::server::api::Api;
use crate::server::guard::Need;
use crate::server::intake::CallPermit;
use crate::service::{Caller, Error, Role, SMALL_MESSAGE, Service};

/// A large message leaves in pieces, so that a client that stops reading is noticed.
const PIECE: usize = 64 << 10;

pub enum RequestBody {
    Whole(Bytes),
    Streamed(Incoming),
}

/// The frames of a response, or the status of a call that failed before the first.
type Started = Result<mpsc::Receiver<Frame<Bytes>>, Status>;
type FrameSender = mpsc::Sender<Frame<Bytes>>;

enum Output {
    Message(Bytes),
    Stream(Body),
}

pub struct Relay {
    pub api: Arc<Api>,
    pub rpc: &'static Rpc,
    pub caller: Caller,
    pub deadline: Option<Instant>,
    /// Closes the connection.
    pub connection: CancellationToken,
    pub observation: Observation,
    pub permit: CallPermit,
}

impl Relay {
    pub fn start(
        self,
        runtime: &Handle,
        generated: Routes,
        request: Request<RequestBody>,
    ) -> oneshot::Receiver<Started> {
        let (respond, response) = oneshot::channel();
        let work = self.api.lifecycle.work.clone();
        work.spawn_on(self.run(generated, request, respond), runtime);
        response
    }

    async fn run(
        mut self,
        generated: Routes,
        request: Request<RequestBody>,
        mut respond: oneshot::Sender<Started>,
    ) {
        // However this ends, work on other threads stops.
        let _stop_work = self.caller.gone.clone().drop_guard();
        let call = Call {
            service: self.api.service.clone(),
            rpc: self.rpc,
            caller: self.caller.clone(),
            max_request: self.permit.max_request(),
        };
        let mut handling = pin!(call.handle(generated, request));
        let finished = tokio::select! {
            biased;
            error = expiry(self.deadline) => Err(error),
            () = respond.closed() => Err(Error::cancelled("the caller has gone")),
            output = &mut handling => Ok(output),
        };
        let output = match finished {
            Ok(Ok(output)) => output,
            Ok(Err(status)) => {
                drop(respond.send(Err(self.observation.end_with(status))));
                return;
            }
            Err(interruption) => {
                self.caller.gone.cancel();
                drop(respond.send(Err(self.observation.end_with(interruption))));
                // A write that has begun runs on, and the audit log must have its outcome.
                if self.rpc.need.is_write() {
                    self.observation.code = handling
                        .await
                        .err()
                        .map_or(Code::Ok, |status| status.code());
                }
                return;
            }
        };

        if !self.rpc.streams_replies {
            self.observation.code = Code::Ok;
        }
        let (frames, receiver) = mpsc::channel(1);
        if respond.send(Ok(receiver)).is_err() {
            return;
        }
        let status = match output {
            Output::Message(message) => self.send_message(&frames, message).await,
            Output::Stream(body) => self.forward(&frames, body).await,
        };
        let mut trailers = HeaderMap::new();
        if let Some(status) = status
            && self
                .observation
                .end_with(status)
                .add_header(&mut trailers)
                .is_ok()
        {
            self.send(&frames, Frame::trailers(trailers)).await;
        }
    }

    /// Returns the call's status, or `None` if the client is gone or has stopped reading.
    async fn send_message(&self, frames: &FrameSender, message: Bytes) -> Option<Status> {
        let prefix = framing::prefix(message.len());
        if message.len() <= SMALL_MESSAGE {
            self.send_data(frames, [&prefix, &*message].concat().into())
                .await?;
        } else {
            self.send_data(frames, prefix.to_vec().into()).await?;
            self.send_data(frames, message).await?;
        }
        Some(Status::ok(""))
    }

    /// The same for a stream.
    async fn forward(&self, frames: &FrameSender, mut body: Body) -> Option<Status> {
        let mut interruption = pin!(self.interruption());
        loop {
            let frame = tokio::select! {
                biased;
                frame = body.frame() => frame?,
                () = frames.closed() => return None,
                error = &mut interruption => return Some(error.into()),
            };
            let data = match frame.map(Frame::into_data) {
                Ok(Ok(data)) => data,
                Ok(Err(last)) => return last.trailers_ref().and_then(Status::from_header_map),
                Err(status) => return Some(status),
            };
            let budget = &self.api.service.budget;
            let data = match self.rpc.need {
                _ if data.len() <= PIECE => data,
                // Nothing on the way of a revoke waits for room.
                Need::Role(Role::Follow | Role::Write | Role::Assign) => budget.track_anyway(data),
                _ => match budget.track(data) {
                    Ok(data) => data,
                    Err(error) => return Some(error.into()),
                },
            };
            self.send_data(frames, data).await?;
            // A stream that always has a frame ready must end too.
            if let Some(error) = self.interruption().now_or_never() {
                return Some(error.into());
            }
        }
    }

    /// Why a stream has to end before its time.
    async fn interruption(&self) -> Error {
        if !self.rpc.streams_replies {
            return std::future::pending().await;
        }
        tokio::select! {
            biased;
            () = self.caller.identity.withdrawn.cancelled() => {
                Error::unavailable("the caller's credentials changed: call again")
            }
            () = self.api.lifecycle.draining.cancelled() => {
                Error::unavailable("the server is shutting down")
            }
            error = expiry(self.deadline) => error,
        }
    }

    async fn send_data(&self, frames: &FrameSender, mut data: Bytes) -> Option<()> {
        while !data.is_empty() {
            let piece = data.split_to(data.len().min(PIECE));
            self.send(frames, Frame::data(piece)).await?;
        }
        Some(())
    }

    async fn send(&self, frames: &FrameSender, frame: Frame<Bytes>) -> Option<()> {
        let timeout = self.api.capacity.client_timeout;
        let sent = frames.send_timeout(frame, timeout).await;
        // hyper keeps what it has buffered for a stalled stream for as long as the connection lives.
        if let Err(SendTimeoutError::Timeout(_)) = sent {
            self.connection.cancel();
        }
        sent.ok()
    }
}

/// Returns when the deadline passes, and never if there is none.
pub async fn expiry(deadline: Option<Instant>) -> Error {
    match deadline {
        Some(deadline) => tokio::time::sleep_until(deadline).await,
        None => std::future::pending().await,
    }
    Error::deadline_exceeded("the call's deadline has passed")
}

struct Call {
    service: Arc<Service>,
    rpc: &'static Rpc,
    caller: Caller,
    max_request: usize,
}

impl Call {
    async fn handle(
        self,
        generated: Routes,
        request: Request<RequestBody>,
    ) -> Result<Output, Status> {
        let (mut head, body) = request.into_parts();
        let encoding = framing::request_encoding(&head.headers)?;
        let budget = &self.service.budget;
        let mut _decoded = budget.empty();
        let body = match body {
            RequestBody::Streamed(body) => Body::new(body),
            RequestBody::Whole(body) => {
                let message =
                    framing::only_message(body, encoding, self.max_request, budget).await?;
                match &self.rpc.handler {
                    Handler::Unary(handle) => {
                        let response = handle(self.service, self.caller, message).await?;
                        return Ok(Output::Message(response));
                    }
                    Handler::Generated(validate) => {
                        _decoded = framing::room_to_decode(&message, BYTES_PER_FIELD, budget)?;
                        validate(&message)?;
                    }
                    Handler::Streaming(_) => {}
                }
                head.headers.remove(framing::ENCODING_HEADER);
                let framed = [&framing::prefix(message.len()), &*message].concat();
                Body::new(Full::new(Bytes::from(framed)))
            }
        };

        head.extensions.insert(self.caller.clone());
        let request = Request::from_parts(head, body);
        let response = match &self.rpc.handler {
            Handler::Streaming(handle) => self.stream(handle, request).await,
            _ => {
                let Ok(response) = generated.oneshot(request).await;
                response
            }
        };
        match Status::from_header_map(response.headers()) {
            Some(status) => Err(status),
            None => Ok(Output::Stream(response.into_body())),
        }
    }

    async fn stream(
        &self,
        handle: &StreamingHandler,
        request: Request<Body>,
    ) -> http::Response<Body> {
        let handle = handle.clone();
        let service = self.service.clone();
        let caller = self.caller.clone();
        let respond = service_fn(move |request: tonic::Request<Streaming<Bytes>>| {
            let requests = framing::messages(request.into_inner());
            let handling = handle(service.clone(), caller.clone(), requests);
            async move {
                let responses = handling.await?.map_err(Status::from);
                Ok::<_, Status>(tonic::Response::new(responses))
            }
        });
        let mut grpc = Grpc::new(Verbatim)
            .accept_compressed(CompressionEncoding::Gzip)
            .max_decoding_message_size(self.rpc.max_streamed_message());
        grpc.streaming(respond, request).await
    }
}
