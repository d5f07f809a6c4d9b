//! What every store must do.

#[path = "../../tests/it/support/postgres.rs"]
#[allow(dead_code, reason = "the integration tests use the rest")]
pub mod cluster;
mod file;

use std::time::Duration;

use super::postgres::{Postgres, Settings};
use super::*;
use crate::model::schema::user;
use crate::model::{Id, Kind, Record};
use crate::tables::Edit;
use crate::tables::codec::encode_edits;

pub fn at(revision: u64) -> Position {
    Position {
        org: "acme".into(),
        epoch: 7,
        revision,
    }
}

fn add_user(name: &str) -> Edit {
    Edit::Put(
        Record::new(Kind::User)
            .with(user::ID, Id::new(name))
            .with(user::USERNAME, name),
    )
}

pub fn entries(names: &[&str]) -> Vec<Vec<u8>> {
    names
        .iter()
        .map(|name| encode_edits(&[add_user(name)]))
        .collect()
}

pub fn users(store: &dyn Store) -> Result<(u64, Vec<String>)> {
    let (position, tables, _) = load(store, "acme")?;
    Ok((
        position.revision,
        tables
            .rows(Kind::User)
            .map(|user| user.full_name())
            .collect(),
    ))
}

/// Adds the org acme at revision 2.
pub fn fill(store: &dyn Store) {
    store.create(&at(0), &Tables::default()).unwrap();
    store
        .append(&at(0), &entries(&["ana", "ben"]), &[])
        .unwrap();
}

pub fn connect(url: &str, timeout: Duration) -> (Postgres, Settings) {
    let settings = Settings::with_variables(url, timeout, &|_| None).unwrap();
    (Postgres::open(settings.clone()).unwrap(), settings)
}

/// Runs each case on an empty store of each kind.
macro_rules! suite {
    ($($case:ident,)*) => {
        mod embedded {
            $(#[test]
            fn $case() {
                let folder = super::TempDir::new().unwrap();
                super::$case(&super::Embedded::open(&folder.path().join("store")).unwrap());
            })*
        }

        #[test]
        fn postgres_passes_the_suite() {
            let cluster = cluster::Cluster::new();
            $(
                $case(&connect(&cluster.url(), Duration::from_secs(60)).0);
                cluster.sql("DROP SCHEMA grantd CASCADE");
            )*
        }
    };
}

suite! {
    a_change_needs_the_latest_revision_of_the_same_history,
    compaction_keeps_later_revisions_and_the_log_back_to_the_checkpoint_before,
    a_late_compaction_does_not_undo_a_replacement,
    a_checkpoint_of_many_pieces_reads_back,
    the_oldest_receipts_go_first_and_all_go_with_their_org,
    a_receipt_is_stored_with_its_revision_under_any_id,
    seeding_fills_every_org_or_none,
    overlapping_writers_leave_no_gap_and_lose_nothing,
    a_turn_reads_and_changes_like_the_store_itself,
}

fn a_change_needs_the_latest_revision_of_the_same_history(store: &dyn Store) {
    fill(store);
    assert!(matches!(
        store.append(&at(1), &entries(&["cy"]), &[]),
        Err(StoreError::Conflict)
    ));
    assert!(matches!(
        store.replace(&at(3), &Tables::default()),
        Err(StoreError::Conflict)
    ));
    assert!(matches!(
        store.append(&Position { epoch: 8, ..at(2) }, &[], &[]),
        Err(StoreError::NoOrg)
    ));
    assert!(matches!(
        store.create(&at(0), &Tables::default()),
        Err(StoreError::OrgExists)
    ));
    assert_eq!(store.orgs().unwrap(), [at(2)]);
    assert_eq!(store.log(&at(1)).unwrap(), entries(&["ben"]));
    assert_eq!(users(store).unwrap(), (2, vec!["ana".into(), "ben".into()]));
}

fn compaction_keeps_later_revisions_and_the_log_back_to_the_checkpoint_before(store: &dyn Store) {
    fill(store);
    let (_, tables, _) = load(store, "acme").unwrap();
    store.append(&at(2), &entries(&["cy"]), &[]).unwrap();
    store.compact(&at(2), &tables).unwrap();
    assert_eq!(store.log(&at(0)).unwrap().len(), 3);
    store
        .compact(&at(3), &load(store, "acme").unwrap().1)
        .unwrap();
    assert!(matches!(store.log(&at(1)), Err(StoreError::Compacted)));
    assert_eq!(users(store).unwrap().1.len(), 3);
}

fn a_late_compaction_does_not_undo_a_replacement(store: &dyn Store) {
    fill(store);
    let (_, tables, _) = load(store, "acme").unwrap();
    store.replace(&at(2), &Tables::default()).unwrap();
    assert!(matches!(
        store.compact(&at(2), &tables),
        Err(StoreError::Conflict)
    ));
    assert!(matches!(store.log(&at(2)), Err(StoreError::Compacted)));
    assert_eq!(users(store).unwrap(), (3, vec![]));
}

