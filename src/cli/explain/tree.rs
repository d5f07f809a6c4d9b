//! Draws the paths of an explanation: under each permission its profiles, sets and groups.

use crate::cli::output::time;
use crate::cli::question::Answer;
use crate::model::Permission;
use crate::snapshot::{GrantPath, GrantState, Reason};

struct Branch {
    text: String,
    twigs: Vec<String>,
}

pub fn lines(answer: &Answer) -> Vec<String> {
    let mut lines = Vec::new();
    for permission in headings(answer) {
        let paths: Vec<_> = answer
            .paths
            .iter()
            .filter(|path| path.permission == permission)
            .collect();
        lines.extend([String::new(), permission.to_string()]);
        let branches = branches(&paths);
        for (branch, is_last) in with_last(&branches) {
            lines.push(format!("{} {}", fork(is_last), branch.text));
            let stem = if is_last { ' ' } else { '│' };
            lines.extend(
                with_last(&branch.twigs)
                    .map(|(twig, is_last)| format!("{stem}  {} {twig}", fork(is_last))),
            );
        }
    }
    lines
}

fn with_last<T>(items: &[T]) -> impl Iterator<Item = (&T, bool)> {
    items
        .iter()
        .enumerate()
        .map(|(position, item)| (item, position + 1 == items.len()))
}

fn fork(is_last: bool) -> &'static str {
    if is_last { "└─" } else { "├─" }
}

/// Those that have paths, and those whose lack of one is the reason for a denial.
fn headings(answer: &Answer) -> Vec<Permission<String>> {
    let mut headings = Vec::new();
    if let Permission::Field { object, access, .. } = &answer.permission {
        headings.push(Permission::Object {
            object: object.clone(),
            access: access.on_object(),
        });
    }
    headings.push(answer.permission.clone());
    if !matches!(answer.reason, Reason::NotGranted | Reason::NoObjectAccess) {
        headings.retain(|heading| answer.paths.iter().any(|path| path.permission == *heading));
    }
    for path in &answer.paths {
        if !headings.contains(&path.permission) {
            headings.push(path.permission.clone());
        }
    }
    headings
}

fn branches(paths: &[&GrantPath]) -> Vec<Branch> {
    if paths.is_empty() {
        return vec![Branch {
            text: "✗ none of the user's profile, sets and groups gives it".into(),
            twigs: Vec::new(),
        }];
    }
    let mut paths = paths.to_vec();
    paths.sort_by_key(|path| (path.group.as_ref(), path.state, path.profile.is_none()));
    let branch = |paths: &[&GrantPath]| {
        let first = paths.first()?;
        Some(match &first.group {
            None => Branch {
                text: describe(first),
                twigs: Vec::new(),
            },
            Some(group) => Branch {
                text: format!("{} group {group}", mark(first.state)),
                twigs: paths.iter().map(|path| describe(path)).collect(),
            },
        })
    };
    paths
        .chunk_by(|a, b| a.group.is_some() && a.group == b.group)
        .filter_map(branch)
        .collect()
}

fn mark(state: GrantState) -> char {
    if state == GrantState::Active {
        '✓'
    } else {
        '✗'
    }
}

fn describe(path: &GrantPath) -> String {
    let through = path
        .implied_by
        .as_ref()
        .map(|wider| format!(", through {wider}"))
        .unwrap_or_default();
    let giver = match (&path.profile, path.permission_set.as_str()) {
        (Some(profile), _) => format!("profile {profile}{through}"),
        (None, "") => "every active user".to_owned(),
        (None, set) => format!("set {set}{through}"),
    };
    let remark = match (path.state, path.expires.map(time), &path.muted_by) {
        (GrantState::Active, None, _) => String::new(),
        (GrantState::Active, Some(expiry), _) => format!(": until {expiry}"),
        (GrantState::Expired, expiry, _) => format!(": expired on {}", expiry.unwrap_or_default()),
        (GrantState::Muted, _, Some(muting_set)) => format!(": muted by {muting_set}"),
        (GrantState::Muted, _, None) => ": the group does not pass it on".to_owned(),
        (GrantState::Revoked, ..) => ": the assignment is revoked or inactive".to_owned(),
        (GrantState::Unlicensed, ..) => ": the user lacks a licence".to_owned(),
        (GrantState::NotActivated, ..) => {
            format!(
                ": needs --activated {}",
                path.group.as_ref().unwrap_or(&path.permission_set)
            )
        }
        (GrantState::UserInactive, ..) => ": the user is not active".to_owned(),
    };
    format!("{} {giver}{remark}", mark(path.state))
}
