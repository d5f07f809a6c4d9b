//! One RPC, and the kinds of handler that it can have.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use prost::Message;

use super::descriptors::METHODS;
use super::framing::{self, BYTES_PER_FIELD, Messages, decode, frame};
use super::stats::CallStats;
use crate::proto::encoding::Encode;
use crate::proto::v1;
use crate::server::guard::Need;
use crate::server::limits;
use crate::service::{Caller, Identity, Result, Role, SMALL_MESSAGE, Scope, Service, View};

/// A write's fields are decoded into maps, and then copied into JSON.
const BYTES_PER_WRITTEN_FIELD: usize = 256;

type Handling<T> = BoxFuture<'static, Result<T>>;

/// From an encoded request to an encoded response.
pub type UnaryHandler = Box<dyn Fn(Arc<Service>, Caller, Bytes) -> Handling<Bytes> + Send + Sync>;

pub type StreamingHandler =
    Arc<dyn Fn(Arc<Service>, Caller, Messages) -> Handling<Messages> + Send + Sync>;

/// From a small request to the body of its response, on the serving thread, with no task, lock or wait.
/// `None` leaves the call to its [`Handler`].
pub type ExpressHandler =
    Box<dyn Fn(&Service, &Identity, &[u8]) -> Option<Result<Bytes>> + Send + Sync>;

type Shortcut = fn(&Service, &Identity, Role, &[u8]) -> Option<Result<Bytes>>;

pub enum Handler {
    Unary(UnaryHandler),
    Streaming(StreamingHandler),
    /// A server that tonic has generated, which `session::Router` mounts. The function tries to decode a
    /// request first, since such a server would report a malformed one as its own fault.
    Generated(fn(&[u8]) -> Result<()>),
}

pub struct Rpc {
    /// `/package.Service/Method`.
    pub path: &'static str,
    pub need: Need,
    pub handler: Handler,
    pub express: Option<ExpressHandler>,
    pub streams_requests: bool,
    pub streams_replies: bool,
    /// A stream of checks stays on the serving thread, and has small messages.
    pub streams_checks: bool,
    /// Makes the body of a successful response out of an error.
    pub error_as_response: Option<fn(tonic::Code, &str) -> Bytes>,
    pub stats: CallStats,
}

/// A request of the express route.
pub trait HasScope: Message + Default + 'static {
    fn scope(&self) -> Scope<'_>;
}

/// Implements [`HasScope`] for requests that have the usual field.
macro_rules! has_scope {
    ($($request:ty),*) => {
        $(impl $crate::server::grpc::rpc::HasScope for $request {
            #[inline]
            fn scope(&self) -> $crate::service::Scope<'_> {
                (&self.scope).into()
            }
        })*
    };
}
pub(super) use has_scope;

/// Any request about an org, with all but its scope passed over.
#[derive(Message)]
struct OnlyScope {
    #[prost(message, tag = "15")]
    scope: Option<v1::Scope>,
}

impl Rpc {
    fn new(path: &'static str, need: Need, handler: Handler) -> Self {
        let (service, method) = split_path(path);
        let declared = METHODS
            .iter()
            .find(|declared| declared.service == service && declared.name == method);
        Self {
            path,
            need,
            handler,
            express: None,
            streams_requests: declared.is_some_and(|declared| declared.streams_requests),
            streams_replies: declared.is_some_and(|declared| declared.streams_replies),
            streams_checks: false,
            error_as_response: None,
            stats: CallStats::default(),
        }
    }

