//! Bad configuration and bad requests get an error or a note, and never widen access.

use serde_json::json;

use super::{company, owned};
use crate::model::schema::{restriction_rule, role, sharing_fault, sharing_rule, user};
use crate::model::{Id, Kind, ObjectAccess, Permission, Record};
use crate::sharing::RecordAction::Read;
use crate::sharing::{SharingError, limits};
use crate::snapshot::{Clock, Snapshot};
use crate::tables::{Change, Edit};

const ONE_RULE: &str = "
objects:
  Account:
    rules:
      R: { where: Name != X, to: { role: Desk } }
fields:
  Account.Score__c: { type: number }";

const ONE_RESTRICTION: &str = "
objects:
  Account:
    default: read
    restrictions:
      R: { users: $User.UserRoleId='Desk', records: Name='Acme' }";

fn acme() -> [super::JsonRow; 1] {
    let fields = json!({ "Name": "Acme", "Score__c": 5, "RecordTypeId": "012000000000001" });
    [owned("Account", "Pia", fields)]
}

#[track_caller]
fn assert_notes(org: &Snapshot, expected: &str) {
    let notes = org.sharing_notes().join("\n");
    assert!(notes.contains(expected), "{expected:?} is not in {notes:?}");
}

#[track_caller]
fn assert_fails(org: &Snapshot, expected: &str) {
    let Err(SharingError::Configuration(message)) = org.ask("Pia", Read, &acme()) else {
        panic!("it answered");
    };
    assert!(message.contains(expected), "{message}");
    assert_notes(org, expected);
    let on_object = Permission::Object {
        object: "Account",
        access: ObjectAccess::Read,
    };
    let decision = org.check("Pia", on_object, &[""; 0], &Clock::system());
    assert!(decision.allowed(), "only questions about records fail");
}

#[test]
fn a_cycle_of_roles_fails_record_calls_until_it_is_mended() {
    let org = company("");
    let broken = org.with_change("Sales", role::PARENT, org.id_of(Kind::UserRole, "Sales"));
    assert_fails(&broken, "the role Sales is above itself");
    let mended = broken.with_change("Sales", role::PARENT, org.id_of(Kind::UserRole, "CEO"));
    mended.assert_levels(&acme(), "Ines All");
}

#[test]
fn configuration_that_was_not_read_fails_record_calls() {
    let fault = Record::new(Kind::SharingFault)
        .with(sharing_fault::ID, Id::stable(Kind::SharingFault, &["a"]))
        .with(sharing_fault::NAME, "Own.rule")
        .with(sharing_fault::MESSAGE, "it is not XML");
    let org = company("").apply(&Change::Edits(vec![Edit::Put(fault)]));
    assert_fails(&org.unwrap(), "Own.rule: it is not XML");

    let org = company(ONE_RESTRICTION).with_change("R", restriction_rule::OBJECT, "");
    assert_fails(&org, "does not say which object");
}

#[test]
fn a_rule_in_any_doubt_grants_nothing_and_says_why() {
    let org = company(ONE_RULE);
    org.assert_levels(&acme(), "Tao Read");
    let item = |field: &str, operation: &str, value: &str| {
        json!([{ "field": field, "operation": operation, "value": value }]).to_string()
    };
    let deep = format!("{}1{}", "(".repeat(5_000), ")".repeat(5_000));
    let long = "x".repeat(limits::EXPRESSION_BYTES + 1);
    let criteria = [
        (String::new(), "it has no criteria"),
        ("[{".to_owned(), "cannot be read"),
        (item("Name", "excludes", "X"), "is not supported"),
        (item("Name", "contains", ""), "cannot take"),
        (item("Name", "greaterThan", "A"), "cannot take"),
        (item("Name", "notEqual", "\"a, b"), "is not closed"),
        (item("Name", "notEqual", &long), "a value has over"),
        (item("Owner.Name", "notEqual", "X"), "is not a field"),
        (item("OwnerId", "notEqual", "Some One"), "is not a user's"),
        (item("RecordTypeId", "notEqual", "Gone"), "record type"),
        (item("Score__c", "notEqual", "many"), "holds a number"),
        (item("Score__c", "lessThan", "6,7"), "cannot take"),
    ];
    let filters = [
        ("1 OR 2", "\"2\" is not the number of an item"),
        ("0 OR 1", "\"0\" is not the number of an item"),
        ("1 OR", "it ends too early"),
        ("(1", "is not closed"),
        ("1 1", "stands where AND or OR should"),
        (&deep, "it nests over"),
    ];
    let others = [
        (sharing_rule::SHARED_TO, "group:Gone", "the org lacks"),
        (sharing_rule::SHARED_TO, "role:Desk;role:Gone", "lacks"),
        (sharing_rule::SHARED_TO, "", "does not say whom"),
        (sharing_rule::SHARED_TO, "channel:A", "is not modelled"),
        (sharing_rule::SHARED_FROM, "role:East", "both a source"),
        (sharing_rule::ACCESS_LEVEL, "Most", "is not Read, Edit"),
        (sharing_rule::TYPE, "Territory", "are not modelled"),
        (sharing_rule::TYPE, "Guest", "with guests alone"),
    ];
    let mut changes = others.to_vec();
    changes.extend(filters.map(|(text, note)| (sharing_rule::BOOLEAN_FILTER, text, note)));
    for (text, note) in &criteria {
        changes.push((sharing_rule::CRITERIA, text, note));
    }
    for (column, value, note) in changes {
        let broken = org.with_change("R", column, value);
        broken.assert_levels(&acme(), "Tao None, Pia All");
        assert_notes(&broken, "the sharing rule Account.R grants nothing");
        assert_notes(&broken, note);
    }
}

