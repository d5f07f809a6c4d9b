//! StreamCheck.

use std::sync::Arc;

use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use tonic::{Status, Streaming};

use super::Question;
use crate::proto::{v1, wire};
use crate::server::{Api, Asking, Caller, Role};
use crate::snapshot::{PREFETCHED, Snapshot};

pub fn answers(
    api: Arc<Api>,
    caller: Caller,
    questions: Streaming<v1::StreamCheckRequest>,
) -> BoxStream<'static, Result<v1::StreamCheckResponse, Status>> {
    let asker = (api.clone(), caller.clone());
    let questions = questions.ready_chunks(PREFETCHED).flat_map(move |arrived| {
        prefetch(&asker.0, &asker.1, &arrived);
        stream::iter(arrived)
    });
    let answers = stream::try_unfold(Box::new((api, caller, questions)), |mut state| async move {
        let (api, caller, questions) = &mut *state;
        let Some(question) = questions.try_next().await? else { return Ok(None) };
        Ok(Some((answer(api, caller, question).await?, state)))
    });
    answers.boxed()
}

/// Questions that arrive together are nearly always about one org. A fault is reported when its turn comes.
fn prefetch(api: &Api, caller: &Caller, arrived: &[Result<v1::StreamCheckRequest, Status>]) {
    let [Ok(first), _, ..] = arrived else { return };
    let checks = arrived.iter().flatten().filter_map(|question| wire::check(question.check.as_ref()?).ok());
    drop(api.with_current(&caller.identity, Role::Check, first.scope(), |snapshot| {
        snapshot.prefetch(checks.map(|(user, permission, _)| (user, permission)));
    }));
}

async fn answer(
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
