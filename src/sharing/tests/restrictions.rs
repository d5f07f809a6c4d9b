//! The forms of restriction rules, on users whose export has more columns than the schema.

use serde_json::json;

use super::owned;
use crate::format::{self, Options};
use crate::snapshot::Snapshot;

const USERS: &str = "\
Id,Username,IsActive,Department,ContactId,IsAuditor__c
005000000000001AAA,ana,true,Legal,003000000000001AAA,true
005000000000002AAA,ben,true,Legal,,false
005000000000003AAA,cy,true,Sales,,false
005000000000004AAA,dee,true,,,false
";

/// Everyone may read loans, but for this rule.
fn restricted(users: &str, records: &str) -> Snapshot {
    let staff = json!({ "sets": ["Staff"] });
    let rule = json!({ "users": users, "records": records });
    let org = json!({
        "users": { "ana": staff, "ben": staff, "cy": { "sets": ["Staff", "Temps"] }, "dee": staff },
        "sets": {
            "Staff": { "objects": { "Loan__c": ["read"] } },
            "Temps": { "custom_permissions": ["Temporary"] },
        },
        "objects": { "Loan__c": { "default": "read", "restrictions": { "R": rule } } },
    });
    let folder = tempfile::TempDir::new().unwrap();
    std::fs::write(folder.path().join("User.csv"), USERS).unwrap();
    std::fs::write(folder.path().join("org.yaml"), org.to_string()).unwrap();
    let loaded = format::load(&[folder.path().to_owned()], &Options::default());
    let snapshot = Snapshot::new(loaded.unwrap().tables, 1, 1);
    assert_eq!(snapshot.sharing_notes(), [""; 0]);
    snapshot
}

#[test]
fn each_form_of_filter_matches_the_records_that_it_names() {
    let fields = json!({ "Team__c": "Sales", "Contact__c": "003000000000001", "Name": "A, B" });
    let bens = [owned("Loan__c", "005000000000002", fields)];
    for (records, expected) in [
        ("Team__c = $User.Department", "cy Read, ana None, dee None"),
        ("Contact__c=$User.ContactId", "ana Read, ben None"),
        (
            "Owner:User.Department = $User.Department",
            "ana Read, cy None, dee None",
        ),
        ("Owner:User.Department = 'Sales, Legal'", "dee Read"),
        ("Name = 'C, \"A, B\"'", "ana Read"),
        ("Name = 'A, B'", "ana None"),
        ("ISPICKVAL(Name, 'A, B') = true", "ana Read"),
    ] {
        restricted("$User.IsActive = true", records).assert_levels(&bens, expected);
    }
}

#[test]
fn each_form_of_criteria_restricts_the_users_whom_it_names() {
    let bens = [owned("Loan__c", "005000000000002", json!({}))];
    for (users, expected) in [
        ("$User.Department = 'legal'", "ana None, cy Read, dee Read"),
        ("$User.IsAuditor__c = TRUE", "ana None, cy Read"),
        ("$User.ContactId = '003000000000001'", "ana None, cy Read"),
        ("$Permission.Temporary = true", "ana Read, cy None"),
        ("$Permission.Temporary = false", "ana None, cy Read"),
    ] {
        restricted(users, "OwnerId = $User.Id").assert_levels(&bens, expected);
    }
}
