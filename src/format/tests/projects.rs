//! Salesforce projects: their namespace, their `.forceignore`, and profiles in several files.

use super::*;

const PROJECT: (&str, &str) = (
    "sfdx-project.json",
    r#"{"packageDirectories": [{"path": "a"}, {"path": "b"}], "namespace": "acme"}"#,
);
const CLERK: (&str, &str) = (
    "users.csv",
    "Username,IsActive,Profile.Name\nana,true,Clerk\n",
);
const ASSIGNED: (&str, &str) = ("a.csv", "Assignee.Username,PermissionSet.Name\nana,S\n");

fn object(name: &str, flags: &str) -> String {
    let mut entry = format!("<objectPermissions><object>{name}</object>");
    for (flag, state) in flags.split(' ').filter_map(|flag| flag.split_once('=')) {
        entry += &format!("<allow{flag}>{state}</allow{flag}>");
    }
    entry + "</objectPermissions>"
}

fn root(name: &str, entries: &str) -> String {
    format!("<{name}>{entries}</{name}>")
}

#[test]
fn ignored_metadata_is_left_out() {
    let real = root("PermissionSet", &object("Case", "Read=true"));
    let copy = root("PermissionSet", &object("Case", "Read=true Edit=true"));
    for patterns in [
        "b/**/S.permissionset-meta.xml",
        "# tests\r\nB\\\r\n*.csv\r\n",
        "b\n!b/x/S*",
        "*.xml\n!/a/**",
    ] {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in [PROJECT, ASSIGNED, (".forceignore", patterns)] {
            write(folder.path(), name, content);
        }
        write(folder.path(), "a/x/S.permissionset-meta.xml", &real);
        write(folder.path(), "b/x/S.permissionset-meta.xml", &copy);
        let loaded = load(&[folder.path().into()], &Options::default()).unwrap();
        assert!(
            may(&loaded, "ana", "read Case") && !may(&loaded, "ana", "edit Case"),
            "{patterns}"
        );
        assert_eq!(loaded.warnings, []);
        assert!(
            loaded.notes[0]
                .to_string()
                .contains("b/x/S.permissionset-meta.xml")
        );
    }
}

#[test]
fn a_folder_inside_a_project_obeys_its_forceignore() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), PROJECT.0, PROJECT.1);
    write(folder.path(), ".forceignore", "/a/scratch");
    write(folder.path(), "a/main/S.permissionset", "<PermissionSet/>");
    write(
        folder.path(),
        "a/scratch/T.permissionset",
        "<PermissionSet/>",
    );
    for (path, set) in [("a", "S"), ("a/scratch", "T")] {
        let tables = load(&[folder.path().join(path)], &Options::default())
            .unwrap()
            .tables;
        assert_eq!(
            Vec::from_iter(tables.rows(Kind::PermissionSet).map(|row| row.name())),
            [set]
        );
    }
}

#[test]
fn a_projects_own_names_are_one_with_and_without_its_namespace() {
    let field = "<fieldPermissions><field>acme__Deal__c.acme__Total__c</field><readable>true</readable>\
                 <editable>true</editable></fieldPermissions>";
    let entries = object("%%%NAMESPACE%%%Deal__c", "Read=true Edit=true")
        + &object("other__Deal__c", "Read=true")
        + field;
    let loaded = org(&[
        PROJECT,
        (
            "a.csv",
            "Assignee.Username,PermissionSetGroup.DeveloperName,PermissionSetGroup.NamespacePrefix\nana,G,acme\n",
        ),
        (
            "a/___NAMESPACE___S.permissionset",
            &root("PermissionSet", &entries),
        ),
        (
            "a/objects/Deal__c/fields/Total__c.field-meta.xml",
            "<CustomField><formula>1</formula></CustomField>",
        ),
        (
            "b/G.permissionsetgroup",
            &root(
                "PermissionSetGroup",
                "<permissionSets>acme__S</permissionSets>",
            ),
        ),
    ]);
    assert_eq!(loaded.warnings, []);
    assert!(may(&loaded, "ana", "edit Deal__c") && may(&loaded, "ana", "read Deal__c.Total__c"));
    assert!(!may(&loaded, "ana", "edit Deal__c.Total__c"));
    assert!(
        may(&loaded, "ana", "read other__Deal__c") && !may(&loaded, "ana", "edit other__Deal__c")
    );
}

