use super::*;
use crate::model::Value;
use crate::model::schema::{assignment, object_permissions, permission_set};

/// Team holds Sales, which reads Account. Its imported aggregate reads Lead instead.
fn with_aggregate() -> (Trial, String) {
    let mut org = Trial::new();
    org.add_to_team(json!({"Name": "Sales"})).unwrap();
    org.grant_read("Sales", "Account").unwrap();
    let team = org.named(Kind::PermissionSetGroup, "Team").id();
    let aggregate = Record::new(Kind::PermissionSet)
        .with(permission_set::NAME, "Team")
        .with(permission_set::TYPE, "Group");
    let aggregate = org.import(aggregate.with(permission_set::GROUP, team));
    let row = Record::new(Kind::ObjectPermissions)
        .with(object_permissions::OBJECT, "Lead")
        .with(object_permissions::READ, true);
    org.import(row.with(object_permissions::PARENT, aggregate.clone()));
    (org, aggregate.to_string())
}

#[test]
fn a_group_has_one_muting_set() {
    let mut org = Trial::new();
    org.add_to_team(json!({"DeveloperName": "Mute"})).unwrap();
    org.create("MutingPermissionSet", json!({"DeveloperName": "Second"}))
        .unwrap();
    refused(
        org.add_to_team(json!({"DeveloperName": "Second"})),
        CONFLICT,
        "only one",
    );
    refused(
        org.delete("MutingPermissionSet", json!({"DeveloperName": "Mute"})),
        IN_USE,
        "Team",
    );
}

#[test]
fn a_group_goes_with_its_components_and_aggregate_once_it_is_unassigned() {
    let ((mut org, _), team) = (with_aggregate(), json!({"DeveloperName": "Team"}));
    let link = org.assign_team("ana").unwrap();
    refused(
        org.delete("PermissionSetGroup", team.clone()),
        IN_USE,
        "assigned",
    );
    org.delete("PermissionSetAssignment", json!({"Id": link.id}))
        .unwrap();
    org.delete("PermissionSetGroup", team).unwrap();
    assert_eq!(
        [
            Kind::PermissionSetGroupComponent,
            Kind::PermissionSet,
            Kind::ObjectPermissions
        ]
        .map(|kind| org.count(kind)),
        [0, 1, 1]
    );
}

#[test]
fn a_write_to_a_group_or_a_member_recalculates_the_group() {
    type Step = fn(&mut Trial) -> Result<Outcome, WriteError>;
    let changes: [Step; 4] = [
        |org| org.grant_read("Sales", "Case"),
        |org| {
            org.update(
                "PermissionSet",
                json!({"Name": "Sales", "PermissionsApiEnabled": true}),
            )
        },
        |org| {
            org.update(
                "PermissionSetGroup",
                json!({"DeveloperName": "Team", "Description": "x"}),
            )
        },
        |org| org.add_to_team(json!({"DeveloperName": "Mute"})),
    ];
    for change in changes {
        let (mut org, _) = with_aggregate();
        org.assign_team("ana").unwrap();
        assert_eq!(
            (org.reads("ana", "Lead"), org.reads("ana", "Account")),
            (true, false)
        );
        change(&mut org).unwrap();
        assert_eq!(
            (org.reads("ana", "Lead"), org.reads("ana", "Account")),
            (false, true)
        );
    }
}

#[test]
fn an_aggregate_is_read_only_and_stands_for_its_group_in_an_assignment() {
    let (mut org, aggregate) = with_aggregate();
    refused(
        org.grant_read("Team", "Case"),
        NOT_ALLOWED,
        "change the group or its members",
    );
    refused(
        org.delete("PermissionSet", json!({"Id": aggregate})),
        NOT_ALLOWED,
        "Team",
    );
    refused(
        org.add_to_team(json!({"Id": aggregate})),
        NOT_ALLOWED,
        "put in a group",
    );
    let link = org.assign("ana", "Team").unwrap();
    assert_eq!(org.value(&link, assignment::SET), Value::Null);
    refused(org.assign_team("ana"), DUPLICATE, &link.id);
    let both = json!({"Assignee": {"Username": "ana"}, "PermissionSet": {"Name": "Sales"}, "PermissionSetGroup": {"DeveloperName": "Team"}});
    refused(
        org.create("PermissionSetAssignment", both),
        BAD_PERMISSION,
        "not both",
    );
}
