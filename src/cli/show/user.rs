//! A user's page, from the answer of GetUserAccess. Files and a server give the same answer.

use anyhow::Result;

use super::holdings::Holdings;
use super::{Report, links};
use crate::cli::remote::Remote;
use crate::cli::subject::{self, Subject};
use crate::model::{Id, Kind};
use crate::proto::{v1, wire};
use crate::service::{FieldSelection, UserAccessRequest, View};
use crate::snapshot::Snapshot;

pub fn from_snapshot(snapshot: &Snapshot, user: &Subject, activated: &[String]) -> Result<Report> {
    let request = UserAccessRequest {
        user: &format!("id:{}", user.id),
        activated,
        objects: &[],
        fields: FieldSelection::Granted,
    };
    let access = View::local(snapshot, |view| view.user_access(&request).map(Into::into))?;
    Ok(report(access))
}

/// `None` unless the name means a user and none of `others`, and the server says all about them.
pub fn from_server(
    remote: &Remote,
    text: &str,
    others: &[Subject],
    activated: &[String],
) -> Result<Option<Report>> {
    let (kind, name) = subject::split_kind(text);
    if kind.is_some_and(|kind| kind != Kind::User) || !subject::matching(others, text).is_empty() {
        return Ok(None);
    }
    let access = remote.user_access(name, activated)?;
    Ok(access
        .filter(|access| !access.username.is_empty())
        .map(report))
}

fn report(access: v1::GetUserAccessResponse) -> Report {
    let holdings = Holdings::of_user(&access);
    Report {
        subject: Subject {
            kind: Kind::User,
            id: Id::new(&access.user_id),
            name: access.username,
            label: String::new(),
        },
        links: access.assignments.into_iter().map(link).collect(),
        holdings,
        notes: access.notes,
    }
}

fn link(assignment: v1::HeldAssignment) -> links::Link {
    let state = match assignment.state() {
        v1::GrantState::Revoked => "revoked",
        v1::GrantState::Expired => "expired",
        v1::GrantState::NotActivated => "session-based",
        _ => "assigned",
    };
    let (kind, name) = if !assignment.profile.is_empty() {
        (Kind::Profile, assignment.profile)
    } else if !assignment.group.is_empty() {
        (Kind::PermissionSetGroup, assignment.group)
    } else {
        (Kind::PermissionSet, assignment.permission_set)
    };
    links::Link {
        kind,
        name,
        state,
        expires: assignment.expire_time.map(wire::millis),
    }
}
