use super::*;
use crate::model::FieldAccess;
use crate::model::schema::{entity_access, field_permissions};

fn row(parent: Json, column: &str, subject: &str, flags: &str) -> Json {
    let mut fields = json!({"Parent": parent, column: subject});
    flags
        .split_whitespace()
        .for_each(|flag| fields[format!("Permissions{flag}")] = true.into());
    fields
}

fn object(name: &str, flags: &str) -> Json {
    row(json!({"Name": "Sales"}), "SobjectType", name, flags)
}

fn field(name: &str, flags: &str) -> Json {
    row(json!({"Name": "Sales"}), "Field", name, flags)
}

#[test]
fn a_permission_needs_its_dependencies() {
    let mut org = Trial::new();
    for (flags, words) in [
        ("Create", "Create on Account depends on Read"),
        ("Edit", "depends on Read"),
        ("ViewAllRecords", "depends on Read"),
        ("ViewAllFields", "depends on Read"),
        ("Read Delete", "Delete on Account depends on Edit"),
        (
            "Read Edit ModifyAllRecords",
            "depends on Delete, ViewAllRecords",
        ),
    ] {
        refused(
            org.create("ObjectPermissions", object("Account", flags)),
            BAD_PERMISSION,
            words,
        );
    }
    org.create("ObjectPermissions", object("Log__b", "Read Delete"))
        .unwrap();
    let all = org
        .create(
            "ObjectPermissions",
            object(
                "Account",
                "Read Edit Delete ViewAllRecords ModifyAllRecords",
            ),
        )
        .unwrap();
    refused(
        org.update(
            "ObjectPermissions",
            json!({"Id": all.id, "PermissionsRead": false}),
        ),
        BAD_PERMISSION,
        "Read",
    );
    let error = refused(
        org.create("FieldPermissions", field("Account.Phone", "Edit")),
        BAD_PERMISSION,
        "depends on Read",
    );
    assert_eq!(error.fields, ["PermissionsRead", "PermissionsEdit"]);
}

#[test]
fn muting_rows_are_not_held_to_the_rules_for_grants() {
    let (mut org, mute) = (Trial::new(), json!({"DeveloperName": "Mute"}));
    org.create(
        "ObjectPermissions",
        row(mute.clone(), "SobjectType", "Account", "Delete"),
    )
    .unwrap();
    org.create(
        "FieldPermissions",
        row(mute, "Field", "Account.Phone", "Edit"),
    )
    .unwrap();
}

#[test]
fn no_access_is_no_record() {
    let mut org = Trial::new();
    org.assign("ana", "Sales").unwrap();
    refused(
        org.create("ObjectPermissions", object("Account", "")),
        BAD_PERMISSION,
        "no access is no record",
    );
    assert_eq!(
        org.upsert("FieldPermissions", field("Account.Phone", ""))
            .unwrap()
            .effect,
        Effect::Unchanged
    );
    let id = org.grant_read("Sales", "Account").unwrap().id;
    assert!(org.reads("ana", "Account"));
    assert_eq!(
        org.update(
            "ObjectPermissions",
            json!({"Id": id, "PermissionsRead": false})
        )
        .unwrap()
        .effect,
        Effect::Deleted
    );
    assert!(!org.reads("ana", "Account"));
    assert_eq!(
        org.count(Kind::ObjectPermissions) + org.count(Kind::FieldPermissions),
        0
    );
}

#[test]
fn field_rows_go_by_the_facts_that_checks_go_by() {
    let mut org = Trial::new();
    for name in ["Account.Id", "Account.Owner", "Opportunity.StageName"] {
        refused(
            org.create("FieldPermissions", field(name, "Read")),
            BAD_PERMISSION,
            "takes no field permissions",
        );
    }
    org.create(
        "EntityParticle",
        json!({"FullName": "Account.Score__c", "IsCreatable": false, "IsUpdatable": false}),
    )
    .unwrap();
    refused(
        org.create("FieldPermissions", field("Account.Score__c", "Read Edit")),
        BAD_PERMISSION,
        "nobody can write",
    );
    org.create("FieldPermissions", field("Account.Score__c", "Read"))
        .unwrap();
    refused(
        org.create("FieldPermissions", field("Phone", "Read")),
        BAD_PERMISSION,
        "Object.Field",
    );
    refused(
        org.grant_read("Sales", "Task"),
        BAD_PERMISSION,
        "takes no object permissions",
    );
}

#[test]
fn a_lookup_is_one_field_under_both_spellings() {
    let mut org = Trial::new();
    let first = org
        .create("FieldPermissions", field("Contact.Account", "Read"))
        .unwrap();
    assert_eq!(
        org.value(&first, field_permissions::OBJECT),
        "Contact".into()
    );
    refused(
        org.create("FieldPermissions", field("contact.AccountId", "Read")),
        DUPLICATE,
        &first.id,
    );
    let mut mismatched = field("Contact.Phone", "Read");
    mismatched["SobjectType"] = "Account".into();
    refused(
        org.create("FieldPermissions", mismatched),
        BAD_PERMISSION,
        "is Contact",
    );
    org.assign("ana", "Sales").unwrap();
    org.grant_read("Sales", "Contact").unwrap();
    let permission = Permission::Field {
        object: "Contact",
        field: "AccountId",
        access: FieldAccess::Read,
    };
    assert!(org.holds("ana", permission));
    org.delete("FieldPermissions", field("Contact.Account", ""))
        .unwrap();
    assert!(!org.holds("ana", permission));
}

