//! Between the wire's messages and the model's values. A fault names its field.

use crate::model::{AccessSet, FieldAccess, Millis, ObjectAccess, Permission, name};
use crate::proto::v1::{self, permission::Kind};
use crate::snapshot::{Check, Decision, Explanation, GrantPath, GrantState, Mark, Reason};

const MAX_ACTIVATED: usize = 1_000;

/// A field of a request, and what is wrong with it.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{field}: {problem}")]
pub struct Fault {
    field: String,
    problem: String,
}

impl Fault {
    #[cold]
    pub fn new(field: &str, problem: impl Into<String>) -> Self {
        Self {
            field: field.to_owned(),
            problem: problem.into(),
        }
    }

    #[cold]
    pub fn within(self, parent: &str) -> Self {
        Self {
            field: format!("{parent}.{}", self.field),
            ..self
        }
    }
}

pub fn required<'a, T>(field: &str, value: &'a Option<T>) -> Result<&'a T, Fault> {
    value
        .as_ref()
        .ok_or_else(|| Fault::new(field, "is required"))
}

#[inline]
pub fn text<'a>(field: &str, value: &'a str) -> Result<&'a str, Fault> {
    match value.len() {
        0 => Err(Fault::new(field, "is required")),
        1..=name::MAX_LENGTH => Ok(value),
        _ => Err(Fault::new(
            field,
            format!("is longer than {} bytes", name::MAX_LENGTH),
        )),
    }
}

pub fn texts<'a>(field: &str, values: &'a [String], limit: usize) -> Result<&'a [String], Fault> {
    for value in at_most(field, values, limit)? {
        text(field, value)?;
    }
    Ok(values)
}

pub fn at_most<'a, T>(field: &str, values: &'a [T], limit: usize) -> Result<&'a [T], Fault> {
    if values.len() <= limit {
        Ok(values)
    } else {
        Err(Fault::new(
            field,
            format!("holds more than {limit} entries"),
        ))
    }
}

pub fn activated(names: &[String]) -> Result<&[String], Fault> {
    texts("activated", names, MAX_ACTIVATED)
}

/// The wire numbers each access from 1, in the model's order.
fn access<T: Copy>(all: &[T], number: i32) -> Result<T, Fault> {
    let known = usize::try_from(number)
        .ok()
        .and_then(|number| all.get(number.checked_sub(1)?));
    known.copied().ok_or_else(|| {
        Fault::new(
            "access",
            if number == 0 {
                "is required"
            } else {
                "is not a known value"
            },
        )
    })
}

pub fn object_access_out(access: ObjectAccess) -> i32 {
    access as i32 + 1
}

/// Passes over an access that this version does not know.
pub fn access_set(numbers: &[i32]) -> AccessSet {
    let known = numbers
        .iter()
        .flat_map(|number| access(&ObjectAccess::ALL, *number));
    known.collect()
}

#[inline]
pub fn object_permission(object: &str, number: i32) -> Result<Permission<&str>, Fault> {
    Ok(Permission::Object {
        object: text("object", object)?,
        access: access(&ObjectAccess::ALL, number)?,
    })
}

#[inline]
pub fn field_permission<'a>(
    object: &'a str,
    field: &'a str,
    number: i32,
) -> Result<Permission<&'a str>, Fault> {
    Ok(Permission::Field {
        object: text("object", object)?,
        field: text("field", field)?,
        access: access(&FieldAccess::ALL, number)?,
    })
}

pub fn permission(permission: &Option<v1::Permission>) -> Result<Permission<&str>, Fault> {
    let (parent, read) = match required("permission", &required("permission", permission)?.kind)? {
        Kind::Object(on) => (
            "permission.object",
            object_permission(&on.object, on.access),
        ),
        Kind::Field(on) => (
            "permission.field",
            field_permission(&on.object, &on.field, on.access),
        ),
        Kind::UserPermission(name) => (
            "permission",
            text("user_permission", name).map(Permission::User),
        ),
        Kind::SetupEntity(entity) => ("permission.setup_entity", setup_entity(entity)),
    };
    read.map_err(|fault| fault.within(parent))
}

fn setup_entity(entity: &v1::SetupEntity) -> Result<Permission<&str>, Fault> {
    Ok(Permission::SetupEntity {
        entity_type: text("type", &entity.r#type)?,
        name: text("name", &entity.name)?,
    })
}

pub fn check(check: &v1::Check) -> Result<Check<'_>, Fault> {
    Ok(Check {
        user: text("user", &check.user)?,
        permission: permission(&check.permission)?,
        activated: activated(&check.activated)?,
    })
}

/// A request's field `check`.
pub fn required_check(given: &Option<v1::Check>) -> Result<Check<'_>, Fault> {
    check(required("check", given)?).map_err(|fault| fault.within("check"))
}

