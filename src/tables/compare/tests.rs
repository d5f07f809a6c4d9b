use super::*;
use crate::model::Record;
use crate::model::schema::user;

fn tables_of(records: impl IntoIterator<Item = Record>) -> Tables {
    let mut tables = Tables::default();
    for record in records {
        tables.apply(&Edit::Put(record), &mut Vec::new()).unwrap();
    }
    tables
}

fn user(id: &str, name: &str) -> Record {
    Record::new(Kind::User)
        .with(user::ID, Id::new(id))
        .with(user::USERNAME, name)
}

#[test]
fn only_what_differs_becomes_an_edit_whatever_the_order() {
    let old = tables_of([user("a", "ana"), user("b", "ben"), user("c", "cy")]);
    let new = tables_of([user("d", "di"), user("c", "Cy"), user("a", "ana")]);
    let expected = vec![
        Edit::Put(user("d", "di")),
        Edit::Put(user("c", "Cy")),
        Edit::Delete(Kind::User, Id::new("b")),
    ];
    assert_eq!(old.edits_to(&new, 3), Some(expected));
    assert_eq!(old.edits_to(&new, 2), None);
    assert_eq!(old.edits_to(&old, 0), Some(vec![]));
}

#[test]
fn an_id_that_gains_its_suffix_is_a_difference() {
    let old = tables_of([user("005000000000001", "ana")]);
    let new = tables_of([user("005000000000001AAA", "ana")]);
    assert_eq!(old.edits_to(&new, 9).unwrap().len(), 1);
}

#[test]
fn records_that_refer_to_their_own_kind_come_and_go_even_in_a_cycle() {
    let columns = Kind::ALL.iter().flat_map(|kind| kind.columns());
    let columns: Vec<_> = columns
        .filter(|column| column.targets().contains(&column.kind))
        .collect();
    assert!(!columns.is_empty());
    for column in columns {
        let kind = column.kind;
        let id = |name| Id::stable(kind, &[name]);
        let bare = |name| Record::new(kind).with(kind.id_column(), id(name));
        let linked = |name, to| bare(name).with(column, id(to));
        let records = ["a", "b", "c"].map(bare);
        let links = [linked("a", "b"), linked("b", "a"), linked("c", "c")];
        let cyclic = tables_of(records.into_iter().chain(links));
        let empty = Tables::default();
        for (old, new) in [(&empty, &cyclic), (&cyclic, &empty)] {
            let mut edited = old.clone();
            for edit in old.edits_to(new, 9).unwrap() {
                edited.apply(&edit, &mut Vec::new()).unwrap();
            }
            assert_eq!(edited.digest(), new.digest(), "{kind}.{}", column.name);
        }
    }
}
