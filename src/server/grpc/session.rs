//! The calls of one gRPC connection.

use std::cell::Cell;
use std::collections::HashMap;
use std::convert::Infallible;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt;
use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderValue, Request, Response, StatusCode};
use http_body::Body as _;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use tokio::runtime::Handle;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tonic::codec::CompressionEncoding::Gzip;
use tonic::service::{Routes, RoutesBuilder};
use tonic::{Code, Status};

use super::framing::{self, PREFIX_LENGTH};
use super::observation::Observation;
use super::relay::{self, Relay, RequestBody};
use super::reply::Reply;
use super::rpc::Rpc;
use super::table::RPCS;
use super::{descriptors, watch};
use crate::server::api::Api;
use crate::server::guard::Peer;
use crate::server::observe::Audit;
use crate::service::{Caller, Identity, Result, SMALL_MESSAGE};

/// One express call in this many is timed, which spares the rest two readings of the clock.
const TIMED_EVERY: u64 = 16;

/// Finds an RPC by its path. Each serving thread has its own copy.
#[derive(Clone)]
pub struct Router {
    pub api: Arc<Api>,
    rpcs: HashMap<&'static str, &'static Rpc, foldhash::fast::RandomState>,
    generated: Routes,
}

impl Router {
    pub fn new(api: &Arc<Api>) -> Result<Self, tonic_reflection::server::Error> {
        let reflection = || {
            let mut builder =
                tonic_reflection::server::Builder::configure().include_reflection_service(false);
            for files in descriptors::FILE_SETS {
                builder = builder.register_encoded_file_descriptor_set(files);
            }
            builder
        };
        let mut routes = RoutesBuilder::default();
        routes.add_service(reflection().build_v1()?.accept_compressed(Gzip));
        routes.add_service(reflection().build_v1alpha()?.accept_compressed(Gzip));
        watch::start_metrics();
        Ok(Self {
            api: api.clone(),
            rpcs: RPCS.iter().map(|rpc| (rpc.path, rpc)).collect(),
            generated: routes.routes().prepare(),
        })
    }
}

pub struct Session {
    router: Rc<Router>,
    pub peer: Peer,
    /// Set when the server drains, or when the client has stopped reading a response.
    pub closing: CancellationToken,
    calls: Cell<u64>,
}

impl Session {
    pub fn new(router: Rc<Router>, peer: Peer) -> Self {
        Self {
            closing: router.api.lifecycle.draining.child_token(),
            router,
            peer,
            calls: Cell::new(0),
        }
    }

    pub fn api(&self) -> &Arc<Api> {
        &self.router.api
    }

    /// Returns once no call has been open for `time`, and at the latest after twice that.
    pub async fn quiet_for(self: &Rc<Self>, time: Duration) {
        // Each open call holds a reference to the session.
        let has_open_call = || Rc::strong_count(self) > 1;
        loop {
            let calls_before = self.calls.get();
            let had_open_call = has_open_call();
            tokio::time::sleep(time).await;
            if !had_open_call && !has_open_call() && self.calls.get() == calls_before {
                return;
            }
        }
    }

    pub async fn call(
        self: Rc<Self>,
        mut request: Request<Incoming>,
    ) -> Result<Response<Reply>, Infallible> {
        let number = self.calls.replace(self.calls.get() + 1);
        if !is_grpc(request.headers()) {
            let mut response = Response::default();
            *response.status_mut() = StatusCode::UNSUPPORTED_MEDIA_TYPE;
            return Ok(response);
        }
        let Some(&rpc) = self.router.rpcs.get(request.uri().path()) else {
            return Ok(Status::unimplemented("no such method").into_http());
        };
        let api = self.api();
        let is_timed =
            !rpc.streams_replies && (rpc.express.is_none() || number.is_multiple_of(TIMED_EVERY));
        let mut observation =
            Observation::start(api.tracer.as_ref(), rpc, request.headers(), is_timed);
        let identity = match api.guard.admit(&self.peer, request.headers(), rpc.need) {
            Ok(identity) => identity,
            Err(error) => {
                observation.audit = Audit::refused(rpc.path, rpc.need, &self.peer, &error);
                return Ok(failure(rpc, observation.end_with(error)));
            }
        };

        let mut start = Bytes::new();
        if rpc.express.is_some()
            && let Some(Some(Ok(frame))) = request.body_mut().frame().now_or_never()
        {
            start = frame.into_data().unwrap_or_default();
            if request.body().is_end_stream()
                && let Some(answer) = self.try_express(rpc, &identity, &start)
            {
                let headers = request.into_parts().0.headers;
                return Ok(express_response(rpc, answer, headers, observation));
            }
        }
        // Boxed, so that the future of an express call stays small.
        let waiting = self.call_slowly(rpc, identity.into_owned(), start, request, observation);
        Ok(Box::pin(waiting).await)
    }

    /// Takes only the plain case: one small, uncompressed message about a revision that is here.
    #[inline]
    fn try_express(&self, rpc: &Rpc, identity: &Identity, body: &[u8]) -> Option<Result<Bytes>> {
        let express = rpc.express.as_ref()?;
        let message = framing::plain_message(body)?;
        if message.len() > SMALL_MESSAGE {
            return None;
        }
        express(&self.api().service, identity, message)
    }

