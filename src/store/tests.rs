//! What every store must do, and then what the embedded one does about its file.

use std::fs;

use super::*;
use crate::model::schema::user;
use crate::model::{Id, Kind, Record};
use crate::tables::Edit;
use crate::tables::codec::encode_edits;

fn at(revision: u64) -> Position {
    Position { org: "acme".into(), epoch: 7, revision }
}

fn add_user(name: &str) -> Edit {
    Edit::Put(Record::new(Kind::User).with(user::ID, Id::new(name)).with(user::USERNAME, name))
}

fn entries(names: &[&str]) -> Vec<Vec<u8>> {
    names.iter().map(|name| encode_edits(&[add_user(name)])).collect()
}

fn users(store: &dyn Store) -> Result<(u64, Vec<String>)> {
    let (position, tables, _) = load(store, "acme")?;
    Ok((position.revision, tables.rows(Kind::User).map(|user| user.full_name()).collect()))
}

/// A store with the org acme at revision 2.
fn store() -> (TempDir, Embedded) {
    let folder = TempDir::new().unwrap();
    let store = Embedded::open(&folder.path().join("store")).unwrap();
    store.create(&at(0), &Tables::default()).unwrap();
    store.append(&at(0), &entries(&["ana", "ben"]), &[]).unwrap();
    (folder, store)
}

#[test]
fn a_change_needs_the_latest_revision_of_the_same_history() {
    let (_folder, store) = store();
    assert!(matches!(store.append(&at(1), &entries(&["cy"]), &[]), Err(StoreError::Conflict)));
    assert!(matches!(store.replace(&at(3), &Tables::default()), Err(StoreError::Conflict)));
    assert!(matches!(store.append(&Position { epoch: 8, ..at(2) }, &[], &[]), Err(StoreError::NoOrg)));
    assert!(matches!(store.create(&at(0), &Tables::default()), Err(StoreError::OrgExists)));
    assert_eq!(store.orgs().unwrap(), [at(2)]);
    assert_eq!(store.log(&at(1)).unwrap(), entries(&["ben"]));
    assert_eq!(users(&store).unwrap(), (2, vec!["ana".into(), "ben".into()]));
}

#[test]
fn compaction_keeps_later_revisions_and_the_log_back_to_the_checkpoint_before() {
    let (_folder, store) = store();
    let (_, tables, _) = load(&store, "acme").unwrap();
    store.append(&at(2), &entries(&["cy"]), &[]).unwrap();
    store.compact(&at(2), &tables).unwrap();
    assert_eq!(store.log(&at(0)).unwrap().len(), 3);
    store.compact(&at(3), &load(&store, "acme").unwrap().1).unwrap();
    assert!(matches!(store.log(&at(1)), Err(StoreError::Compacted)));
    assert_eq!(users(&store).unwrap().1.len(), 3);
}

#[test]
fn a_late_compaction_does_not_undo_a_replacement() {
    let (_folder, store) = store();
    let (_, tables, _) = load(&store, "acme").unwrap();
    store.replace(&at(2), &Tables::default()).unwrap();
    assert!(matches!(store.compact(&at(2), &tables), Err(StoreError::Conflict)));
    assert!(matches!(store.log(&at(2)), Err(StoreError::Compacted)));
    assert_eq!(users(&store).unwrap(), (3, vec![]));
}

#[test]
fn a_checkpoint_of_many_pieces_reads_back() {
    let (_folder, store) = store();
    let mut users = crate::tables::TableBuilder::new(Kind::User);
    for name in (0..3_000).map(|number| format!("{number:500}")) {
        users.push(&[crate::tables::Cell::Id(&Id::new(&name)), crate::tables::Cell::Text(&name)]);
    }
    store.replace(&at(2), &Tables::assemble([users])).unwrap();
    assert_eq!(self::users(&store).unwrap().1.last().unwrap().trim(), "2999");
}

#[test]
fn the_oldest_receipts_go_first_and_all_go_with_their_org() {
    let (_folder, store) = store();
    for number in 0..10 {
        store.append(&at(2), &[], &[Receipt { request_id: number.to_string(), result: vec![number; 1_000] }]).unwrap();
    }
    let kept: Vec<_> = (0..10)
        .filter_map(|number| store.receipt(&at(2), &number.to_string()).unwrap())
        .map(|result| result[0])
        .collect();
    assert_eq!(kept, [5, 6, 7, 8, 9]);
    store.delete("acme").unwrap();
    store.create(&at(0), &Tables::default()).unwrap();
    assert_eq!((store.receipt(&at(0), "9").unwrap(), users(&store).unwrap()), (None, (0, vec![])));
}

#[test]
fn damage_is_refused_or_touches_nothing_in_use() {
    let (folder, store) = store();
    let (path, expected) = (folder.path().join("store"), users(&store).unwrap());
    let as_after_a_crash = fs::read(&path).unwrap();
    drop(store);
    for whole in [as_after_a_crash, fs::read(&path).unwrap()] {
        let is_refused = |bytes: &[u8]| {
            fs::write(&path, bytes).unwrap();
            match Embedded::open(&path).and_then(|store| users(&store)) {
                Ok(found) => assert_eq!(found, expected),
                Err(StoreError::Damaged(_)) => return true,
                Err(error) => panic!("{error}"),
            }
            false
        };
        let flipped = |place: usize| [&whole[..place], &[whole[place] ^ 0x10], &whole[place + 1..]].concat();
        assert!(!is_refused(&whole));
        assert!([0, 5, 100, 4_096].into_iter().all(|length| is_refused(&whole[..length])));
        assert!(memchr::memmem::find_iter(&whole, "ben").filter(|place| is_refused(&flipped(*place))).count() > 0);
        for place in (0..320).step_by(9).chain((4_096..whole.len().min(100_000)).step_by(4_099)) {
            is_refused(&flipped(place));
            is_refused(&whole[..place]);
        }
    }
}

#[test]
fn a_file_that_is_no_store_of_this_format_is_refused() {
    let (folder, store) = store();
    let path = folder.path().join("store");
    assert!(matches!(Embedded::open(&path), Err(StoreError::Locked)));
    drop(store);
    let database = redb::Database::open(&path).unwrap();
    let transaction = database.begin_write().unwrap();
    transaction.open_table(redb::TableDefinition::<&str, u64>::new("grantd")).unwrap().insert("format", 2).unwrap();
    transaction.commit().unwrap();
    drop(database);
    assert!(Embedded::open(&path).err().unwrap().to_string().contains("has format 2"));
    fs::write(&path, "Id,Username\n".repeat(500)).unwrap();
    assert!(Embedded::open(&path).err().unwrap().to_string().contains("does not start as a store"));
    assert_eq!(fs::read_to_string(&path).unwrap(), "Id,Username\n".repeat(500));
}