impl From<Permission<String>> for v1::Permission {
    fn from(permission: Permission<String>) -> Self {
        let kind = match permission {
            Permission::Object { object, access } => Kind::Object(v1::ObjectPermission {
                object,
                access: object_access_out(access),
            }),
            Permission::Field {
                object,
                field,
                access,
            } => Kind::Field(v1::FieldPermission {
                object,
                field,
                access: access as i32 + 1,
            }),
            Permission::User(name) => Kind::UserPermission(name),
            Permission::SetupEntity { entity_type, name } => Kind::SetupEntity(v1::SetupEntity {
                r#type: entity_type,
                name,
            }),
        };
        Self { kind: Some(kind) }
    }
}

impl From<Reason> for v1::Reason {
    fn from(reason: Reason) -> Self {
        match reason {
            Reason::Granted => Self::Granted,
            Reason::NotGranted => Self::NotGranted,
            Reason::UnknownUser => Self::UnknownUser,
            Reason::InactiveUser => Self::InactiveUser,
            Reason::UnknownName => Self::UnknownName,
            Reason::NoObjectAccess => Self::NoObjectAccess,
            Reason::ReadOnlyField => Self::ReadOnlyField,
        }
    }
}

impl From<Decision> for v1::Decision {
    fn from(decision: Decision) -> Self {
        Self {
            allowed: decision.allowed(),
            reason: v1::Reason::from(decision.reason()).into(),
        }
    }
}

/// The revision is left for the caller to fill in.
impl From<Explanation> for v1::ExplainResponse {
    fn from(
        Explanation {
            decision,
            paths,
            notes,
        }: Explanation,
    ) -> Self {
        Self {
            decision: Some(decision.into()),
            paths: paths.into_iter().map(path).collect(),
            notes,
            revision: 0,
        }
    }
}

impl From<GrantState> for v1::GrantState {
    fn from(state: GrantState) -> Self {
        match state {
            GrantState::Active => Self::Active,
            GrantState::Revoked => Self::Revoked,
            GrantState::Expired => Self::Expired,
            GrantState::Muted => Self::Muted,
            GrantState::Unlicensed => Self::Unlicensed,
            GrantState::NotActivated => Self::NotActivated,
            GrantState::UserInactive => Self::UserInactive,
        }
    }
}

pub fn timestamp(millis: Millis) -> prost_types::Timestamp {
    prost_types::Timestamp {
        seconds: millis.div_euclid(1000),
        nanos: millis.rem_euclid(1000) as i32 * 1_000_000,
    }
}

pub fn millis(time: prost_types::Timestamp) -> Millis {
    let whole = time.seconds.saturating_mul(1000);
    whole.saturating_add(i64::from(time.nanos) / 1_000_000)
}

fn path(path: GrantPath) -> v1::GrantPath {
    v1::GrantPath {
        permission: Some(path.permission.into()),
        permission_set: path.permission_set,
        profile: path.profile.unwrap_or_default(),
        group: path.group.unwrap_or_default(),
        implied_by: path.implied_by.unwrap_or_default(),
        state: v1::GrantState::from(path.state).into(),
        muted_by: path.muted_by.unwrap_or_default(),
        expire_time: path.expires.map(timestamp),
    }
}

impl v1::WatchPosition {
    pub(crate) fn of(
        org: &str,
        Mark {
            epoch,
            revision,
            digest,
        }: Mark,
    ) -> Self {
        Self {
            org: org.to_owned(),
            epoch,
            revision,
            digest,
        }
    }

    pub(crate) fn mark(&self) -> Mark {
        Mark {
            epoch: self.epoch,
            revision: self.revision,
            digest: self.digest,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_access_has_the_wire_number_of_its_name() {
        let plain = |name: &str| name.replace('_', "");
        for known in ObjectAccess::ALL {
            let number = object_access_out(known);
            let on_the_wire = plain(v1::ObjectAccess::try_from(number).unwrap().as_str_name());
            assert_eq!(
                on_the_wire,
                format!("OBJECTACCESS{}", known.name().to_uppercase())
            );
            assert_eq!(access(&ObjectAccess::ALL, number).ok(), Some(known));
        }
        for number in 1..=3 {
            let known = access(&FieldAccess::ALL, number).ok().unwrap();
            let on_the_wire = plain(
                v1::FieldAccess::try_from(known as i32 + 1)
                    .unwrap()
                    .as_str_name(),
            );
            assert_eq!(
                (known as i32 + 1, on_the_wire),
                (
                    number,
                    format!("FIELDACCESS{}", known.name().to_uppercase())
                )
            );
        }
    }
}
