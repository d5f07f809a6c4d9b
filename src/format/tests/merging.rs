use super::*;

const ANA: (&str, &str) = ("a.csv", "User,Set\nana,S");

#[test]
fn a_reference_with_both_an_id_and_a_name_ties_the_two() {
    let org = org(&[
        (
            "a.csv",
            "AssigneeId,PermissionSetId\n005000000000002,0PS000000000001GAA",
        ),
        (
            "b.csv",
            "AssigneeId,Assignee.Username,PermissionSetId,PermissionSet.Name\n005000000000001,ana,0PS000000000001,Sales",
        ),
        SETS,
    ]);
    assert!(may(&org, "ana", "read Account") && may(&org, "005000000000002", "read Account"));
}

#[test]
fn with_a_user_table_an_assignee_must_be_in_it_and_active() {
    let users = (
        "u.csv",
        "Id,Username,IsActive\n1,ana,true\n2,ben,\n3,twin,true\n4,twin,true\n5,cold,true",
    );
    let assignments = (
        "a.csv",
        "AssigneeId,Set\n1,Sales\n2,Sales\n3,Sales\n5,Sales\neve,Sales",
    );
    let org = org(&[
        users,
        assignments,
        ("f.csv", "Username,IsFrozen\ncold,true"),
        SETS,
    ]);
    let allowed =
        ["ana", "ben", "twin", "3", "4", "cold", "eve"].map(|user| may(&org, user, "read Account"));
    assert_eq!(allowed, [true, false, false, true, false, false, false]);
    ["two users have one username", "a.csv:6: User \"eve\""]
        .iter()
        .for_each(|text| assert_warns(&org, text));
}

#[test]
fn where_files_disagree_the_limit_holds() {
    let org = org(&[
        ("a.csv", "Username,IsActive\nana,false\nben,true"),
        ("b.csv", "Username,IsActive\nana,true"),
        (
            "c.csv",
            "User,Set,PermissionSet.HasActivationRequired\nana,Sales,false\nben,Audit,true",
        ),
        SETS,
    ]);
    assert!(!may(&org, "ana", "read Account") && !may(&org, "ben", "ViewSetup"));
}

#[test]
fn a_frozen_login_that_cannot_be_matched_and_an_id_with_two_names_are_errors() {
    assert_refused(
        &[ANA, ("f.csv", "UserId,IsFrozen\n005000000000001,true")],
        "f.csv:2: cannot tell which user",
    );
    assert_refused(
        &[("u.csv", "Id,Username\n1,ana\n1,ben")],
        "u.csv:3: the id 1 belongs to both",
    );
}

#[test]
fn of_two_assignments_the_longer_holds_and_of_two_copies_the_stricter() {
    let rows = "Id,User,Set,Expires,IsRevoked\n1,ana,Sales,2020-01-01,false\n2,ana,Sales,,false\n\
        3,ben,Sales,,false\n3,ben,Sales,,true\n4,eve,Sales,2020-01-01,false\n5,eve,Sales,,true";
    let org = org(&[("a.csv", rows), SETS]);
    assert_eq!(
        ["ana", "ben", "eve"].map(|user| may(&org, user, "read Account")),
        [true, false, false]
    );
    assert_eq!(org.tables.len(Kind::PermissionSetAssignment), 3);
}

#[test]
fn a_user_holds_the_set_of_their_own_profile_alone() {
    let org = org(&[
        (
            "s.csv",
            "Id,Name,ProfileId,PermissionsOld,PermissionsNew\n0PS000000000001,X1,00e000000000001,true,false\n0PS000000000002,X2,00e000000000002,false,true",
        ),
        (
            "u.csv",
            "Username,IsActive,ProfileId\nana,true,00e000000000002\nben,true,",
        ),
        (
            "a.csv",
            "User,PermissionSetId\nana,0PS000000000001\nben,0PS000000000001",
        ),
    ]);
    assert!(may(&org, "ana", "New") && !may(&org, "ana", "Old") && may(&org, "ben", "Old"));
    assert_warns(&org, "contradicts the user's profile");
}

#[test]
fn rows_add_up_and_lose_what_lacks_a_dependency() {
    let rows = "Id,Parent.Name,SobjectType,Read,Edit,Delete\n1,S,Account,true,false,false\n1,S,account,false,true,false\n\
        1,S,Lead,true,false,true\n2,S,Case,false,false,false\n3,S,Log__b,true,false,true\n4,Gone,Case,true,false,false";
    let org = org(&[("o.csv", rows), ("PermissionSet.csv", "Name\nS"), ANA]);
    let questions = ["edit Account", "read Lead", "delete Lead", "delete Log__b"];
    assert_eq!(
        questions.map(|question| may(&org, "ana", question)),
        [true, true, false, true]
    );
    let ids: std::collections::HashSet<_> = org
        .tables
        .rows(Kind::ObjectPermissions)
        .map(|row| row.id())
        .collect();
    assert_eq!(
        (
            ids.len(),
            org.tables.len(Kind::ObjectPermissions),
            org.tables.len(Kind::EntityDefinition)
        ),
        (3, 3, 4)
    );
    ["o.csv:4: Delete on Lead", "o.csv:7: PermissionSet \"Gone\""]
        .iter()
        .for_each(|text| assert_warns(&org, text));
}

