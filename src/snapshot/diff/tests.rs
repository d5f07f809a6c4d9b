//! Holds the diff against the difference of all checks on the reference model.

use std::collections::{BTreeSet, HashSet};

use super::{ANY, Condition, Diff, Direction, Event, Options};
use crate::model::schema::{assignment, object_permissions, user};
use crate::model::{Id, Kind, Permission, Record, name};
use crate::snapshot::tests::random_org::{NOW, RandomOrg, seeds, some_permissions};
use crate::snapshot::tests::reference::{Reference, full_name};
use crate::snapshot::{Clock, Snapshot};
use crate::tables::{Change, Edit, Tables};

const EVERYTHING: Options = Options {
    of_sets: false,
    max_findings: usize::MAX,
};

const HAVE_RULES: [&str; 4] = [
    "Note",
    "AccountTeamMember",
    "PermissionSetLicenseAssign",
    "pkg__Deal__c",
];

type Side = (Snapshot, Reference);

fn grow(org: &mut RandomOrg, from: &Snapshot, count: usize) -> Side {
    (
        from.apply(&Change::Edits(org.edits(count))).unwrap(),
        org.reference.clone(),
    )
}

/// Revisions of one org, which share most of their index, and orgs that have nothing but names in common.
fn for_random_pairs(seeds: std::ops::Range<u64>, mut check: impl FnMut(&Side, &Side)) {
    let empty = Snapshot::new(Tables::default(), 1, 0);
    for seed in seeds {
        let mut org = RandomOrg::new(seed);
        let mut old = grow(&mut org, &empty, 220);
        for count in [1, 4, 30] {
            println!("seed {seed}, {count} edits");
            let new = grow(&mut org, &old.0, count);
            check(&old, &new);
            old = new;
        }
        println!("seed {seed}, another org");
        check(&old, &grow(&mut RandomOrg::new(seed + 1000), &empty, 220));
    }
}

/// The name under which a diff lists a permission, folded. `None` for one that it does not list: one
/// that has a rule or a gate of its own, and that neither side names.
fn listed_as(permission: Permission<&str>, sides: [&Side; 2]) -> Option<String> {
    let is_among =
        |names: Vec<&str>, wanted: &str| names.into_iter().any(|known| name::same(known, wanted));
    let known = |object| {
        if sides
            .iter()
            .any(|side| is_among(side.0.object_names(), object))
        {
            object
        } else {
            ANY
        }
    };
    let listed = match permission {
        Permission::Object { object, .. } | Permission::Field { object, .. }
            if known(object) == ANY && HAVE_RULES.contains(&object) =>
        {
            return None;
        }
        Permission::SetupEntity { .. }
            if sides
                .iter()
                .all(|side| side.0.name_hint(permission).is_some()) =>
        {
            return None;
        }
        Permission::Object { object, access } => Permission::Object {
            object: known(object),
            access,
        },
        Permission::Field {
            object,
            field,
            access,
        } => {
            let has = |object, field| {
                sides
                    .iter()
                    .any(|side| is_among(side.0.field_names(object), field))
            };
            let field = match field {
                "account" | "AccountId" if has("Contact", "AccountId") => "AccountId",
                _ if has(object, field) => field,
                "PersonEmail" | "pkg__Rank__c" => return None,
                "BillingCity" if has(object, "BillingAddress") => "BillingAddress",
                "Score__pc" if has("Contact", "Score__c") => field,
                "Score__pc" if known(object) != ANY => "*__pc",
                "Spot__Latitude__s" if has(object, "Spot__c") => "Spot__c",
                "Spot__Latitude__s" | "Spot__c" if object == "Task" => "*__c",
                _ => ANY,
            };
            Permission::Field {
                object: known(object),
                field,
                access,
            }
        }
        other => other,
    };
    Some(name::folded(&listed.to_string()))
}

fn told(diff: &Diff<'_>, subject: u32) -> Vec<(String, Direction, Condition)> {
    let own = diff
        .findings
        .iter()
        .filter(|finding| finding.subjects.contains(subject));
    let each = own.flat_map(|finding| {
        finding.permissions().map(|one| {
            (
                name::folded(&one.to_string()),
                finding.direction,
                finding.condition.clone(),
            )
        })
    });
    each.collect()
}

