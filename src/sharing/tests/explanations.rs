//! What an explanation says.

use serde_json::json;

use super::{JsonRow, company, owned, requester, to_records};
use crate::sharing::{Context, RecordAction, RecordPath};
use crate::snapshot::{Clock, Snapshot};

fn explain(org: &Snapshot, user: &str, action: RecordAction, rows: &[JsonRow]) -> Vec<String> {
    fn add(paths: &[RecordPath], indent: usize, lines: &mut Vec<String>) {
        for path in paths {
            lines.push(format!("{}{path}", " ".repeat(indent)));
            add(&path.paths, indent + 2, lines);
        }
    }
    let records = to_records(rows);
    let context = Context {
        related: &records[1..],
        use_derived_shares: false,
    };
    let clock = Clock::system();
    let explained = org.explain_record(&requester(user, &clock), action, &records[0], context);
    let explanation = explained.unwrap();
    let mut lines = Vec::new();
    add(&explanation.paths, 0, &mut lines);
    lines.extend(explanation.notes);
    lines
}

const RULES: &str = "
queues: { Triage: { id: q, users: [Tao] } }
objects:
  Account:
    rules:
      Nordic: { where: Region = Nordic, to: { role: Desk } }";

#[test]
fn every_path_that_grants_is_shown() {
    let account = owned("Account", "Tao", json!({ "Region": "Nordic" }));
    let rows = [account, owned("Case", "q", json!({ "Id": "500" }))];
    assert_eq!(
        explain(&company(RULES), "Sol", RecordAction::Read, &rows),
        [
            "the permission Read on Account",
            "the owner: user Tao, below the user in the hierarchy",
            "the sharing rule Nordic: role Desk, below the user in the hierarchy",
            "its Case 500",
            "  the owner: queue Triage, below the user in the hierarchy",
        ]
    );
}

#[test]
fn a_denial_shows_what_was_left_out_and_what_the_user_does_have() {
    let org = company(RULES);
    let rows = [owned("Account", "Pia", json!({}))];
    assert_eq!(
        explain(&org, "Tao", RecordAction::Read, &rows),
        [
            "the permission Read on Account",
            "depends on what was left out: the sharing rule Nordic: role Desk",
            "no share rows were sent, and one could grant it",
        ]
    );
    let decision = org.ask("Tao", RecordAction::Read, &rows).unwrap();
    assert_eq!(Vec::from_iter(decision.missing()), ["Account.Region"]);
    let decision = org.ask("Raj", RecordAction::Read, &rows).unwrap();
    assert_eq!(decision.missing().count(), 0, "the rule does not reach Raj");

    let rows = [owned("Account", "Pia", json!({ "Region": "Nordic" }))];
    let lines = explain(&org, "Tao", RecordAction::Edit, &rows);
    assert_eq!(lines[1], "on this record the user has Read");
}

#[test]
fn what_blocks_is_shown_beside_what_it_blocks() {
    let org = company(
        "
objects:
  Payment__c: { default: parent }
  Loan__c: { restrictions: { Open: { records: Stage='Open' } } }
fields: { Payment__c.Loan__c: { master: Loan__c } }",
    );
    let loan = owned("Loan__c", "Pia", json!({ "Id": "L1", "Stage": "Closed" }));
    let rows = [("Payment__c", json!({ "Loan__c": "L1" })), loan];
    assert_eq!(
        explain(&org, "Pia", RecordAction::Delete, &rows),
        [
            "the permission Delete on Payment__c",
            "needs Edit on its parent Loan__c L1",
            "  the permission Edit on Loan__c",
            "  blocked by the restriction rule Open (Stage='Open')",
            "  the owner: user Pia",
        ]
    );
    let decision = org.ask("Pia", RecordAction::Read, &rows[..1]).unwrap();
    assert_eq!(Vec::from_iter(decision.missing()), ["Loan__c"]);
}
