use super::*;
use crate::format::from_yaml;
use crate::model::Kind;
use crate::org::{Orgs, Source};
use crate::snapshot::tests::random_org::{NOW, RandomOrg, permissions};
use crate::snapshot::{Clock, Mark};

fn org() -> Arc<Org> {
    Orgs::default().register("", Source::Files)
}

fn users(names: std::ops::Range<usize>) -> Tables {
    let users: Vec<_> = names.map(|number| format!("u{number}: {{}}")).collect();
    from_yaml(&format!("users: {{{}}}", users.join(", ")))
        .unwrap()
        .tables
}

fn is_edited_from(snapshot: &Snapshot, before: Mark) -> bool {
    snapshot.step_from(before).is_some()
}

#[test]
fn a_whole_input_makes_no_revision_some_edits_or_a_replacement() {
    let org = org();
    let first = org.replace(users(0..3), "files").unwrap();
    assert_eq!(
        (first.revision(), &*first.provenance().author),
        (1, "files")
    );
    assert!(org.replace(users(0..3), "files").is_none());
    let second = org.replace(users(1..4), "files").unwrap();
    assert!(second.revision() == 2 && is_edited_from(&second, first.mark()));
    let third = org.replace(users(0..MAX_DIFFERENCE + 4), "files").unwrap();
    assert!(third.revision() == 3 && !is_edited_from(&third, second.mark()));
}

#[test]
fn a_transaction_that_is_dropped_changes_nothing() {
    let org = org();
    org.replace(users(0..3), "files");
    org.begin()
        .replace(users(0..1), Provenance::now("files"))
        .unwrap();
    assert_eq!(org.snapshot().unwrap().tables().len(Kind::User), 3);
}

/// Two unrelated orgs use the same ids for other records, so every column changes, the fixed ones too.
#[test]
fn an_org_that_is_edited_into_another_answers_as_that_one_does() {
    let org = org();
    let mut edited = 0;
    for seed in 0..24 {
        let mut random = RandomOrg::new(seed);
        let mut tables = Tables::default();
        for size in [200, 2, 30] {
            for edit in random.edits(size) {
                tables.apply(&edit, &mut Vec::new()).unwrap();
            }
            let before = org.begin().latest().mark();
            org.replace(tables.clone(), "files");
            let derived = org.snapshot().unwrap();
            edited += usize::from(is_edited_from(&derived, before));
            assert_eq!(derived.tables().digest(), tables.digest(), "seed {seed}");

            let fresh = Snapshot::new(tables.clone(), 1, 0);
            let clock = Clock::at(NOW);
            for user in tables.rows(Kind::User) {
                let activated = random.activated();
                for name in [user.id().to_string(), user.name().to_owned()] {
                    for permission in permissions() {
                        assert_eq!(
                            derived.check(&name, permission, &activated, &clock),
                            fresh.check(&name, permission, &activated, &clock),
                            "seed {seed}, size {size}: {name} {permission}"
                        );
                    }
                }
            }
        }
    }
    assert!(edited > 60, "only {edited} of 72 inputs became edits");
}

#[test]
fn a_new_login_date_alone_makes_no_revision_and_comes_with_the_next_change() {
    let input = |last_login: &str, is_active: bool| {
        let folder = tempfile::tempdir().unwrap();
        let text = format!("Username,IsActive,LastLoginDate\nida,{is_active},{last_login}\n");
        std::fs::write(folder.path().join("User.csv"), text).unwrap();
        let options = crate::format::Options::default();
        crate::format::load(&[folder.path().to_owned()], &options)
            .unwrap()
            .tables
    };
    let org = org();
    org.replace(input("2026-01-01T08:00:00Z", true), "files")
        .unwrap();
    assert!(
        org.replace(input("2026-02-02T08:00:00Z", true), "files")
            .is_none()
    );
    let last = input("2026-02-02T08:00:00Z", false);
    let next = org.replace(last.clone(), "files").unwrap();
    assert_eq!(next.revision(), 2);
    assert_eq!(next.tables().digest(), last.digest());
}
