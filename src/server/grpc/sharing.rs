//! SharingService.

use bytes::Bytes;
use prost::Message;

use super::authorization::list::{encode_users, page_size};
use super::framing::frame;
use super::rpc::has_scope;
use crate::proto::encoding::Encoded;
use crate::proto::{borrowed, sharing, v1, wire};
use crate::service::{Identity, RecordCheck, RecordListRequest, Result, Role, Service, View};
use crate::sharing::filter::FilterQuestion;
use crate::sharing::{Context, Record, RecordAction};

has_scope!(
    v1::CheckRecordRequest,
    v1::GetRecordAccessRequest,
    v1::GetRecordRequirementsRequest
);

pub fn check(view: &View<'_>, request: &v1::CheckRecordRequest) -> Result<v1::CheckRecordResponse> {
    let check = RecordCheck {
        user: wire::text("user", &request.user)?,
        activated: wire::activated(&request.activated)?,
        action: sharing::action(request.action)?,
        record: &sharing::required_record(&request.record)?,
        context: Context {
            related: &sharing::records("related", &request.related)?,
            use_derived_shares: request.use_derived_shares,
        },
    };
    decide(view, check)
}

/// Answers a check that can be read without copying its fields.
pub fn borrowed_check(
    service: &Service,
    identity: &Identity,
    role: Role,
    message: &[u8],
) -> Option<Result<Bytes>> {
    let (request, action) = borrowed::record_check(message)?;
    let check = RecordCheck {
        user: request.user,
        activated: &[],
        action,
        record: request.records.first()?,
        context: request.context(),
    };
    let ask = |view: &View<'_>| decide(view, check).map(frame);
    answered(service.try_ask(identity, role, (&request.scope).into(), ask))
}

/// A refused question is left to the usual handler, which has the last word.
fn answered(outcome: Result<Option<Result<Bytes>>>) -> Option<Result<Bytes>> {
    match outcome {
        Ok(answer) => answer.filter(Result::is_ok),
        Err(error) => Some(Err(error)),
    }
}

fn decide(view: &View<'_>, check: RecordCheck<'_>) -> Result<v1::CheckRecordResponse> {
    let decision = view.check_record(check)?;
    Ok(v1::CheckRecordResponse {
        allowed: decision.allowed(),
        reason: v1::Reason::from(decision.reason).into(),
        revision: view.revision(),
        missing: Vec::from_iter(decision.gaps.missing),
        notes: Vec::from_iter(decision.gaps.notes),
    })
}

pub fn access(
    view: &View<'_>,
    request: &v1::GetRecordAccessRequest,
) -> Result<v1::GetRecordAccessResponse> {
    let user = wire::text("user", &request.user)?;
    let activated = wire::activated(&request.activated)?;
    let records = sharing::records("records", &request.records)?;
    let context = Context {
        related: &sharing::records("related", &request.related)?,
        use_derived_shares: request.use_derived_shares,
    };
    decide_each(view, user, activated, &records, context)
}

/// Answers a request for access that can be read without copying its fields.
pub fn borrowed_access(
    service: &Service,
    identity: &Identity,
    role: Role,
    message: &[u8],
) -> Option<Result<Bytes>> {
    let request = borrowed::record_access(message)?;
    let ask = |view: &View<'_>| {
        decide_each(view, request.user, &[], &request.records, request.context()).map(frame)
    };
    answered(service.try_ask(identity, role, (&request.scope).into(), ask))
}

fn decide_each(
    view: &View<'_>,
    user: &str,
    activated: &[String],
    records: &[Record<'_>],
    context: Context<'_>,
) -> Result<v1::GetRecordAccessResponse> {
    let access = view.record_access(user, activated, records, context)?;
    let on_record = |actions: Vec<RecordAction>| v1::RecordAccess {
        actions: actions.into_iter().map(sharing::action_out).collect(),
    };
    Ok(v1::GetRecordAccessResponse {
        access: access.actions.into_iter().map(on_record).collect(),
        revision: view.revision(),
        missing: Vec::from_iter(access.gaps.missing),
        notes: Vec::from_iter(access.gaps.notes),
    })
}

pub fn filter(
    view: &View<'_>,
    request: &v1::GetRecordFilterRequest,
) -> Result<v1::GetRecordFilterResponse> {
    make_filter(view, request, false)
}

/// Answers on the serving thread where the filter lists few ids. A long one would hold up checks.
pub fn quick_filter(
    service: &Service,
    identity: &Identity,
    message: &[u8],
) -> Option<Result<Bytes>> {
    let request = v1::GetRecordFilterRequest::decode(message).ok()?;
    let ask = |view: &View<'_>| make_filter(view, &request, true).map(frame);
    answered(service.try_ask(identity, Role::Check, (&request.scope).into(), ask))
}

fn make_filter(
    view: &View<'_>,
    request: &v1::GetRecordFilterRequest,
    must_be_quick: bool,
) -> Result<v1::GetRecordFilterResponse> {
    let request = sharing::FilterRequest::read(request)?;
    let question = FilterQuestion {
        must_be_quick,
        ..request.question()
    };
    let respond = |filter, reason| request.response(filter, reason, view.revision());
    view.record_filter(request.user, request.activated, question, respond)
}

/// An encoded `ListUsersWithRecordAccessResponse`.
pub fn users(view: &View<'_>, request: &v1::ListUsersWithRecordAccessRequest) -> Result<Encoded> {
    let (list, gaps) = view.list_for_record(&RecordListRequest {
        action: sharing::action(request.action)?,
        record: &sharing::required_record(&request.record)?,
        context: Context {
            related: &sharing::records("related", &request.related)?,
            use_derived_shares: request.use_derived_shares,
        },
        page_size: page_size(request.page_size)?,
        page_token: &request.page_token,
    })?;
    let mut response = encode_users(&list.users);
    response.merge(v1::ListUsersWithRecordAccessResponse {
        users: Vec::new(),
        next_page_token: list.next_page_token,
        total_size: list.total,
        revision: view.revision(),
        missing: Vec::from_iter(gaps.missing),
    });
    Ok(response)
}

pub fn explain(
    view: &View<'_>,
    request: &v1::ExplainRecordRequest,
) -> Result<v1::ExplainRecordResponse> {
    let explanation = view.explain_record(RecordCheck {
        user: wire::text("user", &request.user)?,
        activated: wire::activated(&request.activated)?,
        action: sharing::action(request.action)?,
        record: &sharing::required_record(&request.record)?,
        context: Context {
            related: &sharing::records("related", &request.related)?,
            use_derived_shares: request.use_derived_shares,
        },
    })?;
    let decision = explanation.decision;
    Ok(v1::ExplainRecordResponse {
        allowed: decision.allowed(),
        reason: v1::Reason::from(decision.reason).into(),
        revision: view.revision(),
        missing: Vec::from_iter(decision.gaps.missing),
        notes: explanation.notes,
        paths: explanation.paths.into_iter().map(Into::into).collect(),
    })
}

pub fn requirements(
    view: &View<'_>,
    request: &v1::GetRecordRequirementsRequest,
) -> Result<v1::GetRecordRequirementsResponse> {
    let object = wire::text("object", &request.object)?;
    let actions = match request.action {
        0 => RecordAction::ALL.to_vec(),
        number => vec![sharing::action(number)?],
    };
    let requirement = view.record_requirements(object, &actions, request.use_derived_shares)?;
    Ok(v1::GetRecordRequirementsResponse {
        record: Some(requirement.into()),
        revision: view.revision(),
    })
}