#[test]
fn a_record_type_whose_id_is_not_known_is_not_unequal_to_every_record() {
    let with_type = |record_type: &str| {
        let rules = "rules: { R: { where: RecordTypeId != Retail, to: { role: Desk } } }";
        company(&format!(
            "objects: {{ Account: {{ record_types: {{ Retail: {record_type} }}, {rules} }} }}"
        ))
    };
    with_type("{}").assert_levels(&acme(), "Tao None");
    with_type("{ id: 012000000000001 }").assert_levels(&acme(), "Tao None");
    with_type("{ id: 012000000000002 }").assert_levels(&acme(), "Tao Read");
}

#[test]
fn a_restriction_that_cannot_be_read_restricts_all_that_it_could() {
    let org = company(ONE_RESTRICTION);
    org.assert_levels(&acme(), "Tao Read, Raj Read");
    for filter in [
        "",
        "((",
        "Name = 'Acme' OR Name = 'B'",
        "Name != 'B'",
        "Name = $User.Department",
        "Parent.Name = 'Acme'",
        "ISPICKVAL(Name, 'B') = false",
    ] {
        let broken = org.with_change("R", restriction_rule::RECORD_FILTER, filter);
        broken.assert_levels(&acme(), "Tao None, Raj Read");
        assert_notes(&broken, "hides every record of Account");
    }

    let org = org.with_change("R", restriction_rule::RECORD_FILTER, "Name = 'B, C'");
    org.assert_levels(&acme(), "Tao None, Raj Read");
    for criteria in [
        "",
        "$User.Department = 'Desk'",
        "$User.UserRoleId = '00E000000000009'",
        "$User.IsActive = yes",
        "$Permission.Gone = true",
        "$User.Id = $User.ManagerId",
    ] {
        let broken = org.with_change("R", restriction_rule::USER_CRITERIA, criteria);
        broken.assert_levels(&acme(), "Tao None, Raj None");
        assert_notes(&broken, "applies to every user");
    }
}

#[test]
fn a_cycle_of_masters_or_of_managers_opens_nothing() {
    let org = company(
        "
objects: { Loan__c: { default: parent }, Payment__c: { default: parent } }
fields:
  Loan__c.Up__c: { master: Payment__c }
  Payment__c.Up__c: { master: Loan__c }",
    );
    let loan = || owned("Loan__c", "Pia", json!({ "Up__c": "Payment__c" }));
    let payment = owned("Payment__c", "Pia", json!({ "Up__c": "Loan__c" }));
    org.assert_levels(&[loan(), payment, loan()], "Pia None");
    assert_notes(&org, "its masters form a cycle");

    let org = company(ONE_RULE).with_change("R", sharing_rule::SHARED_TO, "managers:Raj");
    let org = org.with_change("Raj", user::MANAGER, Id::new("Tao"));
    org.assert_levels(&acme(), "Tao Read, Raj None");
    let org = org.with_change("Tao", user::MANAGER, Id::new("Raj"));
    org.assert_levels(&acme(), "Tao None, Raj None");
    assert_notes(&org, "is among their own managers");
}

#[test]
fn a_field_of_the_wrong_type_counts_as_left_out_even_under_not() {
    let rule = "{ where: Score__c != 5, to: { role: Desk } }";
    let org = company(&format!(
        "objects: {{ Account: {{ rules: {{ R: {rule} }} }} }}"
    ));
    let scored = |score| [owned("Account", "Pia", json!({ "Score__c": score }))];
    org.assert_levels(&scored(json!("6")), "Tao Read");
    for wrong in [json!("many"), json!(true), json!([6]), json!("NaN")] {
        let decision = org.ask("Tao", Read, &scored(wrong)).unwrap();
        assert!(!decision.allowed());
        assert_eq!(Vec::from_iter(decision.missing()), ["Account.Score__c"]);
        let note = "Account.Score__c is not a number, so it counts as left out";
        assert_eq!(Vec::from_iter(&decision.gaps.notes), [note]);
    }
}

#[test]
fn a_row_or_a_field_that_is_given_twice_is_refused() {
    let org = company("");
    let account = |id| ("Account", json!({ "Id": id }));
    let case = owned("Case", "Pia", json!({}));
    let twice = [
        case,
        account("001000000000001"),
        account("001000000000001AAA"),
    ];
    let respelled = [owned("Case", "Tao", json!({ "ownerid": "Pia" }))];
    for user in ["Pia", "Nobody"] {
        for rows in [&twice[..], &respelled] {
            let error = org.ask(user, Read, rows).unwrap_err();
            assert!(matches!(&error, SharingError::Request(text) if text.contains("twice")));
        }
    }
}

#[test]
fn rows_that_multiply_the_work_are_refused() {
    let mut rows = vec![owned("Account", "Pia", json!({}))];
    for _ in 0..3_000 {
        rows.push(("Case", json!({ "OwnerId": "Pia" })));
        rows.push(("CaseShare", json!({ "CaseAccessLevel": "None" })));
    }
    let error = company("").ask("Tao", Read, &rows).unwrap_err();
    assert!(matches!(error, SharingError::TooLarge(_)), "{error}");
}

#[test]
fn an_org_without_sharing_has_no_notes() {
    assert_eq!(company("").sharing_notes(), [""; 0]);
    let org = company("objects: { Loan__c: { default: read } }");
    assert_notes(&org, "hierarchies count as off for Loan__c");
    assert_notes(
        &org,
        "sharing sets and partner super users are not modelled",
    );
    let org = company("objects: { Event: { default: parent }, Task: { default: parent } }");
    assert_notes(&org, "ModifyAllRecords open records of Event, Task");
}
