//! A live org's sharing configuration.

use serde_json::json;

use super::mock::{Org, id};
use super::*;

const FAULTS: &str = "SELECT Name FROM SharingFault";
const RESTRICTIONS: &str = "SELECT DeveloperName, TargetEntity FROM RestrictionRule";
const MEMBERS: &str = "SELECT Group.DeveloperName FROM GroupMember";

/// Ana is in the role East, under Sales. Ben is in the group Audit, the queue Triage and a territory.
fn add_sharing(org: &mut Org) {
    let ben = id("005", 2);
    org.insert(
        "UserRole",
        json!({ "Id": id("00E", 1), "DeveloperName": "Sales", "Name": "Sales" }),
    );
    let east = json!({ "Id": id("00E", 2), "DeveloperName": "East", "Name": "East", "ParentRoleId": id("00E", 1) });
    org.insert("UserRole", east);
    org.update("User", &id("005", 1), "UserRoleId", id("00E", 2));
    for (number, name, kind) in [(1, "Audit", "Regular"), (2, "Triage", "Queue")] {
        org.insert(
            "Group",
            json!({ "Id": id("00G", number), "DeveloperName": name, "Name": name, "Type": kind }),
        );
        let member =
            json!({ "Id": id("011", number), "GroupId": id("00G", number), "UserOrGroupId": ben });
        org.insert("GroupMember", member);
    }
    let of_role = json!({ "Id": id("00G", 3), "DeveloperName": "East", "Type": "Role", "RelatedId": id("00E", 2) });
    org.insert("Group", of_role);
    org.insert(
        "QueueSobject",
        json!({ "Id": id("03g", 1), "QueueId": id("00G", 2), "SobjectType": "Case" }),
    );
    for (number, state) in [(1, "Active"), (2, "Planning")] {
        let territory = json!({ "Id": id("0MI", number), "DeveloperName": "North", "Name": state,
            "Territory2ModelId": id("0MA", number), "Territory2Model.State": state });
        org.insert("Territory2", territory);
        let assigned = json!({ "Id": id("0R0", number), "UserId": ben, "Territory2Id": id("0MI", number),
            "IsActive": true, "Territory2.Territory2Model.State": state });
        org.insert("UserTerritory2Association", assigned);
    }
    let record_type = json!({ "Id": id("012", 1), "SobjectType": "Account", "DeveloperName": "Partner", "Name": "Partner" });
    org.insert("RecordType", record_type);
    let defaults = json!({ "Id": "Account", "QualifiedApiName": "Account",
        "InternalSharingModel": "Read", "ExternalSharingModel": "Private" });
    org.insert("EntityDefinition", defaults);
}

fn add_restriction(org: &mut Org) {
    let rule = json!({ "Id": id("0eY", 1), "DeveloperName": "Own", "TargetEntity": "Loan__c", "IsActive": true,
        "EnforcementType": "Restrict", "UserCriteria": "$User.IsActive=true",
        "RecordFilter": "Region__c=$User.Region__c" });
    org.insert("RestrictionRule", rule);
}

#[test]
fn roles_groups_territories_and_defaults_are_read_and_followed() {
    let mock = Mock::start();
    mock.change(add_sharing);
    let server = serve(&mock, &[]);
    let default =
        "SELECT InternalSharingModel FROM EntityDefinition WHERE QualifiedApiName = 'Account'";
    for (soql, rows) in [
        (
            "SELECT UserRole.ParentRole.DeveloperName FROM User WHERE UserRoleId != null",
            &["Sales"][..],
        ),
        (MEMBERS, &["Audit", "Triage"]),
        (
            "SELECT Queue.DeveloperName, SobjectType FROM QueueSobject",
            &["Triage,Case"],
        ),
        (
            "SELECT Territory2.Name FROM UserTerritory2Association",
            &["Active"],
        ),
        ("SELECT Name FROM Territory2", &["Active"]),
        (
            "SELECT SobjectType, DeveloperName FROM RecordType",
            &["Account,Partner"],
        ),
        ("SELECT DefaultAccountAccess FROM Organization", &["None"]),
        (default, &["Read"]),
        (FAULTS, &[]),
    ] {
        assert_eq!(query(&server, soql), rows, "{soql}");
    }
    assert!(!server.log().contains("WARN"));

    mock.change(|org| {
        org.delete("GroupMember", &id("011", 1));
        org.row("EntityDefinition", "Account")["InternalSharingModel"] = json!("Private");
    });
    query_becomes(&["Triage"], &server, MEMBERS);
    query_becomes(&["Private"], &server, default);
}