fn direction(before: bool, after: bool) -> Option<Direction> {
    (before != after).then_some(if after {
        Direction::Gain
    } else {
        Direction::Loss
    })
}

/// Every subset of the session-based sets and groups that these users are assigned, at each moment that matters.
fn conditions(users: [(&Reference, &Record); 2]) -> Vec<(Vec<String>, i64)> {
    let mut names = BTreeSet::new();
    // Assignments and licences expire at these.
    let moments = [NOW, NOW + 1, NOW + 2];
    for (reference, user) in users {
        for row in reference
            .of(Kind::PermissionSetAssignment)
            .filter(|row| row.get(assignment::ASSIGNEE).id() == user.id())
        {
            let id = row
                .get(assignment::GROUP)
                .id()
                .or(row.get(assignment::SET).id());
            let grantor = reference
                .records
                .iter()
                .find(|record| record.id() == id)
                .unwrap();
            if *grantor.get(grantor.kind().column("HasActivationRequired").unwrap()) == true.into()
            {
                names.insert(full_name(grantor));
            }
        }
    }
    let subset = |mask: usize| {
        names
            .iter()
            .enumerate()
            .filter(|(place, _)| mask >> place & 1 == 1)
            .map(|(_, name)| name.clone())
            .collect::<Vec<_>>()
    };
    (0..1 << names.len())
        .flat_map(|mask| moments.iter().map(move |moment| (mask, *moment)))
        .map(|(mask, moment)| (subset(mask), moment))
        .collect()
}

/// What is told holds exactly where it says, and whatever differs is told under that condition or a simpler one.
fn assert_exact(
    told: &[(String, Direction, Condition)],
    users: [(&Reference, &Record); 2],
    sides: [&Side; 2],
    listed: &[(Permission<&str>, String)],
) {
    let conditions = conditions(users);
    for &(permission, ref listed) in listed {
        let differs = |activated: &[String], moment| {
            let [before, after] =
                users.map(|(reference, user)| reference.holds(user, permission, activated, moment));
            direction(before, after)
        };
        let told: Vec<_> = told.iter().filter(|(name, ..)| name == listed).collect();
        for (_, direction, condition) in &told {
            let activated: Vec<_> = condition
                .activated
                .iter()
                .map(|name| name.to_string())
                .collect();
            assert_eq!(
                differs(&activated, condition.from.unwrap_or(NOW)),
                Some(*direction),
                "{permission} {condition:?}"
            );
        }
        for (activated, moment) in &conditions {
            let Some(expected) = differs(activated, *moment) else {
                continue;
            };
            let covers = |(_, direction, condition): &&&(String, Direction, Condition)| {
                *direction == expected
                    && condition.from.is_none_or(|from| from <= *moment)
                    && condition
                        .activated
                        .iter()
                        .all(|name| activated.contains(&name.to_string()))
            };
            let revisions = sides.map(|side| side.0.revision());
            assert!(
                told.iter().any(|one| covers(&one)),
                "{permission} as {listed}, {activated:?} at {moment}, {revisions:?}"
            );
        }
    }
}

/// Each user's old and new record: the same id, or else the same username, if only one has it on each side.
fn match_users<'a>(old: &'a Reference, new: &'a Reference) -> Vec<[Option<&'a Record>; 2]> {
    let by_id = |side: &'a Reference, user: &Record| {
        side.of(Kind::User).find(|other| other.id() == user.id())
    };
    let mut pairs = Vec::new();
    for after in new.of(Kind::User) {
        let username = format!("username:{}", after.get(user::USERNAME).text());
        let namesake = old
            .user(&username)
            .filter(|before| new.user(&username).is_some() && by_id(new, before).is_none());
        pairs.push([by_id(old, after).or(namesake), Some(after)]);
    }
    for before in old.of(Kind::User) {
        if pairs.iter().all(|[matched, _]| *matched != Some(before)) {
            pairs.push([Some(before), None]);
        }
    }
    pairs
}

/// The number under which a diff reports a pair of users.
fn subject_of(diff: &Diff<'_>, [before, after]: [Option<&Record>; 2]) -> u32 {
    let id = after.or(before).unwrap().id().unwrap();
    let mut subjects = (0..).map(|number| diff.subject(number).unwrap());
    subjects.position(|row| row.id() == *id).unwrap() as u32
}

