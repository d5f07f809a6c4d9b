//! Explain.

use tonic::Status;

use super::{Question, wire};
use crate::proto::v1::{self, Scope};
use crate::server::Asking;
use crate::snapshot::{GrantPath, GrantState};

impl Question for v1::ExplainRequest {
    type Answer = v1::ExplainResponse;

    fn scope(&self) -> Option<&Scope> {
        self.scope.as_ref()
    }

    fn answer(&self, asking: &Asking<'_>) -> Result<Self::Answer, Status> {
        let check = wire::check(wire::required("check", &self.check)?);
        let (user, permission, activated) = check.map_err(|fault| fault.within("check"))?;
        let explanation = asking.snapshot.explain(user, permission, activated, &asking.clock);
        Ok(Self::Answer {
            decision: Some(explanation.decision.into()),
            paths: explanation.paths.into_iter().map(path).collect(),
            revision: asking.snapshot.revision(),
            notes: explanation.notes,
        })
    }
}

fn path(path: GrantPath) -> v1::GrantPath {
    let state = match path.state {
        GrantState::Active => v1::GrantState::Active,
        GrantState::Revoked => v1::GrantState::Revoked,
        GrantState::Expired => v1::GrantState::Expired,
        GrantState::Muted => v1::GrantState::Muted,
        GrantState::NotActivated => v1::GrantState::NotActivated,
        GrantState::UserInactive => v1::GrantState::UserInactive,
    };
    let timestamp = |millis: i64| prost_types::Timestamp {
        seconds: millis.div_euclid(1000),
        nanos: millis.rem_euclid(1000) as i32 * 1_000_000,
    };
    v1::GrantPath {
        permission: Some(path.permission.into()),
        permission_set: path.permission_set,
        profile: path.profile.unwrap_or_default(),
        group: path.group.unwrap_or_default(),
        implied_by: path.implied_by.unwrap_or_default(),
        state: state.into(),
        muted_by: path.muted_by.unwrap_or_default(),
        expire_time: path.expires.map(timestamp),
    }
}
