//! `grantd verify`, against answers that are written out here as the org's own.

use serde_json::{Value, json};

use super::mock::{Org, id};
use super::*;

/// Ana owns the first account. The second is another's, and shared with Ben for reading.
fn add_records(org: &mut Org) {
    org.add_table("Account", "OwnerId Secret__c");
    org.add_table(
        "AccountShare",
        "AccountId UserOrGroupId AccountAccessLevel RowCause IsDeleted",
    );
    org.add_table(
        "UserEntityAccess",
        "UserId EntityDefinition.QualifiedApiName IsReadable IsCreatable IsEditable IsDeletable",
    );
    org.add_table(
        "UserRecordAccess",
        "UserId RecordId HasReadAccess HasEditAccess HasDeleteAccess HasTransferAccess HasAllAccess",
    );
    let [ana, ben, other] = [1, 2, 3].map(|number| id("005", number));
    let [first, second] = [1, 2].map(|number| id("001", number));
    org.insert("Account", json!({ "Id": first, "OwnerId": ana }));
    org.insert("Account", json!({ "Id": second, "OwnerId": other }));
    let share = json!({ "Id": id("00r", 1), "AccountId": second, "UserOrGroupId": ben,
        "AccountAccessLevel": "Read", "RowCause": "Manual" });
    org.insert("AccountShare", share);
    for (user, edits) in [(&ana, true), (&ben, false)] {
        let row = json!({ "Id": user, "UserId": user, "EntityDefinition.QualifiedApiName": "Account",
            "IsReadable": true, "IsEditable": edits });
        org.insert("UserEntityAccess", row);
    }
    for row in [
        json!({ "Id": "owned", "UserId": ana, "RecordId": first, "HasReadAccess": true,
            "HasEditAccess": true, "HasTransferAccess": true, "HasAllAccess": true }),
        json!({ "Id": "closed", "UserId": ana, "RecordId": second }),
        json!({ "Id": "unseen", "UserId": ben, "RecordId": first }),
        json!({ "Id": "shared", "UserId": ben, "RecordId": second, "HasReadAccess": true }),
    ] {
        org.insert("UserRecordAccess", row);
    }
}

/// The exit code, the differences, and standard error.
fn verify(mock: &Mock, arguments: &[&str]) -> (i32, Value, String) {
    let mut command = grantd();
    command.args(["verify", "--format", "json"]).args(arguments);
    let output = connect(&mut command, mock).output().unwrap();
    (
        output.status.code().unwrap(),
        serde_json::from_slice(&output.stdout).unwrap_or_default(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn an_org_that_agrees_has_no_differences_and_is_asked_for_no_needless_field() {
    let mock = Mock::start();
    mock.change(add_records);
    // The org's answers ignore it, so the comparison must too.
    mock.change(|org| {
        let rule = json!({ "Id": id("0eY", 1), "DeveloperName": "Nobody", "TargetEntity": "Account",
            "IsActive": true, "UserCriteria": "$User.IsActive=true", "RecordFilter": "Name='none'" });
        org.insert("RestrictionRule", rule);
    });
    let (code, differences, said) = verify(&mock, &[]);
    assert_eq!((code, differences), (0, json!([])), "{said}");
    assert!(
        said.contains("8 answers about objects and 20 about records"),
        "{said}"
    );
    assert!(!said.contains("warning"), "{said}");
    assert!(
        !mock
            .take_requests()
            .iter()
            .any(|request| request.mentions("Secret__c"))
    );
}

#[test]
fn each_answer_that_differs_is_printed_in_either_direction() {
    let mock = Mock::start();
    mock.change(add_records);
    mock.change(|org| {
        org.row("UserEntityAccess", &id("005", 2))["IsDeletable"] = json!(true);
        org.row("UserRecordAccess", "shared")["HasReadAccess"] = json!(false);
    });
    let (code, differences, said) = verify(&mock, &["--user", BEN, "--object", "Account"]);
    let keys = ["user", "record", "action", "salesforce", "grantd"];
    let rows = differences.as_array().unwrap().iter();
    let rows: Vec<_> = rows.map(|row| keys.map(|key| &row[key])).collect();
    let expected = json!([
        [BEN, null, "Delete", "allowed", "denied"],
        [BEN, id("001", 2), "Read", "denied", "allowed"],
    ]);
    assert_eq!((code, json!(rows)), (1, expected), "{said}");
    assert!(said.contains("2 differences, and in 1 of them"), "{said}");
}

#[test]
fn what_cannot_be_compared_is_said_and_never_counts_as_agreement() {
    let mock = Mock::start();
    let (code, _, said) = verify(&mock, &[]);
    assert!(
        code == 2 && said.contains("nothing could be compared"),
        "{said}"
    );

    mock.change(add_records);
    mock.change(|org| {
        org.tables.remove("UserEntityAccess");
        org.delete("UserRecordAccess", "closed");
    });
    let (code, _, said) = verify(&mock, &[]);
    assert!(
        code == 0 && said.contains("0 answers about objects and 15 about records"),
        "{said}"
    );
    assert!(said.contains("not compared: the objects of ana") && said.contains("has no row"));

    for (flag, value) in [
        ("--user", "nobody"),
        ("--object", "Account'"),
        ("--records", "201"),
    ] {
        let (code, _, said) = verify(&mock, &[flag, value]);
        assert!(code == 2 && said.contains(flag), "{said}");
    }
}