#[test]
fn a_diff_is_the_difference_of_all_checks() {
    let mut events = BTreeSet::new();
    let mut kinds = HashSet::new();
    let mut random = fastrand::Rng::with_seed(0);
    for_random_pairs(seeds(0, 12), |old, new| {
        let diff = Diff::between(&old.0, &new.0, EVERYTHING, &Clock::at(NOW));
        let listed: Vec<_> = some_permissions(&mut random, 16)
            .into_iter()
            .filter_map(|permission| Some((permission, listed_as(permission, [old, new])?)))
            .collect();
        events.extend(diff.turnover.iter().map(|turnover| turnover.event));
        kinds.extend(diff.findings.iter().map(|one| {
            (
                one.direction,
                one.condition.from.is_some(),
                one.condition.activated.is_empty(),
            )
        }));
        let pairs = match_users(&old.1, &new.1);
        assert!(diff.subject(pairs.len() as u32).is_none());
        for [before, after] in pairs {
            let subject = subject_of(&diff, [before, after]);
            let is_active = |side: &Side, user: &Option<&Record>| {
                user.is_some_and(|user| side.1.is_active(user))
            };
            let active = (is_active(old, &before), is_active(new, &after));
            let event = diff
                .turnover
                .iter()
                .find(|turnover| turnover.users.contains(subject))
                .map(|turnover| turnover.event);
            assert_eq!(
                event.and_then(Event::direction),
                direction(active.0, active.1)
            );
            let told = told(&diff, subject);
            assert_eq!(
                diff.affected.contains(subject),
                event.is_some() || !told.is_empty()
            );
            match (active, before, after) {
                ((true, true), Some(before), Some(after)) => assert_exact(
                    &told,
                    [(&old.1, before), (&new.1, after)],
                    [old, new],
                    &listed,
                ),
                ((false, true), _, Some(after)) => {
                    let is_admin = told.contains(&(
                        "modifyalldata".into(),
                        Direction::Gain,
                        Condition::default(),
                    ));
                    assert_eq!(
                        is_admin,
                        new.1
                            .holds(after, Permission::User("ModifyAllData"), &[], NOW)
                    );
                }
                _ => assert_eq!(told, []),
            }
        }
    });
    for direction in [Direction::Gain, Direction::Loss] {
        // Now, from some moment on, and with a set activated.
        for (is_later, needs_no_session) in [(false, true), (true, true), (false, false)] {
            let kind = (direction, is_later, needs_no_session);
            assert!(kinds.contains(&kind), "the orgs must reach {kind:?}");
        }
    }
    assert!(
        events.len() >= 6,
        "the orgs must reach nearly every event: {events:?}"
    );
}

#[test]
fn a_name_that_leads_elsewhere_is_a_change() {
    for_random_pairs(seeds(100, 12), |old, new| {
        let diff = Diff::between(&old.0, &new.0, EVERYTHING, &Clock::at(NOW));
        let pairs = match_users(&old.1, &new.1);
        let spellings = old
            .1
            .of(Kind::User)
            .chain(new.1.of(Kind::User))
            .flat_map(|user| {
                let federation = format!(
                    "federation:{}",
                    user.get(user::FEDERATION_IDENTIFIER).text()
                );
                [
                    user.id().unwrap().to_string(),
                    user.get(user::USERNAME).text().to_owned(),
                    federation,
                ]
            });
        for spelling in spellings.filter(|spelling| spelling != "federation:") {
            let [before, after] = [(0, old), (1, new)].map(|(position, side)| {
                let user = side
                    .1
                    .user(&spelling)
                    .filter(|user| side.1.is_active(user))?;
                let pair = pairs.iter().find(|pair| pair[position] == Some(user))?;
                Some(subject_of(&diff, *pair))
            });
            let is_told = |subject: u32| {
                diff.turnover
                    .iter()
                    .any(|turnover| turnover.users.contains(subject))
            };
            assert!(
                before == after || before.into_iter().chain(after).all(is_told),
                "{spelling}"
            );
        }
    });
}

