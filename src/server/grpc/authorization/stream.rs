//! StreamCheck.

use std::sync::Arc;

use arrayvec::ArrayVec;
use bytes::{Bytes, BytesMut};
use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use prost::Message;
use tokio::task::coop::consume_budget;
use tonic::{Status, Streaming};

use super::{Question, answer_batch, decode};
use crate::proto::borrowed;
use crate::proto::v1::{self, Decision, Scope};
use crate::server::{Api, Asking, Caller, Role};
use crate::snapshot::GROUP_SIZE;

type Messages = Vec<Result<Bytes, Status>>;

/// The stream is read no further than its first error.
pub fn answers(
    api: Arc<Api>,
    caller: Caller,
    questions: Streaming<Bytes>,
) -> BoxStream<'static, Result<Bytes, Status>> {
    let asker = Arc::new((api, caller));
    let in_groups = questions.ready_chunks(GROUP_SIZE).then(move |arrived| {
        let asker = asker.clone();
        async move {
            // A client that never pauses must still leave the thread to others now and then.
            for _ in 0..arrived.len().div_ceil(2) {
                consume_budget().await;
            }
            match answer_together(&asker.0, &asker.1, &arrived) {
                Some(answers) => stream::iter(answers).left_stream(),
                None => stream::iter(arrived)
                    .then(move |message| answer(asker.clone(), message))
                    .boxed()
                    .right_stream(),
            }
        }
    });
    in_groups.flatten().boxed()
}

/// Takes only the plain case: valid checks with one scope, about a revision that is here.
fn answer_together(api: &Api, caller: &Caller, arrived: &Messages) -> Option<Messages> {
    let (mut checks, mut shared) = (ArrayVec::<_, GROUP_SIZE>::new(), None);
    for message in arrived {
        let (check, scope) = borrowed::in_stream(message.as_ref().ok()?)?;
        if *shared.get_or_insert(scope) != scope {
            return None;
        }
        checks.try_push(check).ok()?;
    }
    let scope = Scope::decode(shared?.unwrap_or_default()).ok()?;
    let answered = api.with_current(&caller.identity, Role::Check, Some(&scope), |snapshot| {
        answer_batch(
            &Asking::new(api, &caller.identity, Some(&scope), snapshot),
            &checks,
        )
    });
    let v1::BatchCheckResponse {
        decisions,
        revision,
    } = answered.ok()??;
    let mut buffer =
        BytesMut::with_capacity(decisions.len() * size_of::<v1::StreamCheckResponse>());
    let encode = |Decision { allowed, reason }| {
        v1::StreamCheckResponse {
            allowed,
            reason,
            revision,
        }
        .encode_raw(&mut buffer);
        Ok(buffer.split().freeze())
    };
    Some(decisions.into_iter().map(encode).collect())
}

async fn answer(
    asker: Arc<(Arc<Api>, Caller)>,
    message: Result<Bytes, Status>,
) -> Result<Bytes, Status> {
    let ((api, caller), question) = (&*asker, decode::<v1::StreamCheckRequest>(&message?)?);
    let snapshot = api.snapshot(caller, Role::Check, question.scope()).await?;
    Ok(question
        .answer(&Asking::new(
            api,
            &caller.identity,
            question.scope(),
            &snapshot,
        ))?
        .encode_to_vec()
        .into())
}
