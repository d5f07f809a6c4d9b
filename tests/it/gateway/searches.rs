//! Searches, held against evaluations, and their pages.

use super::*;

const USERS: [&str; 7] = ["ana", "ben", "chloe", "dev", "emi", "finn", "gus"];
const ACTIONS: [&str; 9] = [
    "create",
    "delete",
    "edit",
    "modify-all",
    "read",
    "use",
    "view-all",
    "view-all-fields",
    "write",
];
const RESOURCES: [(&str, &[&str]); 5] = [
    (
        "object",
        &[
            "Account",
            "Lead",
            "Merchandise_Review__c",
            "Merchandise__c",
            "Task",
            "User",
        ],
    ),
    (
        "field",
        &[
            "Account.AnnualRevenue",
            "Account.Phone",
            "Merchandise__c.Cost__c",
            "Merchandise__c.Margin__c",
        ],
    ),
    (
        "permission",
        &["ApiEnabled", "ModifyAllData", "ViewAllData"],
    ),
    ("CustomPermission", &["Approve_Discount"]),
    ("ApexClass", &["InventoryService"]),
];

/// Follows the tokens to the end.
fn all_pages(server: &Server, route: &str, body: &Value, limit: usize) -> Vec<String> {
    let (mut all, mut page) = (Vec::new(), json!({"limit": limit}));
    loop {
        let answer = ask(server, route, &with(body, "/page", page));
        let names = found(&answer);
        assert!(names.len() <= limit && answer["page"]["count"] == names.len());
        all.extend(names);
        if answer["page"]["next_token"] == "" {
            assert_eq!(answer["page"]["total"], all.len());
            all.sort();
            return all;
        }
        page = json!({"token": answer["page"]["next_token"]});
    }
}

#[test]
fn every_search_finds_exactly_what_evaluations_allow() {
    let (server, users) = (sample(&[]), USERS.map(|name| format!("{name}@example.com")));
    let users = users.each_ref().map(String::as_str);
    let mut matches = 0;
    // `words` has one `?`, where each candidate goes.
    let mut compare = |sought: &str, words: String, candidates: &[&str], activated: &[&str]| {
        let context = json!({"activated": activated});
        let (route, body) = (
            format!("search/{sought}"),
            with(&question(&words), "/context", context.clone()),
        );
        let results = all_pages(
            &server,
            &route,
            &body,
            if sought == "resource" { 100 } else { 3 },
        );
        let mut asked: Vec<&str> = results
            .iter()
            .map(String::as_str)
            .chain(candidates.iter().copied())
            .collect();
        asked.sort();
        asked.dedup();
        let items: Vec<_> = asked
            .iter()
            .map(|name| question(&words.replace('?', name)))
            .collect();
        let allowed = decisions(&ask(
            &server,
            "evaluations",
            &json!({"evaluations": items, "context": context}),
        ));
        let allowed: Vec<_> = asked
            .into_iter()
            .zip(allowed)
            .filter_map(|(name, yes)| yes.then_some(name))
            .collect();
        assert_eq!(results, allowed, "{words} {activated:?}");
        matches += results.len();
    };
    for activated in [&[][..], &["Emergency_Access"], &["Sales"]] {
        for (kind, ids) in RESOURCES {
            for action in ["read", "edit", "delete", "use"] {
                compare(
                    "subject",
                    format!("? {action} {kind} {}", ids[0]),
                    &users,
                    activated,
                );
                for user in &users[1..4] {
                    compare(
                        "resource",
                        format!("{user} {action} {kind} ?"),
                        ids,
                        activated,
                    );
                }
            }
            for user in &users[1..4] {
                compare(
                    "action",
                    format!("{user} ? {kind} {}", ids[0]),
                    &ACTIONS,
                    activated,
                );
            }
        }
    }
    assert!(matches > 500, "{matches}");
}

#[test]
fn fields_can_be_searched_in_one_object_and_records_not_at_all() {
    let server = sample(&[]);
    let body = with(
        &question("ben@example.com edit field ?"),
        "/resource/properties",
        json!({"object": "Merchandise__c"}),
    );
    let fields = found(&ask(&server, "search/resource", &body));
    assert!(
        fields
            .iter()
            .all(|field| field.starts_with("Merchandise__c.")),
        "{fields:?}"
    );
    assert_eq!(
        ["Price__c", "Cost__c"].map(|field| fields.contains(&format!("Merchandise__c.{field}"))),
        [true, false]
    );

    let answer = ask(
        &server,
        "search/resource",
        &question("ana@example.com read Account ?"),
    );
    assert!(
        found(&answer).is_empty()
            && answer["context"]["note"]
                .as_str()
                .unwrap()
                .contains("knows no records")
    );
}

#[test]
fn a_token_belongs_to_its_question_and_its_limit() {
    let (server, route, body) = (sample(&[]), "search/subject", question("? read Account 1"));
    let token =
        ask(&server, route, &with(&body, "/page", json!({"limit": 2})))["page"]["next_token"]
            .clone();
    let next = with(&body, "/page", json!({"token": token, "limit": 2}));
    assert_eq!(
        ask(&sample(&[]), route, &next),
        ask(&server, route, &next),
        "another replica goes on from it"
    );
    for (place, value, cause) in [
        ("/action/name", json!("edit"), "page.token"),
        ("/resource/id", json!("2"), "page.token"),
        ("/context", json!({"activated": ["Sales"]}), "page.token"),
        ("/page/token", json!("AAAA"), "page.token"),
        ("/page/limit", json!(3), "page.limit"),
        ("/page/limit", json!(-1), "page.limit"),
    ] {
        assert_refused(&server, route, &with(&next, place, value), cause);
    }

    let count = ask(&server, route, &with(&body, "/page", json!({"limit": 0})));
    assert_eq!(
        (found(&count).len(), &count["page"]["total"]),
        (0, &json!(5))
    );
    let rest = ask(
        &server,
        route,
        &with(
            &body,
            "/page",
            json!({"token": count["page"]["next_token"]}),
        ),
    );
    assert_eq!(found(&rest).len(), 5);
}

#[test]
fn a_user_whose_name_is_anothers_id_is_given_by_id() {
    let server = Server::from_yaml("users: { ana: { id: one }, one: { id: two } }");
    assert_eq!(
        found(&ask(&server, "search/subject", &question("? read User 1"))),
        ["ana", "id:two"]
    );
}
