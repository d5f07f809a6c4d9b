//! Holds the snapshot against the reference model, and each kind of question against the others.

use std::collections::HashSet;

use super::random_org::{NOW, RandomOrg, permissions, seeds, some_permissions};
use super::reference::full_name;
use crate::model::{FieldAccess, Kind, Permission};
use crate::snapshot::rules::Question;
use crate::snapshot::{Clock, Explanation, GrantState, ListOptions, Reason, Snapshot};
use crate::tables::{Change, Tables};

/// Calls `check` on snapshots that random changes derived one from another.
fn for_random_snapshots(
    seeds: std::ops::Range<u64>,
    mut check: impl FnMut(&mut RandomOrg, &Snapshot),
) {
    for seed in seeds {
        let (mut org, mut snapshot) =
            (RandomOrg::new(seed), Snapshot::new(Tables::default(), 1, 0));
        for changes in [[60, 100, 40, 1], [1, 1, 2, 3], [5, 1, 20, 1], [1, 60, 1, 1]] {
            for size in changes {
                snapshot = snapshot.apply(&Change::Edits(org.edits(size))).unwrap();
            }
            println!("seed {seed}, revision {}", snapshot.revision());
            check(&mut org, &snapshot);
        }
    }
}

/// A spelling of each user, with some sets activated.
fn callers(org: &mut RandomOrg) -> Vec<(String, Vec<String>)> {
    let users: Vec<_> = org.reference.of(Kind::User).cloned().collect();
    users
        .iter()
        .map(|user| (org.spelling(user), org.activated()))
        .collect()
}

#[test]
fn checks_agree_with_the_reference_model() {
    let mut reasons = HashSet::new();
    for_random_snapshots(seeds(0, 12), |org, snapshot| {
        for (user, activated) in callers(org) {
            for permission in some_permissions(&mut org.random, 40) {
                let decision = snapshot.check(&user, permission, &activated, &Clock::at(NOW));
                let expected = org.reference.reason(&user, permission, &activated, NOW);
                assert_eq!(
                    decision.reason(),
                    expected,
                    "{user} {permission} {activated:?}"
                );
                reasons.insert(decision.reason());
            }
        }
    });
    assert_eq!(reasons.len(), 7, "the orgs must reach every reason");
}

#[test]
fn checks_and_lists_agree_with_the_reference_model_in_large_orgs() {
    let clock = Clock::at(NOW);
    for seed in seeds(0, 1) {
        let mut org = RandomOrg::large(seed);
        let mut snapshot = Snapshot::new(Tables::default(), 1, 0);
        for size in [1_500, 300, 30, 3] {
            snapshot = snapshot.apply(&Change::Edits(org.edits(size))).unwrap();
        }
        let count = |kind| snapshot.tables().len(kind);
        assert!(
            count(Kind::User) > 32 && count(Kind::PermissionSet) > 32 && count(Kind::Profile) > 8
        );
        let users: Vec<_> = org.reference.of(Kind::User).cloned().collect();
        for permission in permissions() {
            let listed = snapshot.list(permission, ListOptions::default(), None, 999, &clock);
            // The reference is slow, so each permission is put to a sample.
            for user in org.random.choose_multiple(&users, 3) {
                let id = user.id().unwrap();
                let name = format!("id:{id}");
                let expected = org.reference.reason(&name, permission, &[], NOW);
                let decision = snapshot.check(&name, permission, &[""; 0], &clock);
                assert_eq!(
                    decision.reason(),
                    expected,
                    "seed {seed}: {id} {permission}"
                );
                let is_listed = listed.users.iter().any(|listed| listed.id == *id);
                assert_eq!(
                    is_listed,
                    decision.allowed(),
                    "seed {seed}: {id} {permission}"
                );
            }
        }
    }
}

#[test]
fn a_batch_answers_as_its_checks_do() {
    for_random_snapshots(seeds(50, 10), |org, snapshot| {
        let (callers, clock, mut checks) = (callers(org), Clock::at(NOW), Vec::new());
        for (user, activated) in &callers {
            checks.extend(
                permissions()
                    .into_iter()
                    .map(|permission| crate::snapshot::Check {
                        user,
                        permission,
                        activated,
                    }),
            );
        }
        org.random.shuffle(&mut checks);
        let singly = checks
            .iter()
            .map(|check| snapshot.check(check.user, check.permission, check.activated, &clock));
        assert_eq!(
            snapshot.check_in_steps(&checks, &clock),
            Vec::from_iter(singly)
        );
    });
}

#[test]
fn a_derived_snapshot_answers_as_one_built_from_scratch() {
    for_random_snapshots(seeds(100, 20), |org, derived| {
        let (fresh, clock) = (
            Snapshot::new(derived.tables().clone(), 1, 0),
            Clock::at(NOW),
        );
        let everyone = ListOptions {
            include_inactive: true,
            include_session_based: true,
        };
        let callers = callers(org);
        for permission in some_permissions(&mut org.random, 60) {
            assert_eq!(
                derived.list(permission, everyone, None, 99, &clock),
                fresh.list(permission, everyone, None, 99, &clock)
            );
            let givers = |snapshot: &Snapshot| {
                Vec::from_iter(
                    snapshot
                        .givers(permission)
                        .iter()
                        .map(|giver| giver.row.handle()),
                )
            };
            assert_eq!(givers(derived), givers(&fresh), "{permission}");
            for (user, activated) in &callers {
                assert_eq!(
                    derived.check(user, permission, activated, &clock),
                    fresh.check(user, permission, activated, &clock)
                );
            }
        }
        assert_eq!(derived.object_names(), fresh.object_names());
    });
}

