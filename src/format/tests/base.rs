use super::*;

fn sample() -> Loaded {
    load(&["examples/org".into()], &Options::default()).unwrap()
}

fn import(files: &[(&str, &str)]) -> Loaded {
    try_load(
        files,
        &Options {
            base: Some(sample().tables),
            ..Options::default()
        },
    )
    .unwrap()
}

#[test]
fn an_import_that_says_nothing_new_changes_nothing() {
    assert_eq!(
        records(&import(&[("org.yaml", "users: {}")])),
        records(&sample())
    );
    let again = import(&[(
        "org.yaml",
        &fs::read_to_string("examples/org/org.yaml").unwrap(),
    )]);
    assert_eq!(
        (records(&again), again.warnings),
        (records(&sample()), vec![])
    );
}

#[test]
fn a_record_with_the_same_name_is_updated_and_keeps_its_id() {
    let org = import(&[
        (
            "u.csv",
            "Id,Username,IsActive,Profile.Name\n005000000000001,GUS@example.com,true,System Administrator",
        ),
        (
            "a.csv",
            "AssigneeId,PermissionSet.Name\n005000000000001,Merchandise_Manager",
        ),
    ]);
    assert!(
        may(&org, "gus@example.com", "ModifyAllData")
            && may(&org, "gus@example.com", "ApexClass InventoryService")
    );
    assert!(!may(&org, "gus@example.com", "ActivitiesAccess"));
    let ids = |org: &Loaded| {
        org.tables
            .rows(Kind::User)
            .map(|user| user.id())
            .collect::<Vec<_>>()
    };
    assert_eq!(ids(&org), ids(&sample()));
}

#[test]
fn a_row_updates_the_columns_that_it_has() {
    let org = import(&[
        (
            "o.csv",
            "Parent.Name,SobjectType,PermissionsEdit\nSales,Account,false",
        ),
        (
            "f.csv",
            "Parent.Name,Field,Read,Edit\nSales,Account.Phone,false,false",
        ),
        ("a.csv", "User,Set\nchloe@example.com,Auditor"),
    ]);
    let questions = ["create Account", "edit Account", "read Account.Phone"];
    assert_eq!(
        questions.map(|question| may(&org, "ana@example.com", question)),
        [true, false, false]
    );
    assert!(!may(&org, "chloe@example.com", "ViewAllData"));
}

#[test]
fn a_whole_definition_replaces_the_rows_and_keeps_the_assignments() {
    let org = import(&[(
        "s.yaml",
        "sets: {Sales: {objects: {Case: [read]}}}\ngroups: {Store_Team: {sets: [Auditor]}}",
    )]);
    let questions = ["read Case", "read Lead", "ApiEnabled"];
    assert_eq!(
        questions.map(|question| may(&org, "ana@example.com", question)),
        [true, false, false]
    );
    assert!(
        may(&org, "ben@example.com", "ViewAllData")
            && !may(&org, "ben@example.com", "edit Merchandise__c")
    );
}
