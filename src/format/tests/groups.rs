use super::*;

const MEMBER: (&str, &str) = (
    "s.csv",
    "Id,Name,PermissionsA,PermissionsB\n0PS000000000001,S,true,true",
);
const GROUP: (&str, &str) = ("g.csv", "Id,DeveloperName\n0PG000000000001,G");
const MUTING: (&str, &str) = (
    "m.csv",
    "Id,DeveloperName,PermissionsA,PermissionsB\n0QM000000000001,M,false,true",
);
const COMPONENTS: (&str, &str) = (
    "c.csv",
    "PermissionSetGroupId,PermissionSetId\n0PG000000000001,0PS000000000001\n0PG000000000001,0QM000000000001",
);
const ANA: (&str, &str) = (
    "a.csv",
    "User,PermissionSetId,PermissionSetGroupId\nana,0PS000000000002,0PG000000000001",
);
const AGGREGATE: (&str, &str) = (
    "s2.csv",
    "Id,Name,Type,PermissionSetGroupId\n0PS000000000002,G,Group,0PG000000000001",
);
const ITS_ROWS: (&str, &str) = (
    "o.csv",
    "ParentId,SobjectType,Read\n0PS000000000002,Lead,true",
);

fn answers(files: &[(&str, &str)]) -> [bool; 3] {
    let org = org(files);
    ["A", "B", "read Lead"].map(|question| may(&org, "ana", question))
}

#[test]
fn a_group_gives_nothing_when_its_muting_may_be_lost() {
    assert_eq!(
        answers(&[MEMBER, GROUP, MUTING, COMPONENTS, ANA]),
        [true, false, false]
    );
    let empty = ("m.csv", "Id,DeveloperName\n0QM000000000001,M");
    let by_name = (
        "c.csv",
        "PermissionSetGroup.DeveloperName,PermissionSet.Name\nG,S\nG,",
    );
    let vouched = (
        "g.csv",
        "Id,DeveloperName,IsMutingLost\n0PG000000000001,G,false",
    );
    for files in [
        &[MEMBER, GROUP, COMPONENTS, ANA][..],
        &[MEMBER, GROUP, empty, COMPONENTS, ANA],
        &[MEMBER, GROUP, MUTING, by_name, ANA],
        &[MEMBER, vouched, COMPONENTS, ANA],
    ] {
        assert_eq!(answers(files), [false; 3], "{files:?}");
        assert_warns(&org(files), "muting may have been lost");
    }
    assert_eq!(
        answers(&[MEMBER, vouched, empty, COMPONENTS, ANA]),
        [true, true, false]
    );
}

#[test]
fn a_row_without_a_parent_is_an_error_where_it_could_be_a_mute() {
    let rows = ("o.csv", "Parent.Name,SobjectType,Read\n,Lead,true");
    assert_refused(
        &[MEMBER, MUTING, rows],
        "o.csv:2: this row's parent is blank",
    );
    assert_warns(&org(&[MEMBER, rows]), "the reference is blank");
}

#[test]
fn a_muting_row_needs_no_dependency() {
    let rows = (
        "o.csv",
        "ParentId,SobjectType,Read,Edit\n0PS000000000001,Lead,true,true\n0QM000000000001,Lead,false,true",
    );
    let org = org(&[MEMBER, GROUP, MUTING, COMPONENTS, ANA, rows]);
    assert!(may(&org, "ana", "read Lead") && !may(&org, "ana", "edit Lead"));
}

#[test]
fn an_aggregate_decides_yields_when_empty_and_stands_in_for_an_absent_group() {
    assert_eq!(
        answers(&[MEMBER, GROUP, MUTING, COMPONENTS, ANA, AGGREGATE, ITS_ROWS]),
        [false, false, true]
    );
    assert_eq!(
        answers(&[MEMBER, GROUP, MUTING, COMPONENTS, ANA, AGGREGATE]),
        [true, false, false]
    );
    assert_eq!(answers(&[ANA, AGGREGATE, ITS_ROWS]), [false, false, true]);
    assert_eq!(
        answers(&[
            GROUP,
            ANA,
            ("s2.csv", "Id,Name\n0PS000000000002,G"),
            ITS_ROWS
        ]),
        [false, false, true]
    );
    assert_eq!(
        answers(&[
            GROUP,
            ("a.csv", "User,PermissionSetId\nana,0PS000000000002"),
            AGGREGATE,
            ITS_ROWS
        ]),
        [false, false, true]
    );
}

