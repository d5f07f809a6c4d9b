//! The calls of one gRPC connection.

use std::cell::Cell;
use std::convert::Infallible;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt;
use http::header::CONTENT_TYPE;
use http::{Request, Response, StatusCode};
use http_body::Body as _;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use tokio_util::sync::CancellationToken;
use tonic::body::Body;
use tonic::{Code, Status};

use super::express::PREFIX_LENGTH;
use super::relay::Relay;
use super::reply::Reply;
use super::{Lane, Router, entries};
use crate::server::guard::{Identity, Peer};
use crate::server::observe::{Audit, Observation};
use crate::server::{Api, Caller};

/// One express call in this many is timed, which spares the rest two readings of the clock.
const TIMED_EVERY: u64 = 16;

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
        let activity = || (self.calls.get(), Rc::strong_count(self) > 1);
        loop {
            let (calls, was_open) = activity();
            tokio::time::sleep(time).await;
            if !was_open && activity() == (calls, false) {
                return;
            }
        }
    }

    pub async fn call(
        self: Rc<Self>,
        mut request: Request<Incoming>,
    ) -> Result<Response<Reply>, Infallible> {
        let number = self.calls.replace(self.calls.get() + 1);
        if !request
            .headers()
            .get(CONTENT_TYPE)
            .is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc"))
        {
            let mut response = Response::default();
            *response.status_mut() = StatusCode::UNSUPPORTED_MEDIA_TYPE;
            return Ok(response);
        }
        let Some(&lane) = self.router.lanes.get(request.uri().path()) else {
            return Ok(Status::unimplemented("no such method").into_http());
        };
        let api = self.api();
        let is_timed = !lane.rpc.streams_replies
            && (lane.express.is_none() || number.is_multiple_of(TIMED_EVERY));
        let mut observation = Observation::start(api, lane.rpc, request.headers(), is_timed);
        let identity = match api
            .guard
            .admit(&self.peer, request.headers(), lane.rpc.need)
        {
            Ok(identity) => identity,
            Err(status) => {
                observation.audit =
                    Audit::refused(&lane.rpc.path, lane.rpc.need, &self.peer, &status);
                return Ok(lane.finish(observation.end_with(status).into_http()));
            }
        };
        let mut start = Bytes::new();
        if let Some(express) = lane.express
            && let Some(Some(Ok(frame))) = request.body_mut().frame().now_or_never()
        {
            start = frame.into_data().unwrap_or_default();
            if request.body().is_end_stream()
                && let Some(answer) = express(api, &identity, &start)
            {
                return Ok(lane.finish(answered(
                    answer,
                    request.into_parts().0.headers,
                    observation,
                )));
            }
        }
        Ok(lane.finish(
            Box::pin(self.call_slowly(lane, identity.into_owned(), start, request, observation))
                .await,
        ))
    }

    /// For a call that has to wait: for the rest of its request, for a revision, or for another thread.
    async fn call_slowly(
        self: &Rc<Self>,
        Lane { rpc, express, .. }: Lane,
        identity: Arc<Identity>,
        start: Bytes,
        request: Request<Incoming>,
        mut observation: Observation,
    ) -> Response<Reply> {
        let (api, (mut head, body), caller) =
            (self.api(), request.into_parts(), Caller::new(identity));
        observation.audit = Audit::begin(&rpc.path, rpc.need, &self.peer, &caller);
        let mut share = match api.intake.admit(rpc.need) {
            Ok(share) => share,
            Err(status) => return observation.end_with(status).into_http(),
        };
        let body = if rpc.streams_requests {
            Body::new(body)
        } else {
            let whole = match api
                .intake
                .read(&start, body, PREFIX_LENGTH, &mut share)
                .await
                .and_then(entries::bounded)
            {
                Ok(whole) => whole,
                Err(status) => return observation.end_with(status).into_http(),
            };
            if let Some(answer) = express.and_then(|express| express(api, &caller.identity, &whole))
            {
                return answered(answer, head.headers, observation);
            }
            Body::new(Full::new(whole))
        };
        let relay = Relay {
            api: api.clone(),
            rpc,
            identity: caller.identity.clone(),
            connection: self.closing.clone(),
            observation,
            _share: share,
        };
        head.extensions.insert(caller);
        let request = Request::from_parts(head, body);
        let response = match rpc.method.as_str() {
            "StreamCheck" => relay.start(
                &tokio::runtime::Handle::current(),
                self.router.services.clone(),
                request,
            ),
            _ => relay.start(&api.background, self.router.services.clone(), request),
        };
        match response.await {
            Ok(response) => response.map(|frames| {
                frames
                    .map(|frames| Reply::Relayed {
                        frames,
                        _open: self.clone(),
                    })
                    .unwrap_or_default()
            }),
            Err(_) => Status::internal("the call ended without an answer").into_http(),
        }
    }
}

/// `headers` are the request's, whose room the response takes over.
fn answered(
    answer: Result<Bytes, Status>,
    mut headers: http::HeaderMap,
    mut observation: Observation,
) -> Response<Reply> {
    let message = match answer {
        Ok(message) => message,
        Err(status) => return observation.end_with(status).into_http(),
    };
    observation.code = Code::Ok;
    headers.clear();
    headers.insert(CONTENT_TYPE, tonic::metadata::GRPC_CONTENT_TYPE);
    let mut response = Response::new(Reply::Message(message));
    *response.headers_mut() = headers;
    response
}