fn a_checkpoint_of_many_pieces_reads_back(store: &dyn Store) {
    fill(store);
    let mut users = crate::tables::TableBuilder::new(Kind::User);
    for name in (0..3_000).map(|number| format!("{number:500}")) {
        users.push(&[
            crate::tables::Cell::Id(&Id::new(&name)),
            crate::tables::Cell::Text(&name),
        ]);
    }
    store.replace(&at(2), &Tables::assemble([users])).unwrap();
    assert_eq!(self::users(store).unwrap().1.last().unwrap().trim(), "2999");
}

fn the_oldest_receipts_go_first_and_all_go_with_their_org(store: &dyn Store) {
    fill(store);
    for number in 0..10 {
        store
            .append(
                &at(2),
                &[],
                &[Receipt {
                    request_id: number.to_string(),
                    result: vec![number; 1_000],
                }],
            )
            .unwrap();
    }
    let kept = store
        .receipts(&at(2), &["0", "4", "5", "none", "9"])
        .unwrap();
    assert_eq!(
        kept,
        HashMap::from([("5".into(), vec![5; 1_000]), ("9".into(), vec![9; 1_000])])
    );
    store.delete("acme").unwrap();
    store.create(&at(0), &Tables::default()).unwrap();
    assert_eq!(
        (
            store.receipts(&at(0), &["9"]).unwrap().len(),
            users(store).unwrap()
        ),
        (0, (0, vec![]))
    );
}

fn a_receipt_is_stored_with_its_revision_under_any_id(store: &dyn Store) {
    fill(store);
    let receipts = ["a\0'b", "é"].map(|id| Receipt {
        request_id: id.into(),
        result: id.into(),
    });
    assert!(matches!(
        store.append(&at(1), &[], &receipts),
        Err(StoreError::Conflict)
    ));
    assert!(store.receipts(&at(2), &["é"]).unwrap().is_empty());
    store.append(&at(2), &entries(&["cy"]), &receipts).unwrap();
    assert!(matches!(
        store.receipts(&at(2), &["é"]),
        Err(StoreError::Conflict)
    ));
    assert_eq!(
        store.receipts(&at(3), &["é", "a\0'b"]).unwrap()["a\0'b"],
        b"a\0'b"
    );
}

fn seeding_fills_every_org_or_none(store: &dyn Store) {
    let mut tables = Tables::default();
    tables.apply(&add_user("ana"), &mut Vec::new()).unwrap();
    let new = |org: &str, epoch| Position {
        org: org.into(),
        epoch,
        revision: 1,
    };
    store.create(&at(0), &Tables::default()).unwrap();
    assert!(
        store
            .seed(&[(new("acme", 8), &tables), (new("beta", u64::MAX), &tables)])
            .unwrap()
    );
    assert!(
        !store
            .seed(&[
                (new("aaa", 9), &tables),
                (new("acme", 10), &Tables::default())
            ])
            .unwrap()
    );
    assert_eq!(store.orgs().unwrap(), [at(1), new("beta", u64::MAX)]);
    assert_eq!(
        (
            users(store).unwrap(),
            load(store, "beta").unwrap().1.total()
        ),
        ((1, vec!["ana".into()]), 1)
    );
}

fn overlapping_writers_leave_no_gap_and_lose_nothing(store: &dyn Store) {
    store.create(&at(0), &Tables::default()).unwrap();
    let append = |name: String| loop {
        let latest = store.orgs().unwrap().remove(0);
        match store.append(&latest, &entries(&[&name]), &[]) {
            Err(StoreError::Conflict) => {}
            result => break result.map(|()| (latest.revision, name)).unwrap(),
        }
    };
    let mut acknowledged: Vec<_> = std::thread::scope(|scope| {
        let writers: Vec<_> = (0..12)
            .map(|number| scope.spawn(move || append(format!("u{number}"))))
            .collect();
        writers
            .into_iter()
            .map(|writer| writer.join().unwrap())
            .collect()
    });
    acknowledged.sort();
    let (revisions, names): (Vec<_>, Vec<_>) = acknowledged.into_iter().unzip();
    assert_eq!(
        (revisions, users(store).unwrap()),
        ((0..12).collect(), (12, names))
    );
}

fn a_turn_reads_and_changes_like_the_store_itself(store: &dyn Store) {
    fill(store);
    store
        .take_turn("acme", &mut |turn| assert_eq!(users(turn).unwrap().0, 2))
        .unwrap();
    store
        .take_turn("acme", &mut |turn| {
            turn.append(&at(2), &entries(&["cy"]), &[]).unwrap()
        })
        .unwrap();
    assert_eq!(store.log(&at(2)).unwrap(), entries(&["cy"]));
}