    /// For a call that has to wait: for the rest of its request, for a revision, or for another thread.
    async fn call_slowly(
        self: &Rc<Self>,
        rpc: &'static Rpc,
        identity: Arc<Identity>,
        start: Bytes,
        request: Request<Incoming>,
        mut observation: Observation,
    ) -> Response<Reply> {
        let api = self.api();
        let (head, body) = request.into_parts();
        let deadline = timeout_of(&head.headers).map(|timeout| Instant::now() + timeout);
        let caller = Caller::new(identity);
        observation.audit = Audit::begin(rpc.path, rpc.need, &self.peer, &caller);
        let permit = match api.intake.admit(rpc.need) {
            Ok(permit) => permit,
            Err(error) => return failure(rpc, observation.end_with(error)),
        };
        let body = if rpc.streams_requests {
            RequestBody::Streamed(body)
        } else {
            let read = tokio::select! {
                biased;
                read = api.intake.read(&start, body, PREFIX_LENGTH, &permit) => read,
                error = relay::expiry(deadline) => Err(error),
            };
            let whole = match read {
                Ok(whole) => whole,
                Err(error) => return failure(rpc, observation.end_with(error)),
            };
            if let Some(answer) = self.try_express(rpc, &caller.identity, &whole) {
                return express_response(rpc, answer, head.headers, observation);
            }
            RequestBody::Whole(whole)
        };

        let relay = Relay {
            api: api.clone(),
            rpc,
            caller,
            deadline,
            connection: self.closing.clone(),
            observation,
            permit,
        };
        let runtime = if rpc.streams_checks {
            Handle::current()
        } else {
            api.background.clone()
        };
        let request = Request::from_parts(head, body);
        let generated = self.router.generated.clone();
        match relay.start(&runtime, generated, request).await {
            Ok(Ok(frames)) => {
                let reply = Reply::Relayed {
                    frames,
                    _session: self.clone(),
                };
                success(reply, HeaderMap::new())
            }
            Ok(Err(status)) => failure(rpc, status),
            Err(_) => failure(rpc, Status::internal("the call ended without an answer")),
        }
    }
}

#[inline]
fn is_grpc(headers: &HeaderMap) -> bool {
    let content_type = headers.get(CONTENT_TYPE);
    content_type.is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc"))
}

/// `grpc-timeout` is up to eight digits and a unit. One that cannot be read sets no deadline.
fn timeout_of(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get("grpc-timeout")?.to_str().ok()?;
    let (digits, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
    if digits.len() > 8 {
        return None;
    }
    let count: u64 = digits.parse().ok()?;
    match unit {
        "H" => Some(Duration::from_hours(count)),
        "M" => Some(Duration::from_mins(count)),
        "S" => Some(Duration::from_secs(count)),
        "m" => Some(Duration::from_millis(count)),
        "u" => Some(Duration::from_micros(count)),
        "n" => Some(Duration::from_nanos(count)),
        _ => None,
    }
}

#[inline]
fn express_response(
    rpc: &Rpc,
    answer: Result<Bytes>,
    request_headers: HeaderMap,
    mut observation: Observation,
) -> Response<Reply> {
    match answer {
        Ok(body) => {
            observation.code = Code::Ok;
            success(Reply::Message(body), request_headers)
        }
        Err(error) => failure(rpc, observation.end_with(error)),
    }
}

/// `headers` may be the request's, whose allocation is used again.
#[inline]
fn success(reply: Reply, mut headers: HeaderMap) -> Response<Reply> {
    headers.clear();
    headers.insert(CONTENT_TYPE, tonic::metadata::GRPC_CONTENT_TYPE);
    let mut response = Response::new(reply);
    *response.headers_mut() = headers;
    response
}

/// Every call that fails before its first message leaves through this, the guard's refusals too.
#[cold]
fn failure(rpc: &Rpc, status: Status) -> Response<Reply> {
    if let Some(respond) = rpc.error_as_response {
        let body = respond(status.code(), status.message());
        return success(Reply::Message(body), HeaderMap::new());
    }
    let mut response = status.into_http();
    let encodings = HeaderValue::from_static("gzip,identity");
    response
        .headers_mut()
        .insert("grpc-accept-encoding", encodings);
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_timeout_is_read_in_each_unit_and_a_malformed_one_is_ignored() {
        let read = |text: &str| {
            let mut headers = HeaderMap::new();
            headers.insert("grpc-timeout", text.parse().unwrap());
            timeout_of(&headers).map(|timeout| timeout.as_micros())
        };
        let valid = ["1H", "2M", "3S", "4m", "5u", "6000n"].map(|text| read(text).unwrap());
        assert_eq!(valid, [3_600_000_000, 120_000_000, 3_000_000, 4_000, 5, 6]);
        for malformed in ["", "S", "5", "5s", "-5S", "123456789S"] {
            assert_eq!(read(malformed), None, "{malformed}");
        }
    }
}
