use std::collections::HashSet;

use super::*;
use crate::format::{Options, from_yaml, load};
use crate::model::schema::{assignment, component, group, muting_set, permission_set, user};
use crate::model::{Id, Record, Value};
use crate::tables::{Cell, Edit, TableBuilder};

fn sample() -> Tables {
    from_yaml(include_str!("../../../examples/org/org.yaml"))
        .unwrap()
        .tables
}

fn put(tables: &mut Tables, record: Record) -> Id {
    let kind = record.kind();
    let id = record
        .id()
        .cloned()
        .unwrap_or_else(|| Id::stable(kind, &[&tables.total().to_string()]));
    tables
        .apply(
            &Edit::Put(record.with(kind.id_column(), id.clone())),
            &mut Vec::new(),
        )
        .unwrap();
    id
}

fn exported(tables: &Tables, syntax: Syntax) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    write(tables, "default", 1, syntax, folder.path()).unwrap();
    folder
}

#[track_caller]
fn assert_loads_back(tables: &Tables) {
    for syntax in [Syntax::Csv, Syntax::Json] {
        let loaded = load(
            &[exported(tables, syntax).path().to_owned()],
            &Options::default(),
        );
        let loaded = loaded.unwrap_or_else(|error| panic!("{syntax:?}: {error}"));
        for kind in Kind::ALL {
            let [before, after] = [tables, &loaded.tables].map(|side| {
                side.rows(*kind)
                    .map(|row| row.record())
                    .collect::<HashSet<_>>()
            });
            let changed: Vec<_> = before.symmetric_difference(&after).take(4).collect();
            assert!(changed.is_empty(), "{syntax:?}: {changed:?}");
            assert_eq!(loaded.tables.len(*kind), tables.len(*kind));
        }
    }
}

#[test]
fn the_sample_org_loads_back() {
    assert_loads_back(&sample());
}

#[test]
fn an_empty_org_loads_back() {
    assert_loads_back(&Tables::default());
}

#[test]
fn licences_keep_what_they_rule_out_and_what_they_leave_unsaid() {
    let org = "licenses: {A: {allows: [ApiEnabled], excludes: [ViewSetup], objects: [Account]}, B: {objects: []}}";
    assert_loads_back(&from_yaml(org).unwrap().tables);
}

#[test]
fn any_text_loads_back() {
    let mut tables = sample();
    let texts = [
        "=1+1",
        "'=1",
        "'",
        "-",
        "@a",
        " =x ",
        "\tx",
        "a\r\nb\"c,d;e",
        "null",
        "#N/A",
        "true",
        "é\u{1b}[2J",
        " ",
    ];
    for (number, text) in texts.into_iter().enumerate() {
        let set = Record::new(Kind::PermissionSet).with(permission_set::NAME, format!("S{number}"));
        put(
            &mut tables,
            set.with(permission_set::LABEL, text)
                .with(permission_set::TYPE, "Regular"),
        );
    }
    let odd = Record::new(Kind::User)
        .with(user::ID, Id::new("-7"))
        .with(user::USERNAME, "+15550100");
    let odd = put(&mut tables, odd);
    let set = tables.named(Kind::PermissionSet, "Sales")[0].id();
    let link = Record::new(Kind::PermissionSetAssignment)
        .with(assignment::ASSIGNEE, odd)
        .with(assignment::SET, set);
    put(
        &mut tables,
        link.with(assignment::EXPIRATION_DATE, Value::Time(1_900_000_000_123)),
    );
    assert_loads_back(&tables);
    let sets = fs::read_to_string(
        exported(&tables, Syntax::Csv)
            .path()
            .join("PermissionSet.csv"),
    )
    .unwrap();
    assert!(sets.contains(",'=1+1,"), "{sets}");
}

#[test]
fn an_empty_muting_set_is_not_lost_and_a_lost_one_stays_lost() {
    let mut tables = sample();
    let sales = tables.named(Kind::PermissionSet, "Sales")[0].id();
    let muting = put(
        &mut tables,
        Record::new(Kind::MutingPermissionSet).with(muting_set::NAME, "Nothing"),
    );
    let named = |name| Record::new(Kind::PermissionSetGroup).with(group::NAME, name);
    let (whole, lost) = (
        put(&mut tables, named("Whole")),
        put(&mut tables, named("Lost").with(group::IS_MUTING_LOST, true)),
    );
    for (group, set) in [(&whole, &sales), (&whole, &muting), (&lost, &sales)] {
        let link =
            Record::new(Kind::PermissionSetGroupComponent).with(component::GROUP, group.clone());
        put(&mut tables, link.with(component::SET, set.clone()));
    }
    assert_loads_back(&tables);
}

#[test]
fn a_table_of_exactly_50000_rows_loads_back() {
    let mut classes = TableBuilder::new(Kind::ApexClass);
    for name in (0..50_000).map(|number| format!("C{number}")) {
        classes.push(&[
            Cell::Id(&Id::stable(Kind::ApexClass, &[&name])),
            Cell::Null,
            Cell::Text(&name),
        ]);
    }
    let folder = exported(&Tables::assemble([classes]), Syntax::Csv);
    assert_eq!(
        load(&[folder.path().to_owned()], &Options::default())
            .unwrap()
            .tables
            .len(Kind::ApexClass),
        50_000
    );
}

#[test]
fn an_export_that_lost_a_row_or_a_file_is_refused() {
    let folder = exported(&sample(), Syntax::Csv);
    let (logins, paths) = (
        folder.path().join("UserLogin.csv"),
        [folder.path().to_owned()],
    );
    let header = fs::read_to_string(&logins)
        .unwrap()
        .lines()
        .next()
        .unwrap()
        .to_owned();
    let refusal = || load(&paths, &Options::default()).err().unwrap().to_string();
    fs::write(&logins, header).unwrap();
    assert!(refusal().contains("UserLogin.csv"));
    fs::remove_file(&logins).unwrap();
    assert!(refusal().contains("UserLogin.csv"));
}

#[test]
fn an_export_replaces_nothing_and_leaves_no_draft() {
    let parent = tempfile::tempdir().unwrap();
    let folder = parent.path().join("backup");
    write(&sample(), "default", 1, Syntax::Csv, &folder).unwrap();
    assert!(matches!(
        write(&Tables::default(), "default", 2, Syntax::Csv, &folder),
        Err(ExportError::Occupied(_))
    ));
    assert_eq!(fs::read_dir(&parent).unwrap().count(), 1);
}

#[test]
fn the_columns_that_were_given_load_back_and_look_like_no_header() {
    let input = tempfile::tempdir().unwrap();
    let users = "Id,Username,IsActive\n0055g0000000001,ana,true\n";
    fs::write(input.path().join("User.csv"), users).unwrap();
    let loaded = load(&[input.path().to_owned()], &Options::default()).unwrap();
    assert_loads_back(&loaded.tables);
    let folder = exported(&loaded.tables, Syntax::Csv);
    let given = fs::read_to_string(folder.path().join("InputTable.csv")).unwrap();
    assert!(given.contains(",Id IsActive Username,"), "{given}");
}