    /// A question about one snapshot that is quick when its request is small. It has an express route.
    pub fn check<Q, A, F>(path: &'static str, role: Role, answer: F) -> Self
    where
        Q: HasScope,
        A: Encode,
        F: Fn(&View<'_>, &Q) -> Result<A> + Copy + Send + Sync + 'static,
    {
        let handler = question_handler(role, SMALL_MESSAGE, answer);
        Self::new(path, Need::Role(role), handler).with_express(
            move |service, identity, message| {
                let request = Q::decode(message).ok()?;
                let ask = |view: &View<'_>| answer(view, &request).map(frame);
                let answered = service.try_ask(identity, role, request.scope(), ask);
                answered.transpose().map(Result::flatten)
            },
        )
    }

    /// A question about one snapshot that may take long.
    pub fn read<Q, A, F>(path: &'static str, role: Role, answer: F) -> Self
    where
        Q: Message + Default + 'static,
        A: Encode,
        F: Fn(&View<'_>, &Q) -> Result<A> + Copy + Send + Sync + 'static,
    {
        Self::new(path, Need::Role(role), question_handler(role, 0, answer))
    }

    /// Any other unary call. Its handler asks the service for what it needs.
    pub fn unary<Q, A, Fut>(
        path: &'static str,
        need: impl Into<Need>,
        handle: fn(Arc<Service>, Caller, Q) -> Fut,
    ) -> Self
    where
        Q: Message + Default + 'static,
        A: Encode,
        Fut: Future<Output = Result<A>> + Send + 'static,
    {
        let need = need.into();
        let bytes_per_field = if need.is_write() {
            BYTES_PER_WRITTEN_FIELD
        } else {
            BYTES_PER_FIELD
        };
        let handler = move |service: Arc<Service>, caller, message: Bytes| {
            async move {
                let budget = service.budget.clone();
                let _decoded = framing::room_to_decode(&message, bytes_per_field, &budget)?;
                let request = decode(&message)?;
                drop(message);
                let response = handle(service, caller, request).await?.into_vec().into();
                if need.is_write() {
                    Ok(budget.track_anyway(response))
                } else {
                    budget.track(response)
                }
            }
            .boxed()
        };
        Self::new(path, need, Handler::Unary(Box::new(handler)))
    }

    /// A call with a stream in either direction.
    pub fn streaming<Fut>(
        path: &'static str,
        need: impl Into<Need>,
        handle: fn(Arc<Service>, Caller, Messages) -> Fut,
    ) -> Self
    where
        Fut: Future<Output = Result<Messages>> + Send + 'static,
    {
        let handler = move |service, caller, requests| handle(service, caller, requests).boxed();
        Self::new(path, need.into(), Handler::Streaming(Arc::new(handler)))
    }

    pub fn generated<Q: Message + Default>(path: &'static str, need: impl Into<Need>) -> Self {
        let validate = |message: &[u8]| decode::<Q>(message).map(drop);
        Self::new(path, need.into(), Handler::Generated(validate))
    }

    pub fn with_express(
        mut self,
        handler: impl Fn(&Service, &Identity, &[u8]) -> Option<Result<Bytes>> + Send + Sync + 'static,
    ) -> Self {
        self.express = Some(Box::new(handler));
        self
    }

    /// Tries `first` before the express route that the RPC has.
    pub fn with_shortcut(mut self, first: Shortcut) -> Self {
        let (Need::Role(role), Some(second)) = (self.need, self.express.take()) else {
            return self;
        };
        self.with_express(move |service, identity, message| {
            first(service, identity, role, message).or_else(|| second(service, identity, message))
        })
    }

    pub fn streaming_checks(mut self) -> Self {
        self.streams_checks = true;
        self
    }

    pub fn answering_errors_with(mut self, respond: fn(tonic::Code, &str) -> Bytes) -> Self {
        self.error_as_response = Some(respond);
        self
    }

    /// The service with its package, and the method.
    pub fn names(&self) -> (&'static str, &'static str) {
        split_path(self.path)
    }

    pub fn max_streamed_message(&self) -> usize {
        if self.streams_checks {
            limits::MAX_STREAM_MESSAGE
        } else {
            limits::MAX_MESSAGE
        }
    }
}

fn split_path(path: &'static str) -> (&'static str, &'static str) {
    let names = path.trim_start_matches('/').split_once('/');
    names.unwrap_or_default()
}

/// A request shorter than `inline_below` is answered on this thread, so that a check never queues behind queries.
fn question_handler<Q, A, F>(role: Role, inline_below: usize, answer: F) -> Handler
where
    Q: Message + Default + 'static,
    A: Encode,
    F: Fn(&View<'_>, &Q) -> Result<A> + Copy + Send + Sync + 'static,
{
    Handler::Unary(Box::new(move |service, caller, message| {
        async move {
            let OnlyScope { scope } = decode(&message)?;
            let scope = Scope::from(&scope);
            let is_inline = message.len() < inline_below;
            let budget = service.budget.clone();
            // The request waits for its turn as it came, which is far smaller than decoded.
            let question = move |view: &View<'_>| {
                let _decoded = framing::room_to_decode(&message, BYTES_PER_FIELD, &budget)?;
                let response = answer(view, &decode(&message)?)?;
                budget.track(response.into_vec().into())
            };
            if is_inline {
                service.ask(&caller, role, scope, question).await
            } else {
                service.ask_in_turn(&caller, role, scope, question).await
            }
        }
        .boxed()
    }))
}