#[test]
fn a_setup_entity_is_found_by_name_and_type_and_takes_its_rows_along() {
    let mut org = Trial::new();
    for kind in ["ApexClass", "ApexPage"] {
        org.create(kind, json!({"Name": "Billing"})).unwrap();
    }
    let mut fields = json!({"Parent": {"Name": "Sales"}, "SetupEntity": {"Name": "Billing"}});
    assert_eq!(
        org.create("SetupEntityAccess", fields.clone())
            .unwrap_err()
            .code,
        "DUPLICATE_EXTERNAL_ID"
    );
    fields["SetupEntityType"] = "apexpage".into();
    let access = org.create("SetupEntityAccess", fields).unwrap();
    assert_eq!(
        org.value(&access, entity_access::ENTITY_TYPE),
        "ApexPage".into()
    );
    org.delete("ApexPage", json!({"Name": "Billing"})).unwrap();
    assert_eq!(org.count(Kind::SetupEntityAccess), 0);
}

#[test]
fn a_set_goes_with_its_rows_once_nothing_uses_it() {
    let (mut org, sales) = (Trial::new(), json!({"Name": "Sales"}));
    org.grant_read("Sales", "Account").unwrap();
    org.create("FieldPermissions", field("Account.Phone", "Read"))
        .unwrap();
    refused(
        org.delete("EntityParticle", json!({"FullName": "Account.Phone"})),
        IN_USE,
        "FieldPermissions",
    );
    let link = org.assign("ana", "Sales").unwrap();
    refused(
        org.delete("PermissionSet", sales.clone()),
        IN_USE,
        "assigned, as it is to User \"ana\"",
    );
    org.delete("PermissionSetAssignment", json!({"Id": link.id}))
        .unwrap();
    let link = org.add_to_team(sales.clone()).unwrap();
    refused(
        org.delete("PermissionSet", sales.clone()),
        IN_USE,
        "in PermissionSetGroup \"Team\"",
    );
    org.delete("PermissionSetGroupComponent", json!({"Id": link.id}))
        .unwrap();
    org.delete("PermissionSet", sales).unwrap();
    assert_eq!(
        [
            Kind::PermissionSet,
            Kind::ObjectPermissions,
            Kind::FieldPermissions
        ]
        .map(|kind| org.count(kind)),
        [0; 3]
    );
}

#[test]
fn deleting_the_last_row_of_a_products_own_note_leaves_it_closed() {
    let mut org = Trial::new();
    let reads_notes = |org: &Trial| {
        let permission = Permission::Object {
            object: "Note",
            access: ObjectAccess::Read,
        };
        org.0
            .check("ana", permission, &[""; 0], &Clock::at(NOW))
            .allowed()
    };
    assert!(reads_notes(&org));
    org.grant_read("Sales", "Note").unwrap();
    assert!(!reads_notes(&org));
    org.delete("PermissionSet", json!({"Name": "Sales"}))
        .unwrap();
    assert!(!reads_notes(&org));
}

#[test]
fn a_note_whose_last_row_the_first_release_deleted_is_closed_until_it_is_described() {
    let mut org = Trial::new();
    let reads_notes = |org: &Trial| {
        let permission = Permission::Object {
            object: "Note",
            access: ObjectAccess::Read,
        };
        org.0
            .check("ana", permission, &[""; 0], &Clock::at(NOW))
            .allowed()
    };
    org.grant_read("Sales", "Note").unwrap();
    let row = org.0.tables().rows(Kind::ObjectPermissions).next().unwrap();
    let deletion = crate::tables::Edit::Delete(Kind::ObjectPermissions, row.id());
    org.0 = org.0.apply(&Change::Edits(vec![deletion])).unwrap();
    assert!(!reads_notes(&org));
    org.0 = Snapshot::new(org.0.tables().clone(), 1, 0);
    assert!(!reads_notes(&org));

    let described = json!({"FullName": "Note.ParentId", "IsPermissionable": false});
    org.create("EntityParticle", described).unwrap();
    assert!(reads_notes(&org));
}

#[test]
fn a_tab_counts_while_either_of_its_rows_is_there() {
    let mut org = Trial::new();
    let sees_tab = |org: &Trial| {
        let permission = Permission::SetupEntity {
            entity_type: "Tab",
            name: "Invoice__c",
        };
        org.0
            .check("ana", permission, &[""; 0], &Clock::at(NOW))
            .allowed()
    };
    let setting = |visibility: &str| json!({"Parent": {"Name": "Sales"}, "Name": "Invoice__c", "Visibility": visibility});
    org.assign("ana", "Sales").unwrap();
    org.create(
        "SetupEntity",
        json!({"Type": "TabSet", "Name": "Invoice__c"}),
    )
    .unwrap();
    for (visibility, why) in [
        ("Maybe", "must be one of"),
        ("Hidden", "no access is no record"),
    ] {
        refused(
            org.create("PermissionSetTabSetting", setting(visibility)),
            BAD_PERMISSION,
            why,
        );
    }
    org.create("PermissionSetTabSetting", setting("available"))
        .unwrap();
    assert!(sees_tab(&org));

    let access =
        json!({"Parent": {"Name": "Sales"}, "SetupEntity": {"Type": "Tab", "Name": "Invoice__c"}});
    org.create("SetupEntityAccess", access.clone()).unwrap();
    let hidden = org
        .update("PermissionSetTabSetting", setting("Hidden"))
        .unwrap();
    assert_eq!(hidden.effect, Effect::Deleted);
    assert!(sees_tab(&org));
    org.delete("SetupEntityAccess", access).unwrap();
    assert!(!sees_tab(&org));
}
