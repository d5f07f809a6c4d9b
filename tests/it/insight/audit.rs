use insta::assert_snapshot;

use super::{Folder, Ran};

const ORG: &str = "
users:
  root: {profile: Admin}
  ana: {profile: Basic, sets: [Reader, Twin, Nothing, {name: Glass, expires: 2090-01-01}]}
  ben: {profile: Basic, sets: [Reader, Salaries, {name: Writer, expires: 2001-01-01}], groups: [Team]}
  cy: {profile: Basic, sets: [Reader, {name: Writer, expires: 2095-01-01}]}
  '=gone': {profile: Basic, sets: [Writer], active: false}
  ice: {profile: Basic, groups: [Team], frozen: true}
profiles:
  Admin: {permissions: [ModifyAllData]}
  Basic: {}
  Spare: {}
sets:
  Reader: {objects: {Case: [read]}}
  Twin: {objects: {Case: [read]}}
  Writer: {objects: {Case: [read, edit]}, fields: {Case.Note__c: [read, edit]}}
  Notes: {fields: {Case.Note__c: [read, edit]}}
  Salaries: {fields: {Pay__c.Amount__c: [read], Pay__c.Bonus__c: [read]}}
  Glass: {session: true, permissions: [ManageUsers], objects: {Case: [read]}}
  Nothing: {}
  Shelved: {permissions: [ApiEnabled]}
groups:
  Team: {sets: [Reader, Notes]}
  Idle: {sets: [Shelved], mute: {permissions: [ApiEnabled]}}
";

fn audit(org: &str, flags: &[&str]) -> Ran {
    Folder::with(&[("org.yaml", org)]).run(&[&["audit", "--from", "org.yaml"], flags].concat())
}

#[test]
fn every_kind_of_finding_is_reported() {
    assert_snapshot!(audit(ORG, &[]).exits(0));
}

#[test]
fn an_assignment_is_about_to_expire_within_the_days_given() {
    let day = |days: i64| jiff::Timestamp::now() + jiff::SignedDuration::from_hours(24 * days);
    let users = [-1, 29, 31].map(|days| {
        format!(
            "in{days}: {{sets: [{{name: S, expires: '{}'}}]}}",
            day(days)
        )
    });
    let org = format!(
        "users: {{{}}}\nsets: {{S: {{permissions: [ApiEnabled]}}}}",
        users.join(", ")
    );
    let names = |days| {
        let found = audit(
            &org,
            &[
                "--only",
                "expiring",
                "--format",
                "json",
                "--expiring-days",
                days,
            ],
        )
        .json();
        found
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row["name"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(names("30"), ["in29"]);
    assert_eq!(names("32"), ["in29", "in31"]);
}

#[test]
fn removing_all_the_redundant_assignments_changes_nobodys_access() {
    let found = audit(ORG, &["--only", "redundant", "--format", "json"]).json();
    let tidy = found.as_array().unwrap().iter().fold(ORG.to_owned(), |org, row| {
        let (user, set) =
            (format!("  {}:", row["name"].as_str().unwrap()), &row["item"].as_str().unwrap()["set ".len()..]);
        let without = |line: &str| {
            line.replace(&format!(", {{name: {set}, expires: 2001-01-01}}"), "").replace(&format!("{set}, "), "")
        };
        let tidier: String =
            org.lines().map(|line| if line.starts_with(&user) { without(line) } else { line.into() } + "\n").collect();
        assert_ne!(tidier, org, "{row}");
        tidier
    });
    assert_eq!(
        Folder::with(&[("old.yaml", ORG), ("new.yaml", &tidy)])
            .run(&["diff", "old.yaml", "new.yaml"])
            .code,
        0
    );
    assert_eq!(
        audit(&tidy, &["--only", "redundant", "--format", "json"]).json(),
        serde_json::json!([])
    );
}

#[test]
fn a_table_says_what_it_leaves_out_and_a_csv_holds_all_as_text() {
    let flags = ["--only", "inactive", "--limit", "1"];
    assert!(
        audit(ORG, &flags)
            .exits(0)
            .contains("1 more finding not shown: --only inactive --all shows them.")
    );
    assert_snapshot!(audit(ORG, &[&flags[..], &["--format", "csv"]].concat()).stdout);
}

#[test]
fn without_users_it_says_what_it_could_not_look_for() {
    assert_snapshot!(audit(&ORG[ORG.find("profiles:").unwrap()..], &[]).exits(0));
}
