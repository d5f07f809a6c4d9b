use serde_json::{Value, json};

use super::*;

fn assignment(user: &str) -> Value {
    json!({
        "attributes": {"type": "PermissionSetAssignment"},
        "Assignee": {"attributes": {"type": "User"}, "Username": user, "IsActive": user != "gone"},
        "PermissionSet": {"Name": "Sales", "Profile": null},
        "PermissionSetGroup": null,
    })
}

fn page(users: &[&str], total: usize, done: bool) -> String {
    json!({"totalSize": total, "done": done, "records": users.iter().copied().map(assignment).collect::<Value>()})
        .to_string()
}

#[test]
fn every_wrapping_gives_the_same_records() {
    let whole = page(&["ana", "gone"], 2, true);
    let clean = org(&[("a.json", &whole), SETS]);
    assert!(may(&clean, "ana", "read Account") && !may(&clean, "gone", "read Account"));
    let (first, second) = (page(&["ana"], 2, false), page(&["gone"], 2, true));
    for variant in [
        format!("Querying Data... done\n{{\"status\": 0, \"result\": {whole}, \"warnings\": []}}"),
        json!([assignment("ana"), assignment("gone")]).to_string(),
        format!("{}\n{}\n", assignment("ana"), assignment("gone")),
        format!("[{first}, {second}]"),
        format!("{first}{second}"),
        whole.replace("\"Sales\"", "\" Sales \""),
        json!([{"Username": "ana", "Set": "Sales"}, {"Username": "gone", "Set": "Sales", "Assignee.IsActive": false}])
            .to_string(),
    ] {
        assert_eq!(records(&org(&[("a.json", &variant), SETS])), records(&clean), "{variant}");
    }
    assert_eq!(
        records(&org(&[("a.json", &first), ("b.json", &second), SETS])),
        records(&clean)
    );
}

#[test]
fn a_cut_off_result_is_refused() {
    let (first, last) = (page(&["ana"], 3, false), page(&["eve"], 3, true));
    assert_refused(
        &[("a.json", &first)],
        "a.json:1: the export is cut off: 1 of 3 records",
    );
    assert_refused(&[("a.json", &last)], "cut off");
    assert_refused(
        &[("a.json", &first), ("copy.json", &first), ("c.json", &last)],
        "2 of 3 records",
    );
    assert_refused(&[("a.json", &first[..first.len() - 9])], "ends too early");
    assert_refused(&[("User.json", "")], "is empty");
    assert_refused(
        &[("a.json", r#"{"status": 1, "message": "No such column"}"#)],
        "No such column",
    );
    assert_refused(
        &[("a.json", &format!("{{\"records\": {}", "[".repeat(200)))],
        "nested more than 127",
    );
}

#[test]
fn child_lists_belong_to_their_parent_and_must_be_whole() {
    let set = |total: u8| {
        json!({"totalSize": 1, "done": true, "records": [{
            "attributes": {"type": "PermissionSet"}, "Name": "Sales", "SetupEntityAccessItems": null,
            "ObjectPerms": {"totalSize": total, "done": true, "records": [{"SobjectType": "Lead", "PermissionsRead": true}]},
            "Assignments": {"records": [{"Assignee": {"Username": "ana"}}]},
        }]})
        .to_string()
    };
    assert!(may(&org(&[("a.json", &set(1))]), "ana", "read Lead"));
    assert_refused(&[("a.json", &set(2))], "1 of 2 records");
}

#[test]
fn a_describe_says_which_fields_follow_their_object_and_can_be_written() {
    let describe = json!({"status": 0, "result": {"name": "Account", "fields": [
        {"name": "Code__c", "permissionable": false, "updateable": true},
        {"name": "Score__c", "permissionable": true, "updateable": false},
    ]}});
    let yaml = "users: {ana: {sets: [S]}}\nsets: {S: {objects: {Account: [read, edit]}, fields: {Account.Score__c: [read, edit]}}}";
    let org = org(&[("Account.json", &describe.to_string()), ("org.yaml", yaml)]);
    assert!(may(&org, "ana", "edit Account.Code__c") && may(&org, "ana", "read Account.Score__c"));
    assert!(!may(&org, "ana", "edit Account.Score__c"));
}

#[test]
fn other_json_is_skipped() {
    let contacts = r#"{"totalSize": 9, "done": false, "records": [{"attributes": {"type": "Contact"}, "Name": "A"}]}"#;
    let org = org(&[
        ("tsconfig.json", "{ // comment\n}"),
        ("package.json", r#"{"name": "x"}"#),
        ("c.json", contacts),
        SETS,
    ]);
    assert_eq!((org.files.len(), org.warnings), (1, vec![]));
}

const ANA: (&str, &str) = ("users.yaml", "users: {ana: {sets: [Sales]}}");
const FROZEN: &str =
    r#"{"attributes": {"type": "UserLogin"}, "User": {"Username": "ana"}, "IsFrozen": true}"#;

#[test]
fn records_below_other_text_are_refused_whatever_the_file_is_called() {
    let bodies = [
        format!("{{\"records\": [{FROZEN}]}}"),
        "[\n{\"Username\": \"ana\", \"IsFrozen\": true}]".to_owned(),
    ];
    for above in [
        "// March\n",
        "```json\n",
        "$ sf data query --json\r\n",
        "HTTP/1.1 200 OK\r\n\r\n",
        "\u{1b}[97m",
    ] {
        for (name, body) in ["extract.json", "UserLogin.json", "out.txt"]
            .iter()
            .flat_map(|name| bodies.iter().map(move |body| (name, body)))
        {
            assert_refused(
                &[(name, &format!("{above}{body}")), ANA, SETS],
                "before its JSON",
            );
        }
    }
    let org = org(&[
        ("tsconfig.json", "// comment\n{}"),
        ("notes.txt", "Count the \"records\".\n"),
        SETS,
    ]);
    assert_eq!(org.warnings, vec![]);
}

#[test]
fn a_broken_text_file_is_skipped_only_if_nothing_shows_it_to_be_ours() {
    assert_refused(
        &[
            (
                "out.txt",
                &format!("{{\"totalSize\": NaN, \"records\": [{FROZEN}]}}"),
            ),
            SETS,
        ],
        "invalid JSON",
    );
    assert_refused(
        &[("prod_UserLogin.txt", "Error (1): no such type\n"), SETS],
        "holds an error",
    );
    assert_warns(
        &org(&[
            ("prod_UserLogin.json", "<html>Session expired</html>"),
            SETS,
        ]),
        "is skipped",
    );
    let org = org(&[
        ("build.txt", "Error (1): no such type\n"),
        ("login.xml", "<a>"),
        SETS,
    ]);
    assert_eq!(org.warnings, vec![]);
}

#[test]
fn a_padded_or_blank_type_does_not_hide_a_record() {
    for stated in [" UserLogin ", ""] {
        let org = org(&[("a.json", &FROZEN.replace("UserLogin", stated)), ANA, SETS]);
        assert!(!may(&org, "ana", "read Account"), "{stated:?}");
    }
}

#[test]
fn streams_take_the_type_that_they_are_given() {
    let stream = |kind: Kind, json: &'static str| crate::format::Stream {
        name: format!("{kind}.json"),
        kind: Some(kind),
        content: Box::new(json.as_bytes()),
    };
    let org = crate::format::from_streams(vec![
        stream(Kind::ApexClass, r#"[{"Name": "Billing"}]"#),
        stream(Kind::UserLogin, "[]"),
    ])
    .unwrap();
    assert_eq!(org.tables.len(Kind::ApexClass), 1);
    assert_eq!(org.files.len(), 2);
}