#[test]
fn an_implied_row_is_stored_only_where_nothing_explains_it() {
    let objects = "Id,Parent.Name,SobjectType,Read,Edit,ViewAllFields\n000000000000001,S,Lead,true,false,false\n\
        000000000000002,S,Case,true,true,false\n110000000000001,S,Account,true,false,true";
    let fields = "Id,Parent.Name,Field,Read\n000000000000003,S,Account.Phone,true\n000000000000004,S,Lead.Phone,true";
    let org = org(&[
        ("s.csv", "Name,PermissionsViewAllData\nS,true"),
        ("o.csv", objects),
        ("f.csv", fields),
        ANA,
    ]);
    assert_eq!(
        [Kind::ObjectPermissions, Kind::FieldPermissions].map(|kind| org.tables.len(kind)),
        [2, 1]
    );
    assert!(
        ["read Lead.Phone", "edit Case", "read Account.Phone"]
            .iter()
            .all(|question| may(&org, "ana", question))
    );
}

#[test]
fn one_sets_columns_may_come_in_several_files() {
    let files = [
        ("s1.csv", "Id,Name,PermissionsA\n0PS000000000001,S,true"),
        ("s2.csv", "Id,PermissionsB\n0PS000000000001,true"),
        ANA,
    ];
    assert!(may(&org(&files), "ana", "A") && may(&org(&files), "ana", "B"));
}

#[test]
fn an_exported_set_replaces_an_earlier_definition_and_a_bare_list_does_not() {
    let assigned = ("a.csv", "User,PermissionSetId\nana,0PS000000000001");
    assert!(may(
        &org(&[SETS, assigned, ("z.csv", "Id,Name\n0PS000000000001,Sales")]),
        "ana",
        "read Account"
    ));
    let replaced = org(&[
        SETS,
        assigned,
        ("z.csv", "Id,Name,PermissionsA\n0PS000000000001,Sales,true"),
    ]);
    assert!(may(&replaced, "ana", "A") && !may(&replaced, "ana", "read Account"));
    assert_warns(&replaced, "replaces an earlier one");
}

#[test]
fn a_bare_name_must_fit_one_set() {
    let sets =
        "sets: {a__S: {permissions: [A]}, b__S: {permissions: [B]}, a__T: {permissions: [T]}}";
    let org = org(&[
        ("s.yaml", sets),
        ("a.csv", "User,Set\nana,S\nana,T\nben,b__S"),
    ]);
    assert_eq!(
        [("ana", "A"), ("ana", "B"), ("ana", "T"), ("ben", "B")]
            .map(|(user, p)| may(&org, user, p)),
        [false, false, true, true]
    );
}

#[test]
fn a_setup_entity_is_named_by_its_table_or_known_by_its_id() {
    let rows = "Parent.Name,SetupEntityId,SetupEntityType\nS,0CP000000000001,CustomPermission\nS,01p000000000001,ApexClass";
    let names = "Id,DeveloperName,NamespacePrefix\n0CP000000000001,Approve,ns";
    let org = org(&[
        ("e.csv", rows),
        ("n.csv", names),
        ("PermissionSet.csv", "Name\nS"),
        ANA,
    ]);
    assert!(
        may(&org, "ana", "CustomPermission ns__Approve")
            && may(&org, "ana", "ApexClass 01p000000000001")
    );
}

#[test]
fn the_stricter_copy_of_an_assignment_holds_beside_another_record() {
    let table = |rows: &[(u8, bool)]| {
        let rows = rows
            .iter()
            .map(|(id, is_active)| format!("0Pa00000000000{id},ana,Sales,{is_active}\n"));
        format!("Id,User,Set,IsActive\n{}", rows.collect::<String>())
    };
    for rows in [
        [(1, false), (2, true), (2, false)],
        [(2, false), (1, false), (2, true)],
    ] {
        assert!(
            !may(
                &org(&[SETS, ("a.csv", &table(&rows))]),
                "ana",
                "read Account"
            ),
            "{rows:?}"
        );
    }
    assert!(may(
        &org(&[SETS, ("a.csv", &table(&[(2, true), (1, true), (2, false)]))]),
        "ana",
        "read Account"
    ));
    let org = imported(
        &[SETS, ("a.csv", "User,Set\nana,Sales")],
        &[("a.csv", &table(&[(2, true), (2, false)]))],
    );
    assert!(!may(&org, "ana", "read Account"));
}
