//! Holds the snapshot against the reference model, and each kind of question against the others.

use std::collections::HashSet;

use super::random_org::{NOW, RandomOrg, permissions};
use crate::model::schema::{group, permission_set};
use crate::model::{FieldAccess, Kind, Permission};
use crate::snapshot::{Clock, GrantState, ListOptions, Snapshot};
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
    for_random_snapshots(0..40, |org, snapshot| {
        for (user, activated) in callers(org) {
            for permission in permissions() {
                let decision = snapshot.check(&user, permission, &activated, &Clock::at(NOW));
                let expected = org.reference.check(&user, permission, &activated, NOW);
                assert_eq!(
                    decision.allowed(),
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
fn a_batch_answers_as_its_checks_do() {
    for_random_snapshots(50..70, |org, snapshot| {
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
    for_random_snapshots(100..160, |org, derived| {
        let (fresh, clock) = (
            Snapshot::new(derived.tables().clone(), 1, 0),
            Clock::at(NOW),
        );
        let everyone = ListOptions {
            include_inactive: true,
            include_session_based: true,
        };
        let callers = callers(org);
        for permission in permissions() {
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
    for_random_snapshots(200..210, |_, snapshot| {
        if let Some((old, expected)) = earlier.replace((snapshot.clone(), answers(snapshot))) {
            assert_eq!(answers(&old), expected);
        }
    });
}

#[test]
fn a_list_holds_exactly_the_users_that_the_reference_allows_in_order_of_id() {
    for_random_snapshots(300..325, |org, snapshot| {
        let sessions = [
            (permission_set::NAME, Kind::PermissionSet),
            (group::NAME, Kind::PermissionSetGroup),
        ];
        let all_names: Vec<String> = sessions
            .iter()
            .flat_map(|(column, kind)| {
                org.reference
                    .of(*kind)
                    .map(|record| record.get(column).text().into())
            })
            .collect();
        for permission in permissions() {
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

#[test]
fn explanations_and_object_reports_agree_with_checks() {
    let mut states = HashSet::new();
    for_random_snapshots(400..420, |org, snapshot| {
        let clock = Clock::at(NOW);
        for (user, activated) in callers(org) {
            for permission in permissions() {
                let decision = snapshot.check(&user, permission, &activated, &clock);
                let explanation = snapshot.explain(&user, permission, &activated, &clock);
                assert_eq!(explanation.decision, decision);
                states.extend(explanation.paths.iter().map(|path| path.state as u8));
                let reaches = |to: Permission<&str>| {
                    explanation.paths.iter().any(|path| {
                        path.state == GrantState::Active && path.permission.borrowed() == to
                    })
                };
                let (explained, reported) = match permission {
                    Permission::Field {
                        object,
                        field,
                        access,
                    } => {
                        let facts = crate::snapshot::field_facts(snapshot.tables(), object, field);
                        let asked = [field];
                        let report =
                            snapshot.object_access(&user, object, &asked, &activated, &clock);
                        let (fields, possible) = match access {
                            FieldAccess::Read => (report.readable, true),
                            FieldAccess::Create => (report.createable, facts.createable),
                            FieldAccess::Edit => (report.editable, facts.updateable),
                        };
                        let on_object = reaches(Permission::Object {
                            object,
                            access: access.on_object(),
                        });
                        (
                            possible && on_object && (!facts.permissionable || reaches(permission)),
                            fields == [field],
                        )
                    }
                    Permission::Object { object, access } => (
                        reaches(permission),
                        snapshot
                            .object_access(&user, object, &["Id"], &activated, &clock)
                            .access
                            .has(access),
                    ),
                    _ => {
                        let held = snapshot.held_by_user(&user, &activated, &clock);
                        (
                            reaches(permission),
                            held.is_ok_and(|held| held.check(permission).allowed()),
                        )
                    }
                };
                assert_eq!(
                    (explained, reported),
                    (decision.allowed(), decision.allowed()),
                    "{user} {permission} {explanation:#?}"
                );
            }
        }
    });
    assert_eq!(states.len(), 6, "the orgs must reach every state");
}
