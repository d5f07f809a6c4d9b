//! StreamCheck.

use std::sync::Arc;

use arrayvec::ArrayVec;
use bytes::{Bytes, BytesMut};
use futures_util::{StreamExt, stream};
use prost::Message;
use tokio::task::coop::consume_budget;

use super::checks::decide_all;
use crate::proto::{borrowed, v1, wire};
use crate::server::grpc::framing::{Messages, decode};
use crate::service::{Caller, Result, Role, Service, View};
use crate::snapshot::GROUP_SIZE;

struct Checker {
    service: Arc<Service>,
    caller: Caller,
}

/// The stream is read no further than its first error.
pub async fn answers(
    service: Arc<Service>,
    caller: Caller,
    requests: Messages,
) -> Result<Messages> {
    let checker = Arc::new(Checker { service, caller });
    let groups = requests.ready_chunks(GROUP_SIZE).then(move |group| {
        let checker = checker.clone();
        async move {
            // A client that never pauses must still leave the thread to others now and then.
            for _ in 0..group.len().div_ceil(2) {
                consume_budget().await;
            }
            checker.caller.identity.throttle(group.len()).await;
            if let Some(answers) = checker.answer_together(&group) {
                return stream::iter(answers).left_stream();
            }
            let one_by_one =
                stream::iter(group).then(move |message| checker.clone().answer(message));
            one_by_one.boxed().right_stream()
        }
    });
    Ok(groups.flatten().boxed())
}

impl Checker {
    /// Takes only the plain case: valid checks with one scope, about a revision that is here.
    fn answer_together(&self, group: &[Result<Bytes>]) -> Option<Vec<Result<Bytes>>> {
        let mut checks = ArrayVec::<_, GROUP_SIZE>::new();
        let mut shared_scope = None;
        for message in group {
            let (check, scope) = borrowed::in_stream(message.as_ref().ok()?)?;
            if *shared_scope.get_or_insert(scope) != scope {
                return None;
            }
            checks.try_push(check).ok()?;
        }
        let scope = shared_scope?.map(v1::Scope::decode).transpose().ok()?;
        let ask = |view: &View<'_>| decide_all(view, &checks);
        let identity = &self.caller.identity;
        let answered = self
            .service
            .try_ask(identity, Role::Check, (&scope).into(), ask);
        let batch = answered.ok()??;

        // The answers share one allocation.
        let mut buffer =
            BytesMut::with_capacity(checks.len() * size_of::<v1::StreamCheckResponse>());
        let mut answers = Vec::with_capacity(checks.len());
        for decision in batch.decisions {
            response(decision, batch.revision)
                .encode(&mut buffer)
                .ok()?;
            answers.push(Ok(buffer.split().freeze()));
        }
        Some(answers)
    }

    async fn answer(self: Arc<Self>, message: Result<Bytes>) -> Result<Bytes> {
        let request: v1::StreamCheckRequest = decode(&message?)?;
        let ask = |view: &View<'_>| {
            let decision = view.check(wire::required_check(&request.check)?);
            Ok(response(decision.into(), view.revision())
                .encode_to_vec()
                .into())
        };
        let scope = (&request.scope).into();
        self.service
            .ask(&self.caller, Role::Check, scope, ask)
            .await
    }
}

#[inline]
fn response(decision: v1::Decision, revision: u64) -> v1::StreamCheckResponse {
    v1::StreamCheckResponse {
        allowed: decision.allowed,
        reason: decision.reason,
        revision,
    }
}
