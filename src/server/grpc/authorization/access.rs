//! GetObjectAccess and GetUserAccess.

use crate::model::{AccessSet, Kind};
use crate::proto::encoding::Encoded;
use crate::proto::{v1, wire};
use crate::server::grpc::rpc::has_scope;
use crate::server::limits::MAX_NAMES;
use crate::service::{
    Assignment, FieldSelection, ObjectAccessRequest, Result, UserAccess, UserAccessRequest, View,
};
use crate::snapshot::ObjectReport;

/// The numbers of the lists of names in a `GetObjectAccessResponse`.
const READABLE_FIELDS: u32 = 2;
const CREATEABLE_FIELDS: u32 = 3;
const EDITABLE_FIELDS: u32 = 4;
const UNKNOWN_FIELDS: u32 = 8;

has_scope!(v1::GetObjectAccessRequest);

/// An encoded `GetObjectAccessResponse`.
pub fn object(view: &View<'_>, request: &v1::GetObjectAccessRequest) -> Result<Encoded> {
    let answer = view.object_access(&ObjectAccessRequest {
        user: wire::text("user", &request.user)?,
        object: wire::text("object", &request.object)?,
        fields: wire::texts("fields", &request.fields, MAX_NAMES)?,
        activated: wire::activated(&request.activated)?,
    });
    let mut response = Encoded::default();
    response.merge(v1::GetObjectAccessResponse {
        access: access_list(answer.report.access),
        revision: view.revision(),
        reason: v1::Reason::from(answer.reason).into(),
        user_id: answer.user_id,
        ..Default::default()
    });
    for (number, names) in [
        (READABLE_FIELDS, answer.report.readable),
        (CREATEABLE_FIELDS, answer.report.createable),
        (EDITABLE_FIELDS, answer.report.editable),
        (UNKNOWN_FIELDS, answer.unknown_fields),
    ] {
        for name in names {
            response.text(number, name);
        }
    }
    Ok(response)
}

pub fn user(
    view: &View<'_>,
    request: &v1::GetUserAccessRequest,
) -> Result<v1::GetUserAccessResponse> {
    let fields = match (request.include_fields, request.granted_fields_only) {
        (false, _) => FieldSelection::None,
        (true, true) => FieldSelection::Granted,
        (true, false) => FieldSelection::All,
    };
    let answer = view.user_access(&UserAccessRequest {
        user: wire::text("user", &request.user)?,
        activated: wire::activated(&request.activated)?,
        objects: wire::texts("objects", &request.objects, MAX_NAMES)?,
        fields,
    })?;
    Ok(answer.into())
}

impl From<UserAccess<'_>> for v1::GetUserAccessResponse {
    fn from(answer: UserAccess<'_>) -> Self {
        let holdings = answer.holdings;
        let details = answer.details.unwrap_or_default();
        let mut assignments = details.assignments.iter();
        let profile = assignments.find(|assignment| assignment.kind == Kind::Profile);
        let setup_entity = |(entity_type, name): (&str, String)| v1::SetupEntity {
            r#type: entity_type.to_owned(),
            name,
        };
        Self {
            reason: v1::Reason::from(answer.reason).into(),
            user_id: answer.user_id,
            objects: holdings.objects.into_iter().map(held_object).collect(),
            other_objects: access_list(holdings.other_objects),
            user_permissions: owned(holdings.user_permissions),
            setup_entities: holdings
                .setup_entities
                .into_iter()
                .map(setup_entity)
                .collect(),
            next_expire_time: answer.next_expiry.map(wire::timestamp),
            revision: answer.revision,
            username: details.username,
            profile: profile
                .map(|profile| profile.name.clone())
                .unwrap_or_default(),
            assignments: details
                .assignments
                .into_iter()
                .map(held_assignment)
                .collect(),
            notes: details.notes,
        }
    }
}

fn held_object((object, report): (&str, ObjectReport<'_>)) -> v1::HeldObject {
    v1::HeldObject {
        object: object.to_owned(),
        access: access_list(report.access),
        readable_fields: owned(report.readable),
        createable_fields: owned(report.createable),
        editable_fields: owned(report.editable),
    }
}

fn held_assignment(assignment: Assignment) -> v1::HeldAssignment {
    let mut held = v1::HeldAssignment {
        state: v1::GrantState::from(assignment.state).into(),
        expire_time: assignment.expires.map(wire::timestamp),
        ..Default::default()
    };
    match assignment.kind {
        Kind::Profile => held.profile = assignment.name,
        Kind::PermissionSetGroup => held.group = assignment.name,
        _ => held.permission_set = assignment.name,
    }
    held
}

fn access_list(access: AccessSet) -> Vec<i32> {
    access.members().map(wire::object_access_out).collect()
}

fn owned(names: Vec<&str>) -> Vec<String> {
    names.into_iter().map(str::to_owned).collect()
}
