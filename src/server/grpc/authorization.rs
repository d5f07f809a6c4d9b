//! AuthorizationService.

mod checks;
mod explain;
mod list;

use std::sync::Arc;

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use prost::Message;
use tonic::{Request, Response, Status, Streaming};

use crate::proto::v1::authorization_service_server::AuthorizationService;
use crate::proto::v1::{self, Scope};
use crate::server::{Api, Asking, Caller, Role};
use crate::snapshot::Snapshot;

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

async fn answer_in_stream(
    api: &Api,
    caller: &Caller,
    question: v1::StreamCheckRequest,
) -> Result<v1::StreamCheckResponse, Status> {
    // A client that never pauses must still leave the thread to others now and then.
    tokio::task::coop::consume_budget().await;
    let scope = question.scope();
    let answer = |snapshot: &Arc<Snapshot>| question.answer(&Asking::new(api, &caller.identity, scope, snapshot));
    match api.with_current(&caller.identity, Role::Check, scope, answer)? {
        Some(answer) => answer,
        None => answer(&Box::pin(api.snapshot(caller, Role::Check, scope)).await?),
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
        let start = Box::new((self.0.clone(), Caller::of(request.extensions())?, request.into_inner()));
        let answers = stream::try_unfold(start, |mut state| async move {
            let (api, caller, questions) = &mut *state;
            let Some(question) = questions.message().await? else { return Ok(None) };
            Ok(Some((answer_in_stream(api, caller, question).await?, state)))
        });
        Ok(Response::new(answers.boxed()))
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