#[test]
fn a_set_may_share_its_name_with_an_aggregate() {
    let namesake = ("s.csv", "Id,Name,PermissionsA\n0PS000000000001,G,true");
    assert_eq!(
        answers(&[namesake, AGGREGATE, ITS_ROWS, ("a.csv", "User,Set\nana,G")]),
        [true, false, false]
    );
    assert_eq!(
        answers(&[
            namesake,
            AGGREGATE,
            ITS_ROWS,
            ("a.csv", "User,Group\nana,G")
        ]),
        [false, false, true]
    );
}

#[test]
fn an_import_that_changes_a_member_retires_the_stored_aggregate() {
    let base = org(&[MEMBER, GROUP, MUTING, COMPONENTS, ANA, AGGREGATE, ITS_ROWS]).tables;
    let options = Options {
        base: Some(base),
        ..Options::default()
    };
    assert!(may(
        &try_load(&[SETS], &options).unwrap(),
        "ana",
        "read Lead"
    ));
    let org = try_load(&[("s.yaml", "sets: {S: {permissions: [C]}}")], &options).unwrap();
    assert!(may(&org, "ana", "C") && !may(&org, "ana", "read Lead"));
}

#[test]
fn a_muting_table_that_lacks_a_members_flag_closes_the_group() {
    let short = (
        "m.csv",
        "Id,DeveloperName,PermissionsB\n0QM000000000001,M,true",
    );
    let files = [MEMBER, GROUP, short, COMPONENTS, ANA];
    assert_eq!(answers(&files), [false; 3]);
    assert_warns(
        &org(&files),
        "m.csv:2: \"G\" has \"M\", which says nothing of \"A\"",
    );
    assert_eq!(org(&[MEMBER, GROUP, MUTING, COMPONENTS]).warnings, []);
    let shown = (
        "s2.csv",
        "Id,Name,PermissionSetGroupId,PermissionsA\n0PS000000000002,G,0PG000000000001,true",
    );
    assert_eq!(
        answers(&[MEMBER, GROUP, short, COMPONENTS, ANA, shown]),
        [true, false, false]
    );

    assert!(!may(&imported(&files, &files), "ana", "A"));
    assert!(may(&imported(&files, &[MUTING, COMPONENTS]), "ana", "A"));
    assert!(may(
        &imported(
            &[MEMBER, GROUP, MUTING, COMPONENTS, ANA],
            &[MEMBER, COMPONENTS]
        ),
        "ana",
        "A"
    ));
}

#[test]
fn without_the_table_of_groups_one_that_has_components_needs_activation() {
    let files = [MEMBER, MUTING, COMPONENTS, ANA, AGGREGATE, ITS_ROWS];
    assert_eq!(answers(&files), [false; 3]);
    assert_warns(&org(&files), "the table of groups is not in the input");
    let snapshot = Snapshot::new(org(&files).tables, 0, 0);
    let read = Permission::Object {
        object: "Lead",
        access: ObjectAccess::Read,
    };
    assert!(
        snapshot
            .check("ana", read, &["G"], &Clock::system())
            .allowed()
    );

    let groups = (
        "g.csv",
        "Id,DeveloperName,HasActivationRequired\n0PG000000000001,G,false",
    );
    assert!(may(&imported(&files, &[groups]), "ana", "A"));
    assert!(may(
        &imported(&[MEMBER, GROUP, MUTING, COMPONENTS, ANA], &[COMPONENTS]),
        "ana",
        "A"
    ));
}

#[test]
fn a_closed_group_is_opened_by_its_mended_mute_and_not_by_its_components() {
    let slipped = "users: {ana: {groups: [G]}}\nsets: {S: {objects: {Lead: [read], Contact: [read]}}}\n\
        groups: {G: {sets: [S], mute: {objects: {Contat: [read]}}}}";
    let answers = |file| {
        let org = imported(&[("org.yaml", slipped)], &[file]);
        ["read Lead", "read Contact"].map(|question| may(&org, "ana", question))
    };
    let components = "PermissionSetGroup.DeveloperName,PermissionSet.Name\nG,S\nG,G_Muted";
    assert_eq!(
        answers(("PermissionSetGroupComponent.csv", components)),
        [false, false]
    );
    let mended = "groups: {G: {sets: [S], mute: {objects: {Contact: [read]}}}}";
    assert_eq!(answers(("org.yaml", mended)), [true, false]);
}