/// The org with one more user, who is assigned just this grantor, if it is there.
fn probed(reference: &Reference, kind: Kind, name: &str) -> (Reference, Record) {
    let user = Record::new(Kind::User).with(user::ID, Id::new("probe"));
    let mut probed = reference.clone();
    probed.is_of_sets = true;
    let column = if kind == Kind::PermissionSet {
        assignment::SET
    } else {
        assignment::GROUP
    };
    if let Some(grantor) = reference.of(kind).find(|record| full_name(record) == name) {
        let link = Record::new(Kind::PermissionSetAssignment)
            .with(assignment::ID, Id::new("assigned"))
            .with(assignment::ASSIGNEE, Id::new("probe"))
            .with(column, grantor.id().cloned());
        probed.records.push(link);
    }
    (probed, user)
}

#[test]
fn sets_are_compared_as_a_user_who_holds_just_one_and_every_fields_object() {
    let mut random = fastrand::Rng::with_seed(0);
    for_random_pairs(seeds(300, 2), |old, new| {
        let diff = Diff::between(
            &old.0,
            &new.0,
            Options {
                of_sets: true,
                ..EVERYTHING
            },
            &Clock::at(NOW),
        );
        for (subject, row) in (0..).map_while(|subject| Some((subject, diff.subject(subject)?))) {
            let told = told(&diff, subject);
            let probes = [old, new].map(|side| probed(&side.1, row.kind(), &row.full_name()));
            for permission in some_permissions(&mut random, 30) {
                let [before, after] = probes
                    .each_ref()
                    .map(|(reference, user)| reference.holds(user, permission, &[], NOW));
                let Some(listed) = listed_as(permission, [old, new]) else {
                    continue;
                };
                let found = told.iter().find(|(name, _, condition)| {
                    *name == listed && *condition == Condition::default()
                });
                assert_eq!(
                    found.map(|found| found.1),
                    direction(before, after),
                    "{} {permission}",
                    row.name()
                );
            }
        }
    });
}

#[test]
fn an_org_does_not_differ_from_a_rebuilt_copy() {
    for_random_pairs(seeds(400, 4), |_, (derived, _)| {
        let fresh = Snapshot::new(derived.tables().clone(), 1, 0);
        for of_sets in [false, true] {
            assert!(
                Diff::between(
                    derived,
                    &fresh,
                    Options {
                        of_sets,
                        ..EVERYTHING
                    },
                    &Clock::at(NOW)
                )
                .affected
                .is_empty()
            );
        }
    });
}

#[test]
fn a_diff_that_stops_listing_still_counts_everyone() {
    let mut stopped = 0;
    for_random_pairs(seeds(500, 5), |old, new| {
        let [whole, cut] = [usize::MAX, 0].map(|max_findings| {
            Diff::between(
                &old.0,
                &new.0,
                Options {
                    max_findings,
                    ..EVERYTHING
                },
                &Clock::at(NOW),
            )
        });
        assert_eq!(cut.affected, whole.affected);
        assert!(whole.complete && (!cut.complete || cut.findings.len() == whole.findings.len()));
        stopped += usize::from(cut.findings.len() < whole.findings.len());
    });
    assert!(stopped > 0);
}

#[test]
fn a_change_is_put_down_to_the_grantor_that_makes_it() {
    let org = "users: {ana: {sets: [Base, Extra]}}\nsets: {Base: {objects: {Account: [read]}, fields: {Account.Phone: [read, edit]}}, Extra: {}}";
    let old = Snapshot::new(crate::format::from_yaml(org).unwrap().tables, 1, 0);
    let row = Record::new(Kind::ObjectPermissions)
        .with(
            object_permissions::ID,
            Id::stable(Kind::ObjectPermissions, &["new"]),
        )
        .with(
            object_permissions::PARENT,
            old.tables().named(Kind::PermissionSet, "Extra")[0].id(),
        )
        .with(object_permissions::OBJECT, "Account")
        .with(object_permissions::READ, true)
        .with(object_permissions::EDIT, true);
    let new = old.apply(&Change::Edits(vec![Edit::Put(row)])).unwrap();
    let diff = Diff::between(&old, &new, EVERYTHING, &Clock::at(NOW));
    let stated = diff.findings.iter().flat_map(|finding| {
        finding.stated().map(|permission| {
            format!(
                "{permission} through {}",
                finding.through.as_ref().unwrap().name
            )
        })
    });
    assert_eq!(
        Vec::from_iter(stated),
        [
            "Edit on Account through Extra",
            "Edit on Account.Phone through Extra"
        ]
    );
}
