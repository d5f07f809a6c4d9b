//! The calls that ask about one user at a time.

use tonic::Status;

use super::Question;
use crate::proto::v1::{self, Scope};
use crate::proto::wire;
use crate::server::{Asking, limits};
use crate::snapshot::Check;

impl Question for v1::CheckObjectRequest {
    type Answer = v1::CheckObjectResponse;

    fn scope(&self) -> Option<&Scope> {
        self.scope.as_ref()
    }

    fn answer(&self, asking: &Asking<'_>) -> Result<Self::Answer, Status> {
        let (user, permission) = (
            wire::text("user", &self.user)?,
            wire::object_permission(&self.object, self.access)?,
        );
        let v1::Decision { allowed, reason } = asking
            .check(user, permission, wire::activated(&self.activated)?)
            .into();
        Ok(Self::Answer {
            allowed,
            reason,
            revision: asking.snapshot.revision(),
        })
    }
}

impl Question for v1::CheckFieldRequest {
    type Answer = v1::CheckFieldResponse;

    fn scope(&self) -> Option<&Scope> {
        self.scope.as_ref()
    }

    fn answer(&self, asking: &Asking<'_>) -> Result<Self::Answer, Status> {
        let (user, permission) = (
            wire::text("user", &self.user)?,
            wire::field_permission(&self.object, &self.field, self.access)?,
        );
        let v1::Decision { allowed, reason } = asking
            .check(user, permission, wire::activated(&self.activated)?)
            .into();
        Ok(Self::Answer {
            allowed,
            reason,
            revision: asking.snapshot.revision(),
        })
    }
}

impl Question for v1::CheckPermissionRequest {
    type Answer = v1::CheckPermissionResponse;

    fn scope(&self) -> Option<&Scope> {
        self.scope.as_ref()
    }

    fn answer(&self, asking: &Asking<'_>) -> Result<Self::Answer, Status> {
        let (user, permission) = (
            wire::text("user", &self.user)?,
            wire::permission(&self.permission)?,
        );
        let v1::Decision { allowed, reason } = asking
            .check(user, permission, wire::activated(&self.activated)?)
            .into();
        Ok(Self::Answer {
            allowed,
            reason,
            revision: asking.snapshot.revision(),
        })
    }
}

impl Question for v1::StreamCheckRequest {
    type Answer = v1::StreamCheckResponse;

    fn scope(&self) -> Option<&Scope> {
        self.scope.as_ref()
    }

    fn answer(&self, asking: &Asking<'_>) -> Result<Self::Answer, Status> {
        let check = wire::check(wire::required("check", &self.check)?);
        let (user, permission, activated) = check.map_err(|fault| fault.within("check"))?;
        let v1::Decision { allowed, reason } = asking.check(user, permission, activated).into();
        Ok(Self::Answer {
            allowed,
            reason,
            revision: asking.snapshot.revision(),
        })
    }
}

impl Question for v1::BatchCheckRequest {
    type Answer = v1::BatchCheckResponse;

    fn scope(&self) -> Option<&Scope> {
        self.scope.as_ref()
    }

    fn answer(&self, asking: &Asking<'_>) -> Result<Self::Answer, Status> {
        let checks = wire::at_most("checks", &self.checks, limits::MAX_BATCH)?;
        // All are read before any is decided, so that a refused batch leaves no decision in logs or metrics.
        let mut read = Vec::with_capacity(checks.len());
        for (index, check) in checks.iter().enumerate() {
            read.push(
                wire::check(check).map_err(|fault| fault.within(&format!("checks[{index}]")))?,
            );
        }
        Ok(answer_batch(asking, &read))
    }
}

pub fn answer_batch(asking: &Asking<'_>, checks: &[Check<'_>]) -> v1::BatchCheckResponse {
    let decisions = asking
        .check_all(checks)
        .into_iter()
        .map(v1::Decision::from)
        .collect();
    v1::BatchCheckResponse {
        decisions,
        revision: asking.snapshot.revision(),
    }
}

impl Question for v1::GetObjectAccessRequest {
    type Answer = v1::GetObjectAccessResponse;

    fn scope(&self) -> Option<&Scope> {
        self.scope.as_ref()
    }

    fn answer(&self, asking: &Asking<'_>) -> Result<Self::Answer, Status> {
        let (user, object) = (
            wire::text("user", &self.user)?,
            wire::text("object", &self.object)?,
        );
        let fields = wire::texts("fields", &self.fields, limits::MAX_FIELDS)?;
        let report = asking.snapshot.object_access(
            user,
            object,
            fields,
            wire::activated(&self.activated)?,
            &asking.clock,
        );
        let owned = |names: Vec<&str>| names.into_iter().map(str::to_owned).collect();
        Ok(Self::Answer {
            access: report
                .access
                .members()
                .map(wire::object_access_out)
                .collect(),
            readable_fields: owned(report.readable),
            createable_fields: owned(report.createable),
            editable_fields: owned(report.editable),
            revision: asking.snapshot.revision(),
        })
    }
}
