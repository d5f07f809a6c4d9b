//! Single checks, batches and explanations.

use bytes::Bytes;

use crate::proto::{borrowed, v1, wire};
use crate::server::grpc::framing::frame;
use crate::server::grpc::rpc::has_scope;
use crate::server::limits;
use crate::service::{Identity, Result, Role, Service, View};
use crate::snapshot::Check;

has_scope!(
    v1::CheckObjectRequest,
    v1::CheckFieldRequest,
    v1::CheckPermissionRequest,
    v1::BatchCheckRequest
);

pub fn object(
    view: &View<'_>,
    request: &v1::CheckObjectRequest,
) -> Result<v1::CheckObjectResponse> {
    let decision = view.check(Check {
        user: wire::text("user", &request.user)?,
        permission: wire::object_permission(&request.object, request.access)?,
        activated: wire::activated(&request.activated)?,
    });
    let v1::Decision { allowed, reason } = decision.into();
    Ok(v1::CheckObjectResponse {
        allowed,
        reason,
        revision: view.revision(),
    })
}

pub fn field(view: &View<'_>, request: &v1::CheckFieldRequest) -> Result<v1::CheckFieldResponse> {
    let decision = view.check(Check {
        user: wire::text("user", &request.user)?,
        permission: wire::field_permission(&request.object, &request.field, request.access)?,
        activated: wire::activated(&request.activated)?,
    });
    let v1::Decision { allowed, reason } = decision.into();
    Ok(v1::CheckFieldResponse {
        allowed,
        reason,
        revision: view.revision(),
    })
}

pub fn permission(
    view: &View<'_>,
    request: &v1::CheckPermissionRequest,
) -> Result<v1::CheckPermissionResponse> {
    let decision = view.check(Check {
        user: wire::text("user", &request.user)?,
        permission: wire::permission(&request.permission)?,
        activated: wire::activated(&request.activated)?,
    });
    let v1::Decision { allowed, reason } = decision.into();
    Ok(v1::CheckPermissionResponse {
        allowed,
        reason,
        revision: view.revision(),
    })
}

pub fn batch(view: &View<'_>, request: &v1::BatchCheckRequest) -> Result<v1::BatchCheckResponse> {
    let given = wire::at_most("checks", &request.checks, limits::MAX_BATCH)?;
    // All are read before any is decided, so that a refused batch leaves no decision in logs or metrics.
    let mut checks = Vec::with_capacity(given.len());
    for (index, check) in given.iter().enumerate() {
        let check =
            wire::check(check).map_err(|fault| fault.within(&format!("checks[{index}]")))?;
        checks.push(check);
    }
    Ok(decide_all(view, &checks))
}

/// Answers a batch that can be read without copying its names.
pub fn borrowed_batch(
    service: &Service,
    identity: &Identity,
    role: Role,
    message: &[u8],
) -> Option<Result<Bytes>> {
    let (checks, scope) = borrowed::batch(message)?;
    let ask = |view: &View<'_>| frame(decide_all(view, &checks));
    service
        .try_ask(identity, role, (&scope).into(), ask)
        .transpose()
}

pub fn decide_all(view: &View<'_>, checks: &[Check<'_>]) -> v1::BatchCheckResponse {
    let decisions = view.check_all(checks).into_iter();
    v1::BatchCheckResponse {
        decisions: decisions.map(v1::Decision::from).collect(),
        revision: view.revision(),
    }
}

pub fn explain(view: &View<'_>, request: &v1::ExplainRequest) -> Result<v1::ExplainResponse> {
    let explanation = view.explain(wire::required_check(&request.check)?)?;
    Ok(v1::ExplainResponse {
        revision: view.revision(),
        ..explanation.into()
    })
}
