use super::*;
use crate::model::schema::field_permissions;
use crate::model::{Id, Kind, Record};
use crate::tables::{Change, Edit};

#[test]
fn modify_all_data_writes_nothing_that_a_user_permission_governs() {
    let org = org("
        users: { ida: { sets: [Data] }, uma: { sets: [Users] }, pat: { sets: [Assigner] } }
        sets:
          Data: { permissions: [ModifyAllData] }
          Users: { permissions: [ManageInternalUsers] }
          Assigner: { permissions: [AssignPermissionSets] }");
    org.assert_allows(
        "ida",
        &[
            "read User",
            "read PermissionSet",
            "read SetupAuditTrail",
            "delete Task",
        ],
        &[
            "create User",
            "edit User.ProfileId",
            "edit Profile",
            "edit PermissionSet",
            "create PermissionSetAssignment",
            "ModifyAllRecords UserRole",
            "read UserLogin",
            "delete SetupAuditTrail",
            "edit AccountHistory",
            "edit Invoice__History",
        ],
    );
    org.assert_allows(
        "uma",
        &["create User", "edit User.Email"],
        &["delete User", "edit Profile"],
    );
    org.assert_allows(
        "pat",
        &[
            "create PermissionSetAssignment.AssigneeId",
            "delete PermissionSetLicenseAssign",
            "read PermissionSet",
        ],
        &["edit PermissionSetLicenseAssign", "edit PermissionSet"],
    );
}

#[test]
fn files_are_open_to_all_and_children_go_by_their_parent() {
    let org = org("
        users: { ana: {}, ben: { sets: [Service] } }
        sets:
          Service:
            objects: { WorkOrder: [read, edit], Campaign: [read] }
            fields: { WorkOrderLineItem.Description: [read] }");
    org.assert_allows(
        "ana",
        &[
            "read ContentVersion.Title",
            "create Attachment.ParentId",
            "delete Note",
        ],
        &[
            "delete ContentVersion",
            "edit Attachment.ParentId",
            "read Note.Secret",
            "read CampaignMember",
        ],
    );
    org.assert_allows(
        "ben",
        &[
            "delete WorkOrderLineItem",
            "read WorkOrderLineItem.Description",
            "create WorkOrderLineItem.WorkOrderId",
            "read CampaignMember",
            "read CampaignHistory",
        ],
        &[
            "edit CampaignMember",
            "read WorkOrderLineItem.Discount",
            "edit WorkOrderHistory",
        ],
    );
}

#[test]
fn a_products_own_note_is_an_ordinary_object() {
    for mention in [
        "{ objects: { Note: [read] } }",
        "{ objects: { Note: [] } }",
        "{ fields: { Note.Text: [read] } }",
    ] {
        let org = org(&format!(
            "users: {{ ana: {{}}, ida: {{ sets: [Admin] }} }}
sets: {{ Other: {mention}, Admin: {{ permissions: [ModifyAllData] }} }}"
        ));
        org.assert_allows("ana", &[], &["read Note", "create Note"]);
        org.assert_allows("ida", &["edit Note"], &["read Note.Body"]);
    }
}

#[test]
fn author_apex_opens_every_class_and_customize_application_every_page() {
    let org = org("
        users: { ida: { sets: [Developer] }, cy: { sets: [Customizer] } }
        sets:
          Developer: { permissions: [AuthorApex] }
          Customizer: { permissions: [CustomizeApplication] }
          Other: { apex_classes: [Billing], apex_pages: [Home], custom_permissions: [Refund] }");
    let classes = ["ApexClass Billing", "ApexClass Unnamed"];
    org.assert_allows(
        "ida",
        &classes,
        &["ApexPage Home", "CustomPermission Refund"],
    );
    org.assert_allows("cy", &["ApexPage Home"], &classes);
    assert_eq!(org.reason("cy", "ApexClass Unnamed"), Reason::UnknownName);
    let why = org.explain(
        "ida",
        permission("ApexClass Billing"),
        &[""; 0],
        &Clock::system(),
    );
    assert_eq!(why.paths[0].implied_by.as_deref(), Some("AuthorApex"));
}

#[test]
fn person_fields_and_the_parts_of_any_compound_follow_their_rows() {
    let org = org("
        users: { ana: { sets: [Admin] } }
        sets:
          Admin:
            permissions: [ModifyAllData]
            fields:
              Contact.Email: [read, edit]
              Contact.MailingAddress: [read]
              ContactPointAddress.Address: [read]
              ProductRequest.ShipToAddress: [read]
              ServiceResource.LastKnownLocation: [read]
              Visitor.IpAddress: [read]");
    org.assert_allows(
        "ana",
        &[
            "edit Account.PersonEmail",
            "read Account.PersonMailingCity",
            "read ContactPointAddress.City",
            "read ProductRequest.ShipToCity",
            "read ServiceResource.LastKnownLatitude",
        ],
        &[
            "edit Account.PersonMailingCity",
            "read Account.PersonTitle",
            "read Lead.PersonEmail",
            "read Visitor.IpCountry",
        ],
    );
}

#[test]
fn a_field_that_is_called_like_a_lookup_keeps_its_name_even_in_an_older_store() {
    let users = "users: { ana: { sets: [Events] } }\n";
    let new = org(&format!(
        "{users}sets: {{ Events: {{ permissions: [EditEvent], fields: {{ Event.Location: [read] }} }} }}"
    ));
    assert!(
        new.tables()
            .named(Kind::EntityParticle, "Event.Location")
            .len()
            == 1
    );

    let bare = org(&format!(
        "{users}sets: {{ Events: {{ permissions: [EditEvent] }} }}"
    ));
    let row = Record::new(Kind::FieldPermissions)
        .with(
            field_permissions::ID,
            Id::stable(Kind::FieldPermissions, &["old"]),
        )
        .with(
            field_permissions::PARENT,
            bare.tables().named(Kind::PermissionSet, "Events")[0].id(),
        )
        .with(field_permissions::FIELD, "Event.LocationId")
        .with(field_permissions::READ, true);
    let old = bare
        .apply(&Change::Edits(vec![Edit::Put(row.clone())]))
        .unwrap();
    assert!(
        old.tables()
            .named(Kind::EntityParticle, "Event.LocationId")
            .len()
            == 1
    );
    let respelt = row.with(field_permissions::FIELD, "Event.Location");
    assert!(old.tables().by_natural_key(&respelt).is_some());

    for org in [new, old] {
        org.assert_allows("ana", &["read Event.Location"], &["edit Event.Location"]);
        let fields = org.field_names("Event");
        assert!(fields.contains(&"Location") && !fields.contains(&"LocationId"));
    }
}

#[test]
fn setups_label_names_a_user_permission() {
    let org = org("
        users: { ana: { sets: [Reports] } }
        sets: { Reports: { permissions: [Export Reports, ApiEnabled] } }");
    for name in ["ExportReport", "export reports", "API Enabled"] {
        let decision = org.check("ana", Permission::User(name), &[""; 0], &Clock::system());
        assert!(decision.allowed(), "{name}");
    }
}

#[test]
fn without_built_ins_no_object_or_field_is_special_by_its_name() {
    let yaml = "
        users: { ana: { sets: [Staff] } }
        sets:
          Staff:
            permissions: [EditTask]
            objects: { Project: [read, edit], Case: [read] }
            fields: { Project.billingAddress: [read] }";
    let special = [
        "edit Project.name",
        "edit Project.ownerId",
        "read Project.id",
        "read Project.billingCity",
        "read User",
        "read Task",
        "read Note",
        "read CaseComment",
    ];
    org(yaml).assert_allows("ana", &special, &[]);
    let own = org(&format!("{yaml}\n        builtins: none"));
    own.assert_allows(
        "ana",
        &["edit Project", "read Project.billingAddress"],
        &special,
    );
    assert_eq!(own.object_names(), ["Case", "Project"]);
    assert_eq!(own.field_names("Project"), ["billingAddress"]);
}