#[test]
fn members_that_cannot_be_read_are_dropped() {
    let mock = Mock::start();
    mock.change(add_sharing);
    let server = serve(&mock, &[]);
    mock.change(|org| org.table("GroupMember").fails_on = Some(""));
    server.wait_for_log("cannot read GroupMember");
    query_becomes(&[], &server, MEMBERS);
}

#[test]
fn restriction_rules_bring_the_user_fields_they_name_and_outlast_a_failure() {
    let mock = Mock::start();
    mock.change(add_restriction);
    let server = serve(&mock, &[]);
    assert_eq!(query(&server, RESTRICTIONS), ["Own,Loan__c"]);
    let requests = mock.take_requests();
    assert!(
        requests
            .iter()
            .any(|request| request.reads("User") && request.mentions("Region__c"))
    );

    mock.change(|org| org.table("RestrictionRule").fails_on = Some(""));
    server.wait_for_log("the last good ones stay in force");
    assert_eq!(query(&server, RESTRICTIONS), ["Own,Loan__c"]);
    assert!(query(&server, FAULTS).is_empty());

    mock.change(|org| org.table("RestrictionRule").is_only_described = true);
    query_becomes(&["RestrictionRule"], &server, FAULTS);
}

#[test]
fn unread_restriction_rules_fail_record_calls_unless_a_flag_says_there_are_none() {
    let mock = Mock::start();
    mock.change(|org| _ = org.tables.remove("RestrictionRule"));
    let server = serve(&mock, &[]);
    server.wait_for_log("--salesforce-no-restriction-rules");
    assert_eq!(query(&server, FAULTS), ["RestrictionRule"]);
    assert!(allows(&server, ANA, "read Account"));
    drop(server);

    let server = serve(&mock, &["--salesforce-no-restriction-rules"]);
    assert!(query(&server, FAULTS).is_empty());
}

#[test]
fn without_sharing_a_poll_asks_for_none_of_it() {
    let mock = Mock::start();
    mock.change(add_sharing);
    let server = serve(&mock, &["--salesforce-no-sharing"]);
    assert_eq!(query(&server, FAULTS).len(), 1);
    assert!(!server.log().contains("WARN"));
    for unasked in ["UserRole", "GroupMember", "RestrictionRule", "SharingRules"] {
        assert!(
            !mock
                .api()
                .requests
                .iter()
                .any(|request| request.mentions(unasked)),
            "{unasked}"
        );
    }
}

const RULES: &str = "SELECT SobjectType, DeveloperName, SharedTo FROM SharingRule";
const NORDIC: &str = "<sharingCriteriaRules><fullName>Nordic</fullName><accessLevel>Read</accessLevel>\
    <label>N &amp; S</label><sharedTo><group>Audit</group></sharedTo><criteriaItems><field>Region__c</field>\
    <operation>equals</operation><value>Norway</value></criteriaItems></sharingCriteriaRules>";

#[test]
fn sharing_rules_come_through_the_metadata_api_and_go_when_they_are_deleted() {
    let mock = Mock::start();
    mock.change(add_sharing);
    mock.change(|org| {
        let rules = org.sharing_rules.as_mut().unwrap();
        // More than one call can read.
        for object in "A B C D E F G H I J K".split(' ') {
            rules.insert(object, String::new());
        }
        rules.insert("Loan__c", NORDIC.to_owned());
    });
    let server = serve(&mock, &[]);
    assert_eq!(query(&server, RULES), ["Loan__c,Nordic,group:Audit"]);
    assert_eq!(query(&server, "SELECT Label FROM SharingRule"), ["N & S"]);
    mock.change(|org| {
        _ = org
            .sharing_rules
            .as_mut()
            .unwrap()
            .insert("Loan__c", String::new())
    });
    query_becomes(&[], &server, RULES);
}

