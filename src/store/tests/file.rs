//! What the embedded store does about its file.

use std::fs;

use super::*;

fn store() -> (TempDir, Embedded) {
    let folder = TempDir::new().unwrap();
    let store = Embedded::open(&folder.path().join("store")).unwrap();
    fill(&store);
    (folder, store)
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
        let flipped =
            |place: usize| [&whole[..place], &[whole[place] ^ 0x10], &whole[place + 1..]].concat();
        assert!(!is_refused(&whole));
        assert!(
            [0, 5, 100, 4_096]
                .into_iter()
                .all(|length| is_refused(&whole[..length]))
        );
        assert!(
            memchr::memmem::find_iter(&whole, "ben")
                .filter(|place| is_refused(&flipped(*place)))
                .count()
                > 0
        );
        for place in (0..320)
            .step_by(9)
            .chain((4_096..whole.len().min(100_000)).step_by(4_099))
        {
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
    assert!(matches!(
        redb::Database::open(&path),
        Err(redb::DatabaseError::DatabaseAlreadyOpen)
    ));
    drop(store);
    let database = redb::Database::open(&path).unwrap();
    assert!(matches!(Embedded::open(&path), Err(StoreError::Locked)));
    let transaction = database.begin_write().unwrap();
    transaction
        .open_table(redb::TableDefinition::<&str, u64>::new("grantd"))
        .unwrap()
        .insert("format", 2)
        .unwrap();
    transaction.commit().unwrap();
    drop(database);
    assert!(
        Embedded::open(&path)
            .err()
            .unwrap()
            .to_string()
            .contains("has format 2")
    );
    let mut of_a_later_redb = fs::read(&path).unwrap();
    [64, 192]
        .into_iter()
        .for_each(|version| of_a_later_redb[version] += 1);
    fs::write(&path, &of_a_later_redb).unwrap();
    assert!(
        Embedded::open(&path)
            .err()
            .unwrap()
            .to_string()
            .contains("of a later version")
    );
    assert!(fs::read(&path).unwrap() == of_a_later_redb);
    fs::write(&path, "Id,Username\n".repeat(500)).unwrap();
    assert!(
        Embedded::open(&path)
            .err()
            .unwrap()
            .to_string()
            .contains("does not start as a store")
    );
    assert_eq!(
        fs::read_to_string(&path).unwrap(),
        "Id,Username\n".repeat(500)
    );
}
