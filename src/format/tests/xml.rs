use super::*;

const OBJECT: &str =
    "<object>Account</object><allowRead>true</allowRead><allowEdit>true</allowEdit>";
const FIELD: &str =
    "<field>Account.Parent</field><readable>true</readable><editable>false</editable>";
const PERMISSION: &str = "<name>ApiEnabled</name><enabled>true</enabled>";
const CLASS: &str = "<apexClass>ns__Billing</apexClass><enabled>true</enabled>";
const ANA: (&str, &str) = ("a.csv", "Assignee.Username,PermissionSet.Name\nana,S");

fn tag(name: &str, content: &str) -> String {
    format!("<{name}>{content}</{name}>")
}

fn entries() -> [String; 4] {
    [
        tag("objectPermissions", OBJECT),
        tag("fieldPermissions", FIELD),
        tag("userPermissions", PERMISSION),
        tag("classAccesses", CLASS),
    ]
}

#[test]
fn a_decomposed_set_is_its_whole_file() {
    let label = tag("label", "R&amp;D");
    let whole = org(&[
        (
            "permissionsets/S.permissionset",
            &tag("PermissionSet", &(entries().concat() + &label)),
        ),
        ANA,
    ]);
    for question in [
        "edit Account",
        "read Account.ParentId",
        "ApiEnabled",
        "ApexClass ns__Billing",
    ] {
        assert!(may(&whole, "ana", question), "{question}");
    }
    assert!(records(&whole).concat().contains("R&D"));
    let head = tag("PermissionSet", &label);
    let by_entry = org(&[
        ("S/S.permissionset-meta.xml", &head),
        (
            "S/objectPermissions/Account.objectPermission-meta.xml",
            &tag("ObjectPermission", OBJECT),
        ),
        (
            "S/fieldPermissions/Account.Parent.fieldPermission-meta.xml",
            &tag("FieldPermission", FIELD),
        ),
        (
            "S/userPermissions/ApiEnabled.userPermission-meta.xml",
            &tag("UserPermission", PERMISSION),
        ),
        (
            "S/classAccesses/Billing.classAccess-meta.xml",
            &tag("ClassAccess", CLASS),
        ),
        ANA,
    ]);
    let by_object = org(&[
        ("S/S.permissionset-meta.xml", &head),
        (
            "S/objectSettings/Account.objectSettings-meta.xml",
            &tag("PermissionSet", &entries()[..2].concat()),
        ),
        (
            "S/S.userPermissions-meta.xml",
            &tag("PermissionSet", &entries()[2]),
        ),
        (
            "S/S.classAccess-meta.xml",
            &tag("PermissionSet", &entries()[3]),
        ),
        ANA,
    ]);
    assert_eq!(
        [records(&by_entry), records(&by_object)],
        [records(&whole), records(&whole)]
    );
}

#[test]
fn a_profiles_name_comes_from_its_file() {
    let profile = tag("Profile", &entries().concat());
    let users =
        "Username,IsActive,Profile.Name\nana,true,System Administrator\nben,true,Custom: Sales";
    let org = org(&[
        ("Admin.profile-meta.xml", &profile),
        ("Custom%3A Sales.profile", &profile),
        ("u.csv", users),
    ]);
    assert!(may(&org, "ana", "edit Account") && may(&org, "ben", "edit Account"));
}

#[test]
fn field_metadata_says_which_fields_follow_their_object_and_can_be_written() {
    let granted = |field: &str| {
        tag(
            "fieldPermissions",
            &format!(
                "<field>Account.{field}</field><readable>true</readable><editable>true</editable>"
            ),
        )
    };
    let denied = tag(
        "fieldPermissions",
        "<field>Account.Named__c</field><readable>false</readable>",
    );
    let required = tag("CustomField", "<required>true</required>");
    let org = org(&[
        (
            "S.permissionset",
            &tag(
                "PermissionSet",
                &[entries()[0].clone(), granted("Sum__c"), denied].concat(),
            ),
        ),
        ("objects/Account/fields/Code__c.field-meta.xml", &required),
        ("objects/Account/fields/Named__c.field-meta.xml", &required),
        (
            "objects/Account/fields/Name.field-meta.xml",
            "<CustomField/>",
        ),
        (
            "objects/Account.object",
            &tag(
                "CustomObject",
                "<fields><fullName>Sum__c</fullName><formula>1</formula></fields>",
            ),
        ),
        ANA,
    ]);
    let questions = [
        "edit Account.Code__c",
        "edit Account.Name",
        "read Account.Sum__c",
        "edit Account.Sum__c",
        "read Account.Named__c",
    ];
    assert_eq!(
        questions.map(|question| may(&org, "ana", question)),
        [true, true, true, false, false]
    );
}

#[test]
fn a_group_gives_its_members_less_what_it_mutes() {
    let members = "<permissionSets>S</permissionSets><permissionSets>force__X</permissionSets><mutingPermissionSets>M</mutingPermissionSets>";
    let (set, group) = (
        tag("PermissionSet", &entries().concat()),
        tag("PermissionSetGroup", members),
    );
    let muting = tag("MutingPermissionSet", &entries()[2]);
    let files = [
        ("S.permissionset", &*set),
        ("G.permissionsetgroup", &group),
        ("a.csv", "User,Group\nana,G"),
        ("M.mutingpermissionset", &muting),
    ];
    let whole = org(&files);
    assert!(may(&whole, "ana", "edit Account") && !may(&whole, "ana", "ApiEnabled"));
    assert_warns(&whole, "force__X");
    assert!(!may(&org(&files[..3]), "ana", "edit Account"));
}

#[test]
fn damaged_xml_is_refused_with_its_line() {
    for (text, expected) in [
        (
            "<PermissionSet>\n<label>S</label>\n",
            "S.permissionset:3: invalid XML: it ends inside <PermissionSet>",
        ),
        ("", "it is empty"),
        (
            "<PermissionSet>\n<hasActivationRequired>ture</hasActivationRequired></PermissionSet>",
            "S.permissionset:2: ",
        ),
        (
            "<PermissionSet><hasActivationRequierd/></PermissionSet>",
            "did you mean <hasActivationRequired>?",
        ),
        ("<!DOCTYPE x [<!ENTITY a 'b'>]><PermissionSet/>", "DOCTYPE"),
        (&"<a>".repeat(40), "nested more than 32"),
    ] {
        assert_refused(&[("S.permissionset", text)], expected);
    }
}

#[test]
fn an_unreadable_flag_grants_nothing_and_is_an_error_in_a_mute() {
    let entry = tag(
        "userPermissions",
        "<name>ApiEnabled</name><enabled>ture</enabled>",
    );
    let org = org(&[("S.permissionset", &tag("PermissionSet", &entry)), ANA]);
    assert!(!may(&org, "ana", "ApiEnabled"));
    assert_warns(&org, "S.permissionset:1: <enabled> is \"ture\"");
    assert_refused(
        &[("M.mutingpermissionset", &tag("MutingPermissionSet", &entry))],
        "neither true nor false",
    );
}

#[test]
fn a_table_in_xml_is_never_skipped_in_silence() {
    for root in ["queryResult", "QueryResult", "Workbook"] {
        let table = format!("<{root}><records><IsFrozen>true</IsFrozen></records></{root}>");
        assert_refused(&[("prod_UserLogin.xml", &table), SETS], "is a table in XML");
        assert_warns(
            &org(&[("result.xml", &table), SETS]),
            "a table in XML is skipped",
        );
    }
}
