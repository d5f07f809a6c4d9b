//! AuthorizationService.
//!
//! It is routed here rather than by the generated server, whose owned messages would cost a stream and a list an
//! allocation for every name in them.

mod checks;
mod explain;
mod list;
mod stream;
mod verbatim;

use std::convert::Infallible;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
pub use checks::answer_batch;
use futures_util::future::BoxFuture;
use prost::Message;
use tonic::body::Body;
use tonic::server::{Grpc, NamedService};
use tonic::{Request, Response, Status, Streaming};
use tower::{Service, service_fn};
use verbatim::Verbatim;

use crate::proto::v1::{self, Scope};
use crate::server::{Api, Asking, Caller, Role, limits};

/// A request that one snapshot answers.
pub trait Question: Message + Default + 'static {
    type Answer: Message + 'static;

    fn scope(&self) -> Option<&Scope>;

    fn answer(&self, asking: &Asking<'_>) -> Result<Self::Answer, Status>;
}

/// Any request of this service, with all but its scope passed over.
#[derive(Message)]
struct Scoped {
    #[prost(message, tag = "15")]
    scope: Option<Scope>,
}

#[derive(Clone)]
pub struct Authorization(pub Arc<Api>);

impl NamedService for Authorization {
    const NAME: &'static str = v1::authorization_service_server::SERVICE_NAME;
}

impl Service<http::Request<Body>> for Authorization {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        match request.uri().path().rsplit('/').next().unwrap_or_default() {
            "CheckObject" => self.ask::<v1::CheckObjectRequest>(Role::Check, request),
            "CheckField" => self.ask::<v1::CheckFieldRequest>(Role::Check, request),
            "CheckPermission" => self.ask::<v1::CheckPermissionRequest>(Role::Check, request),
            "BatchCheck" => self.ask::<v1::BatchCheckRequest>(Role::Check, request),
            "GetObjectAccess" => self.ask::<v1::GetObjectAccessRequest>(Role::Check, request),
            "Explain" => self.ask::<v1::ExplainRequest>(Role::Read, request),
            "ListUsersWithPermission" => self.unary(Role::Read, request, list::answer),
            "StreamCheck" => self.stream(request),
            _ => Box::pin(async { Ok(Status::unimplemented("no such method").into_http()) }),
        }
    }
}

type Call = <Authorization as Service<http::Request<Body>>>::Future;

impl Authorization {
    fn ask<Q: Question>(&self, role: Role, request: http::Request<Body>) -> Call {
        self.unary(role, request, |question: &Q, asking| {
            Ok(question.answer(asking)?.encode_to_vec())
        })
    }

    fn unary<Q: Message + Default + 'static>(
        &self,
        role: Role,
        request: http::Request<Body>,
        answer: fn(&Q, &Asking<'_>) -> Result<Vec<u8>, Status>,
    ) -> Call {
        let api = self.0.clone();
        let respond = service_fn(move |request: Request<Bytes>| {
            let api = api.clone();
            async move {
                let (caller, message) = (Caller::of(request.extensions())?, request.into_inner());
                let Scoped { scope } = decode(&message)?;
                let (snapshot, asked) = (
                    api.snapshot(&caller, role, scope.as_ref()).await?,
                    api.clone(),
                );
                // Decoded, it can be 25 times as large, so it waits for its turn as it came.
                let work = move || {
                    answer(
                        &decode(&message)?,
                        &Asking::new(&asked, &caller.identity, scope.as_ref(), &snapshot),
                    )
                };
                api.offload(work)
                    .await
                    .map(|encoded| Response::new(Bytes::from(encoded)))
            }
        });
        let mut grpc = Grpc::new(Verbatim).max_decoding_message_size(limits::MAX_MESSAGE);
        Box::pin(async move { Ok(grpc.unary(respond, request).await) })
    }

    fn stream(&self, request: http::Request<Body>) -> Call {
        let api = self.0.clone();
        let respond = service_fn(move |request: Request<Streaming<Bytes>>| {
            let caller = Caller::of(request.extensions());
            let answers =
                |caller| Response::new(stream::answers(api.clone(), caller, request.into_inner()));
            std::future::ready(caller.map(answers))
        });
        let mut grpc = Grpc::new(Verbatim).max_decoding_message_size(limits::MAX_STREAM_MESSAGE);
        Box::pin(async move { Ok(grpc.streaming(respond, request).await) })
    }
}

fn decode<M: Message + Default>(message: &[u8]) -> Result<M, Status> {
    M::decode(message).map_err(|error| Status::invalid_argument(error.to_string()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_request_has_its_scope_where_it_is_looked_for() {
        let files = prost_types::FileDescriptorSet::decode(crate::proto::DESCRIPTORS)
            .unwrap()
            .file;
        let file = files
            .iter()
            .find(|file| {
                file.service
                    .iter()
                    .any(|it| it.name() == "AuthorizationService")
            })
            .unwrap();
        let requests: Vec<_> = file
            .message_type
            .iter()
            .filter(|it| it.name().ends_with("Request"))
            .collect();
        assert_eq!(requests.len(), file.service[0].method.len());
        for request in requests {
            let scope = request.field.iter().find(|field| field.number() == 15);
            assert_eq!(
                scope.map(|field| field.type_name()),
                Some(".grantd.v1.Scope"),
                "{}",
                request.name()
            );
        }
    }
}