#[test]
fn without_the_metadata_api_rules_grant_nothing_and_the_log_says_so() {
    let mock = Mock::start();
    mock.change(|org| {
        _ = org
            .sharing_rules
            .as_mut()
            .unwrap()
            .insert("Account", NORDIC.to_owned())
    });
    let server = serve(&mock, &[]);
    assert_eq!(query(&server, RULES).len(), 1);
    mock.change(|org| org.sharing_rules = None);
    server.wait_for_log(
        "use_derived_shares needs none of them (Salesforce answered 403: INSUFFICIENT_ACCESS",
    );
    query_becomes(&[], &server, RULES);
    assert!(query(&server, FAULTS).is_empty());
    assert_eq!(server.metric("grantd_salesforce_failures_total"), 0.0);
    assert_eq!(server.metric("grantd_salesforce_faults"), 0.0);
}

#[test]
fn masters_come_with_field_facts_and_an_overlay_adds_hierarchies_to_the_orgs_defaults() {
    let mock = Mock::start();
    mock.change(|org| {
        org.grant_object(4, &id("0PS", 2), "Loan__c", true);
        let defaults =
            json!({ "Id": "Loan", "QualifiedApiName": "Loan__c", "InternalSharingModel": "Read" });
        org.insert("EntityDefinition", defaults);
        let master = json!({ "Id": "Bank", "EntityDefinition.QualifiedApiName": "Loan__c",
            "QualifiedApiName": "Bank__c", "DataType": "reference", "RelationshipOrder": 0,
            "ReferenceTo": { "referenceTo": ["Account"] }, "IsWriteRequiresMasterRead": true });
        org.insert("EntityParticle", master);
    });
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("facts.yaml");
    std::fs::write(&file, "objects:\n  Loan__c: { hierarchies: true }\n").unwrap();
    let server = serve(&mock, &["--salesforce-overlay", file.to_str().unwrap()]);
    let settings = "SELECT InternalSharingModel, GrantAccessUsingHierarchies FROM EntityDefinition \
        WHERE QualifiedApiName = 'Loan__c'";
    assert_eq!(query(&server, settings), ["Read,true"]);
    let masters = "SELECT MasterObject, WriteRequiresMasterRead FROM EntityParticle WHERE MasterObject != null";
    assert_eq!(query(&server, masters), ["Account,true"]);
    assert!(allows(&server, ANA, "edit Loan__c") && !allows(&server, ANA, "edit Loan__c.Bank__c"));
}

#[test]
fn record_checks_follow_the_orgs_roles_rules_and_restrictions() {
    let mock = Mock::start();
    mock.change(add_sharing);
    mock.change(|org| {
        org.grant_object(4, &id("0PS", 1), "Loan__c", false);
        org.sharing_rules
            .as_mut()
            .unwrap()
            .insert("Loan__c", NORDIC.to_owned());
        org.update("User", &id("005", 2), "Region__c", "Sweden");
    });
    let server = serve(&mock, &[]);
    let reads_loan = |user: &str| {
        let fields = json!({ "Id": id("a00", 1), "OwnerId": id("005", 9), "Region__c": "Norway" });
        let request = json!({ "user": user, "action": "RECORD_ACTION_READ",
            "record": { "object": "Loan__c", "fields": fields } });
        let headers = [("content-type", "application/json")];
        server.request(
            "POST",
            "/grantd.v1.SharingService/CheckRecord",
            &headers,
            &request.to_string(),
        )
    };
    let may_read = |user| reads_loan(user).json()["allowed"] == true;
    assert!(may_read(BEN) && !may_read(ANA));

    mock.change(add_restriction);
    eventually("the restriction", || !may_read(BEN));
    mock.change(|org| org.update("User", &id("005", 2), "Region__c", "Norway"));
    eventually("the new region", || may_read(BEN));

    mock.change(|org| _ = org.tables.remove("RestrictionRule"));
    eventually("record calls to fail", || reads_loan(BEN).status != 200);
    assert!(
        reads_loan(BEN)
            .body
            .contains("View Restriction and Scoping Rules")
    );
}