#[test]
fn a_change_leaves_the_earlier_snapshot_as_it_was() {
    let mut earlier: Option<(Snapshot, Vec<_>)> = None;
    let answers = |snapshot: &Snapshot| {
        let holders =
            |permission| snapshot.holders(permission, ListOptions::default(), &Clock::at(NOW));
        permissions().into_iter().map(holders).collect::<Vec<_>>()
    };
    for_random_snapshots(seeds(200, 5), |_, snapshot| {
        if let Some((old, expected)) = earlier.replace((snapshot.clone(), answers(snapshot))) {
            assert_eq!(answers(&old), expected);
        }
    });
}

#[test]
fn a_list_holds_exactly_the_users_that_the_reference_allows_in_order_of_id() {
    for_random_snapshots(seeds(300, 8), |org, snapshot| {
        let sets = org.reference.of(Kind::PermissionSet);
        let groups = org.reference.of(Kind::PermissionSetGroup);
        let all_names: Vec<String> = sets.chain(groups).map(full_name).collect();
        for permission in some_permissions(&mut org.random, 40) {
            let options = ListOptions {
                include_inactive: org.random.bool(),
                include_session_based: org.random.bool(),
            };
            let activated = if options.include_session_based {
                &all_names[..]
            } else {
                &[]
            };
            let holders = org
                .reference
                .of(Kind::User)
                .filter(|user| org.reference.holds(user, permission, activated, NOW));
            let mut expected: Vec<_> = holders
                .map(|user| (user.id().cloned().unwrap(), org.reference.is_active(user)))
                .collect();
            expected.retain(|(_, active)| *active || options.include_inactive);
            expected.sort_by_key(|(id, _)| id.to_string());

            let mut listed: Vec<(_, bool)> = Vec::new();
            loop {
                let page = snapshot.list(
                    permission,
                    options,
                    listed.last().map(|(id, _)| id),
                    2,
                    &Clock::at(NOW),
                );
                assert_eq!(page.total, expected.len() as u64, "{permission}");
                listed.extend(page.users.into_iter().map(|user| (user.id, user.active)));
                assert_eq!(page.more, listed.len() < expected.len());
                if !page.more {
                    break;
                }
            }
            assert_eq!(listed, expected, "{permission} {options:?}");
        }
    });
}

/// Whether an explanation shows a way to the permission, and names no gate that stands in it.
fn explains_an_allow(snapshot: &Snapshot, permission: Permission<&str>, why: &Explanation) -> bool {
    let reaches = |to: Permission<&str>| {
        let mut paths = why.paths.iter();
        paths.any(|path| path.state == GrantState::Active && path.permission.borrowed() == to)
    };
    let is_barred = why
        .notes
        .iter()
        .any(|note| note.contains(&permission.to_string()));
    let question = snapshot.question(permission);
    let has_way = match (permission, &question) {
        (Permission::Field { object, access, .. }, Question::Field(_, field, _)) => {
            let access = access.on_object();
            reaches(Permission::Object { object, access })
                && !question.is_read_only()
                && (!field.facts.permissionable || reaches(permission))
        }
        _ => reaches(permission),
    };
    has_way && !is_barred
}

/// Whether the report on all that a user holds has the permission.
fn is_reported(
    snapshot: &Snapshot,
    user: &str,
    permission: Permission<&str>,
    activated: &[String],
) -> bool {
    let Ok(held) = snapshot.held_by_user(user, activated, &Clock::at(NOW)) else {
        return false;
    };
    match permission {
        Permission::Object { object, access } => held.on_object(object).has(access),
        Permission::Field {
            object,
            field,
            access,
        } => {
            let report = held.report(object, [field]);
            let fields = match access {
                FieldAccess::Read => report.readable,
                FieldAccess::Create => report.createable,
                FieldAccess::Edit => report.editable,
            };
            fields == [field]
        }
        Permission::User(name) => held.user_permissions().contains(&name),
        Permission::SetupEntity { .. } => held.check(permission).allowed(),
    }
}

#[test]
fn explanations_and_reports_agree_with_the_reference_model() {
    let mut states = HashSet::new();
    for_random_snapshots(seeds(400, 8), |org, snapshot| {
        for (user, activated) in callers(org) {
            for permission in some_permissions(&mut org.random, 40) {
                let expected = org.reference.reason(&user, permission, &activated, NOW);
                let why = snapshot.explain(&user, permission, &activated, &Clock::at(NOW));
                let is_allowed = expected == Reason::Granted;
                let asked = || format!("{user} {permission} {activated:?} {why:#?}");
                assert_eq!(why.decision.reason(), expected, "{}", asked());
                assert_eq!(
                    explains_an_allow(snapshot, permission, &why),
                    is_allowed,
                    "{}",
                    asked()
                );
                assert_eq!(
                    is_reported(snapshot, &user, permission, &activated),
                    is_allowed,
                    "{}",
                    asked()
                );
                states.extend(why.paths.iter().map(|path| path.state as u8));
            }
        }
    });
    assert_eq!(states.len(), 7, "the orgs must reach every state");
}