#[test]
fn a_slip_in_a_yaml_mute_closes_the_group() {
    let muting = |mute: &str, more: &str| {
        let yaml = "users: {ana: {groups: [G]}}\nsets: {S: {permissions: [A, ViewSetup], \
            objects: {Contact: [read], Bill__c: [read]}, fields: {Contact.Phone: [read]}}}";
        org(&[(
            "org.yaml",
            &format!("{yaml}\ngroups: {{G: {{sets: [S], mute: {{{mute}}}}}}}\n{more}"),
        )])
    };
    for (mute, meant) in [
        ("objects: {Contat: [read]}", "Contact"),
        ("objects: {Bill: [read]}", "Bill__c"),
        ("fields: {Contact.Phoen: [read, edit]}", "Contact.Phone"),
        ("permissions: [VeiwSetup]", "ViewSetup"),
    ] {
        assert!(!may(&muting(mute, ""), "ana", "A"), "{mute}");
        assert_warns(&muting(mute, ""), &format!("(did you mean \"{meant}\"?)"));
    }
    for (mute, more) in [
        ("objects: {Invoice__c: [read]}", ""),
        ("objects: {Bill2__c: [read]}", ""),
        ("objects: {Contact: [edit], Contract: [edit]}", ""),
        (
            "objects: {Contract: [read]}",
            "objects: {Contract: ordinary}",
        ),
    ] {
        assert!(may(&muting(mute, more), "ana", "A"), "{mute}");
    }
}

#[test]
fn metadata_may_mute_a_name_that_no_set_has_but_not_under_a_misspelt_element() {
    let muting = |entry: &str| format!("<MutingPermissionSet>{entry}</MutingPermissionSet>");
    let group = "<PermissionSetGroup><permissionSets>Sales</permissionSets>\
        <mutingPermissionSets>M</mutingPermissionSets></PermissionSetGroup>";
    let load = |element: &str, object: &str| {
        let other = "<userPermissions><name>B</name><enabled>true</enabled></userPermissions>";
        let xml = muting(&format!(
            "{other}<{element}><allowRead>1</allowRead><object>{object}</object></{element}>"
        ));
        org(&[
            SETS,
            ("G.permissionsetgroup", group),
            ("M.mutingpermissionset", &xml),
            ("a.csv", "User,Group\nana,G"),
        ])
    };
    assert!(may(
        &load("objectPermissions", "Acount"),
        "ana",
        "read Account"
    ));
    assert_warns(
        &load("objectPermissions", "Acount"),
        "\"Acount\" (did you mean \"Account\"?)",
    );
    assert!(!may(
        &load("OBJECTPERMISSIONS", "Account"),
        "ana",
        "read Account"
    ));
    for (entry, meant) in [
        (
            "<objectPermissions><alowDelete>true</alowDelete><object>A</object></objectPermissions>",
            "allowDelete",
        ),
        (
            "<classAcesses><apexClass>A</apexClass><enabled>true</enabled></classAcesses>",
            "classAccesses",
        ),
    ] {
        assert_refused(
            &[("M.mutingpermissionset", &muting(entry))],
            &format!("did you mean <{meant}>?"),
        );
    }
}

#[test]
fn a_damaged_id_loses_no_mute_and_thaws_nobody() {
    let rows = (
        "o.csv",
        "ParentId,SobjectType,Read\n0qm000000000001gaa,Lead,true",
    );
    assert_refused(
        &[MEMBER, MUTING, rows],
        "o.csv:2: this row's parent is blank, damaged",
    );
    let users = ("u.csv", "Id,Username,IsActive\n0053h000002xQ5sAAE,ana,true");
    let login = ("l.csv", "UserId,IsFrozen\n0053H000002XQ5SAAE,true");
    assert_refused(&[users, login], "l.csv:2: cannot tell which user");
}

#[test]
fn rows_nested_under_sets_say_nothing_of_what_is_muted() {
    let nested = (
        "s.csv",
        "Id,Name,PermissionsA,ObjectPerms.records.0.SobjectType,ObjectPerms.records.0.PermissionsRead\n\
        0PS000000000001,S,true,Lead,true",
    );
    assert_eq!(
        answers(&[nested, GROUP, MUTING, COMPONENTS, ANA]),
        [false; 3]
    );
    assert_warns(
        &org(&[nested, GROUP, MUTING, COMPONENTS, ANA]),
        "whose rows need tables of ObjectPermissions",
    );
    let whole = [
        nested,
        GROUP,
        MUTING,
        COMPONENTS,
        ANA,
        ("ObjectPermissions.csv", ""),
    ];
    assert_eq!(answers(&whole), [true, false, true]);
    assert!(may(&imported(&whole, &[MUTING]), "ana", "read Lead"));
    let partial = [nested, GROUP, MUTING, COMPONENTS, ANA];
    assert!(!may(&imported(&partial, &partial), "ana", "read Lead"));
}