#[test]
fn the_files_of_one_profile_add_up_and_a_later_false_wins() {
    let permission = |state| {
        format!(
            "<userPermissions><name>ApiEnabled</name><enabled>{state}</enabled></userPermissions>"
        )
    };
    let first = object("Case", "Read=true Edit=true Create=true")
        + &object("Lead", "Read=true")
        + &permission(true);
    let second = object("Case", "Edit=false") + &object("Order", "Read=true") + &permission(false);
    let first = root("Profile", &first);
    let second = root("Profile", &second);
    let files = [
        PROJECT,
        CLERK,
        ("a/Clerk.profile", &first),
        ("b/Clerk.profile", &second),
    ];
    let loaded = org(&files);
    assert_eq!(loaded.warnings, []);
    assert_eq!(loaded.overlay_profiles, ["Clerk"]);
    for allowed in ["create Case", "read Lead", "read Order"] {
        assert!(may(&loaded, "ana", allowed), "{allowed}");
    }
    assert!(!may(&loaded, "ana", "edit Case") && !may(&loaded, "ana", "ApiEnabled"));
    assert!(
        loaded.notes[0]
            .to_string()
            .contains("\"Clerk\" has no fieldPermissions")
    );

    let with_yaml = org(&[&files[..], &[("z.yaml", "profiles: {Clerk: {}}")]].concat());
    assert!(!may(&with_yaml, "ana", "read Lead"));
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in &files[1..] {
        write(folder.path(), name, content);
    }
    let paths = ["users.csv", "a", "b"].map(|path| folder.path().join(path));
    let later_path = load(&paths, &Options::default()).unwrap();
    assert!(may(&later_path, "ana", "read Order") && !may(&later_path, "ana", "read Lead"));
}

#[test]
fn a_decomposed_profile_is_all_of_its_parts() {
    let loaded = org(&[
        CLERK,
        ("profiles/Clerk/Clerk.profile-meta.xml", "<Profile/>"),
        (
            "profiles/Clerk/objectPermissions/Case.objectPermissions-meta.xml",
            &object("Case", "Read=true"),
        ),
        (
            "profiles/Clerk/objectPermissions/Lead.xml",
            &root("Profile", &object("Lead", "Read=true")),
        ),
        (
            "profiles/Clerk/layouts/Case.layoutAssignment-meta.xml",
            "<layoutAssignments><layout>L</layout></layoutAssignments>",
        ),
    ]);
    assert!(may(&loaded, "ana", "read Case") && may(&loaded, "ana", "read Lead"));
    assert_eq!(loaded.tables.len(Kind::Profile), 1);
    assert_eq!(loaded.warnings, []);
}

#[test]
fn no_part_vanishes_in_silence() {
    let head = (
        "permissionsets/S/S.permissionset-meta.xml",
        "<PermissionSet/>",
    );
    for part in [
        "permissionsets/S/x/Case.objectPermission-meta.xml",
        "profiles/P/Case.objectSettings-meta.xml",
    ] {
        let nameless = object("Case", "Read=true").replace("objectPermissions", "");
        assert_refused(&[head, (part, &nameless)], "an element has no name");
        let loaded = org(&[
            head,
            (part, "<undefined><allowRead>true</allowRead></undefined>"),
        ]);
        assert!(loaded.skipped[0].to_string().contains(part));
    }
    let mute = (
        "mutingpermissionsets/M/Case.objectPermission-meta.xml",
        "<objectPermissions/>",
    );
    assert_refused(&[head, mute], "is a part of a muting set");
}

#[test]
fn a_standard_profile_goes_by_its_name_and_by_that_of_its_file() {
    let reads = root("Profile", &object("Case", "Read=true"));
    let users = (
        "users.csv",
        "Username,IsActive,Profile.Name\nana,true,Standard Platform User\nben,true,StandardAul\n",
    );
    let loaded = org(&[users, ("StandardAul.profile", &reads)]);
    assert!(may(&loaded, "ana", "read Case") && may(&loaded, "ben", "read Case"));

    let custom = org(&[(
        "Partner.profile",
        "<Profile><custom>true</custom></Profile>",
    )]);
    assert_eq!(custom.overlay_profiles, ["Partner"]);

    let stored = (
        "org.yaml",
        "{users: {ana: {profile: ReadOnly}}, profiles: {ReadOnly: {objects: {Case: [read]}}}}",
    );
    let revoked = imported(&[stored], &[("ReadOnly.profile", "<Profile/>")]);
    assert!(!may(&revoked, "ana", "read Case"));
    assert_eq!(revoked.tables.len(Kind::Profile), 1);
}

#[test]
fn a_custom_tab_is_no_table() {
    let tab = "<?xml version=\"1.0\"?>\n<CustomTab><label>Users</label></CustomTab>";
    assert_eq!(
        org(&[SETS, ("tabs/Deal__c.tab", tab), ("Users.tab", tab)]).warnings,
        []
    );
}
