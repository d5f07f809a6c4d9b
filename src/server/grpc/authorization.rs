//! AuthorizationService.

mod checks;
mod explain;
mod list;
mod stream;

use std::sync::Arc;

pub use checks::answer_batch;
use futures_util::stream::BoxStream;
use prost::Message;
use tonic::{Request, Response, Status, Streaming};

use crate::proto::v1::authorization_service_server::AuthorizationService;
use crate::proto::v1::{self, Scope};
use crate::server::{Api, Asking, Caller, Role};

/// A request that one snapshot answers.
pub trait Question: Message + Default + 'static {
    type Answer: Message + 'static;

    fn scope(&self) -> Option<&Scope>;

    fn answer(&self, asking: &Asking<'_>) -> Result<Self::Answer, Status>;
}

pub struct Authorization(pub Arc<Api>);

type Answered<T> = Result<Response<T>, Status>;

impl Authorization {
    async fn ask<Q: Question>(&self, role: Role, request: Request<Q>) -> Answered<Q::Answer> {
        let (api, caller, question) = (self.0.clone(), Caller::of(request.extensions())?, request.into_inner());
        let snapshot = api.snapshot(&caller, role, question.scope()).await?;
        let answer = move || question.answer(&Asking::new(&api, &caller.identity, question.scope(), &snapshot));
        self.0.offload(answer).await.map(Response::new)
    }
}

#[tonic::async_trait]
impl AuthorizationService for Authorization {
    type StreamCheckStream = BoxStream<'static, Result<v1::StreamCheckResponse, Status>>;

    async fn check_object(&self, request: Request<v1::CheckObjectRequest>) -> Answered<v1::CheckObjectResponse> {
        self.ask(Role::Check, request).await
    }

    async fn check_field(&self, request: Request<v1::CheckFieldRequest>) -> Answered<v1::CheckFieldResponse> {
        self.ask(Role::Check, request).await
    }

    async fn check_permission(
        &self,
        request: Request<v1::CheckPermissionRequest>,
    ) -> Answered<v1::CheckPermissionResponse> {
        self.ask(Role::Check, request).await
    }

    async fn batch_check(&self, request: Request<v1::BatchCheckRequest>) -> Answered<v1::BatchCheckResponse> {
        self.ask(Role::Check, request).await
    }

    async fn stream_check(
        &self,
        request: Request<Streaming<v1::StreamCheckRequest>>,
    ) -> Answered<Self::StreamCheckStream> {
        Ok(Response::new(stream::answers(self.0.clone(), Caller::of(request.extensions())?, request.into_inner())))
    }

    async fn get_object_access(
        &self,
        request: Request<v1::GetObjectAccessRequest>,
    ) -> Answered<v1::GetObjectAccessResponse> {
        self.ask(Role::Check, request).await
    }

    async fn list_users_with_permission(
        &self,
        request: Request<v1::ListUsersWithPermissionRequest>,
    ) -> Answered<v1::ListUsersWithPermissionResponse> {
        self.ask(Role::Read, request).await
    }

    async fn explain(&self, request: Request<v1::ExplainRequest>) -> Answered<v1::ExplainResponse> {
        self.ask(Role::Read, request).await
    }
}
