//! With `--authzen-records`, a resource is a record.

use super::*;

const ORG: &str = "
roles: { Sales: [East] }
users:
  omar: { id: '1', role: Sales, sets: [Rep] }
  pia: { id: '2', role: East, sets: [Rep, Phones] }
  tao: { id: '3', sets: [Rep, Phones] }
sets:
  Rep: { objects: { Account: [read, create, edit], Case: [read] } }
  Phones: { fields: { Account.Phone: [read] } }
objects:
  Account:
    rules:
      Nordic: { where: Region = Nordic, to: { user: tao } }
";

fn about(words: &str, properties: Value) -> Value {
    with(&question(words), "/resource/properties", properties)
}

#[test]
fn without_the_flag_sharing_changes_no_answer() {
    let server = Server::from_yaml(ORG);
    let body = about("tao edit Account 42", json!({"OwnerId": "2", "$shares": 1}));
    assert_eq!(ask(&server, "evaluation", &body), json!({"decision": true}));
    let answer = ask(&server, "evaluation", &question("pia share Account 42"));
    assert_eq!(answer["context"]["error"]["status"], 400);
}

#[test]
fn an_evaluation_heeds_the_records_owner_rules_and_shares() {
    let server = Server::from_yaml_with(ORG, ["--authzen-records"]);
    let pias = json!({"Id": "42", "OwnerId": "2", "Region": "Iberia"});
    let shares = json!([{"user_or_group_id": "3", "level": "edit"}]);
    let case =
        json!({"type": "Case", "id": "7", "properties": {"AccountId": "42", "OwnerId": "3"}});
    let cases = [
        ("omar edit Account 42", pias.clone(), true),
        ("omar can_transfer Account 42", pias.clone(), true),
        ("omar delete Account 42", pias.clone(), false),
        ("tao read Account 42", pias.clone(), false),
        ("tao create Account 42", pias.clone(), true),
        ("tao read Account 42", json!({"Region": "Nordic"}), true),
        ("tao write Account 42", json!({"$shares": shares}), true),
        ("tao read Account 42", json!({"$related": [case]}), true),
        ("tao read Account 43", json!({"$related": [case]}), false),
        ("pia read Account.Phone 42", pias.clone(), true),
        ("tao read Account.Phone 42", pias.clone(), false),
        ("omar read Account.Phone 42", pias.clone(), false),
        ("tao read object Account", pias.clone(), true),
    ];
    for (words, properties, expected) in cases {
        let answer = ask(&server, "evaluation", &about(words, properties));
        assert_eq!(answer["decision"], expected, "{words}: {answer}");
        assert!(answer["context"]["error"].is_null(), "{words}: {answer}");
    }

    let bare = ask(&server, "evaluation", &question("tao read Account 42"));
    let missing = ["Account.OwnerId", "Account.Region"];
    let context = json!({"reason": "not_granted", "missing": missing});
    assert_eq!(bare, json!({"decision": false, "context": context}));
    for properties in [pias, json!({"OwnerId": "2", "$shares": 1})] {
        let answer = ask(
            &server,
            "evaluation",
            &about("pia read Account 43", properties),
        );
        assert_eq!(answer["context"]["error"]["status"], 400, "{answer}");
    }
}

#[test]
fn searches_find_what_evaluations_allow() {
    let server = Server::from_yaml_with(ORG, ["--authzen-records"]);
    let nordic = json!({"OwnerId": "1", "Region": "Nordic"});
    let search = |route, words| found(&ask(&server, route, &about(words, nordic.clone())));
    assert_eq!(
        search("search/subject", "? read Account 42"),
        ["omar", "tao"]
    );
    assert_eq!(search("search/subject", "? read Account.Phone 42"), ["tao"]);
    assert_eq!(
        search("search/action", "tao ? Account 42"),
        ["create", "read"]
    );
    assert_eq!(
        search("search/action", "omar ? Account 42"),
        ["create", "edit", "read", "share", "transfer", "write"]
    );
}
