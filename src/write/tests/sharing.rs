use super::*;
use crate::model::schema::{sharing_rule, user};

fn with_roles() -> Trial {
    let mut org = Trial::new();
    org.create("UserRole", json!({"DeveloperName": "CEO"}))
        .unwrap();
    let east = json!({"DeveloperName": "East", "ParentRole": {"DeveloperName": "CEO"}});
    org.create("UserRole", east).unwrap();
    org
}

fn rule(shared_to: &str, operation: &str) -> Json {
    json!({
        "SobjectType": "Case", "DeveloperName": "Web", "AccessLevel": "Read", "SharedTo": shared_to,
        "CriteriaItems": [{"field": "Origin", "operation": operation, "value": "Web"}],
    })
}

#[test]
fn deleting_a_manager_keeps_their_reports() {
    let mut org = Trial::new();
    let ben = json!({"Username": "ben", "Manager": {"Username": "ana"}});
    let ben = org.create("User", ben).unwrap();
    org.delete("User", json!({"Username": "ana"})).unwrap();
    assert_eq!(org.value(&ben, user::MANAGER), crate::model::Value::Null);
}

#[test]
fn a_tree_takes_no_cycle() {
    let mut org = with_roles();
    let ceo = json!({"DeveloperName": "CEO", "ParentRole": {"DeveloperName": "East"}});
    refused(org.update("UserRole", ceo), BAD_PERMISSION, "above itself");
    let ana = json!({"Username": "ana", "Manager": {"Username": "ana"}});
    refused(org.update("User", ana), BAD_PERMISSION, "above itself");
}

#[test]
fn configuration_that_could_not_work_is_refused() {
    let mut org = with_roles();
    let role_group = json!({"Type": "Role", "Related": {"DeveloperName": "East"}});
    let role_group = org.create("Group", role_group).unwrap().id;
    let member = json!({"GroupId": role_group, "UserOrGroup": {"Username": "ana"}});
    let restriction =
        json!({"TargetEntity": "Case", "UserCriteria": "((", "RecordFilter": "OwnerId=$User.Id"});
    for (kind, fields, words) in [
        ("SharingRule", rule("role:Gone", "equals"), "Gone"),
        ("SharingRule", rule("role:East", "like"), "like"),
        ("RestrictionRule", restriction, "RestrictionRule"),
        ("Group", json!({"Type": "Role"}), "needs a UserRole"),
        ("Group", json!({"Type": "Personal"}), "is not Regular"),
        ("GroupMember", member, "lists members"),
        (
            "Organization",
            json!({"DefaultCaseAccess": "Public"}),
            "is not Private",
        ),
    ] {
        refused(org.create(kind, fields), BAD_PERMISSION, words);
    }
}

#[test]
fn a_rule_follows_a_rename_and_stands_in_the_way_of_a_delete() {
    let mut org = with_roles();
    let web = org
        .create("SharingRule", rule("role:East;role:CEO", "equals"))
        .unwrap();
    let east = org.named(Kind::UserRole, "East").id().to_string();
    org.update("UserRole", json!({"Id": east, "DeveloperName": "Orient"}))
        .unwrap();
    assert_eq!(
        org.value(&web, sharing_rule::SHARED_TO).text(),
        "role:Orient;role:CEO"
    );
    refused(
        org.delete("UserRole", json!({"Id": east})),
        IN_USE,
        "SharingRule \"Web\" names it",
    );
    org.delete("SharingRule", json!({"Id": web.id})).unwrap();
    org.delete("UserRole", json!({"Id": east})).unwrap();
}

#[test]
fn a_deleted_group_takes_its_memberships_along() {
    let mut org = Trial::new();
    let [inner, outer] = ["Inner", "Outer"].map(|name| {
        let group = json!({"Type": "Regular", "DeveloperName": name});
        org.create("Group", group).unwrap().id
    });
    org.create(
        "GroupMember",
        json!({"GroupId": outer, "UserOrGroupId": inner}),
    )
    .unwrap();
    org.create(
        "GroupMember",
        json!({"GroupId": inner, "UserOrGroup": {"Username": "ana"}}),
    )
    .unwrap();
    org.delete("Group", json!({"Id": inner})).unwrap();
    assert_eq!(
        (org.count(Kind::Group), org.count(Kind::GroupMember)),
        (1, 0)
    );
}
