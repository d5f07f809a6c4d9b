//! Worked examples of Salesforce's documentation, in the company of `tests.rs`.

use serde_json::json;

use super::{JsonRow, company, company_where_tao_views_all, owned};
use crate::model::Kind;
use crate::model::schema::user;

fn account(owner: &str) -> JsonRow {
    owned("Account", owner, json!({}))
}

fn loan(owner: &str) -> JsonRow {
    owned("Loan__c", owner, json!({}))
}

fn account_share(to: &str, level: &str) -> JsonRow {
    let fields = json!({
        "AccountId": "Account", "UserOrGroupId": to, "AccountAccessLevel": level,
        "RowCause": "Manual", "IsDeleted": false,
    });
    ("AccountShare", fields)
}

fn loan_share(to: &str, cause: &str) -> JsonRow {
    let fields = json!({
        "ParentId": "Loan__c", "UserOrGroupId": to, "AccessLevel": "Read",
        "RowCause": cause, "IsDeleted": false,
    });
    ("Loan__Share", fields)
}

fn payment() -> JsonRow {
    let fields = json!({ "Loan__c": "Loan__c", "Project__c": "Project__c" });
    ("Payment__c", fields)
}

/// An object with one rule, which lets Tao read.
fn rule_for_tao(object: &str, condition: &str) -> String {
    format!(
        "objects: {{ {object}: {{ rules: {{ R: {{ where: \"{condition}\", to: {{ role: Desk }} }} }} }} }}"
    )
}

const SALES_TO_SERVICE: &str = "
objects:
  Account:
    rules:
      R: { owned_by: { role: Sales }, to: { role_and_below: Service } }
";

#[test]
fn the_owner_and_those_above_have_all() {
    let expected = "Omar All, Ines All, Sol None, Pia None, Raj None, Tao None";
    company("").assert_levels(&[account("Omar")], expected);
}

#[test]
fn a_manual_share_reaches_its_user_and_not_a_peer() {
    let rows = [account("Omar"), account_share("Pia", "Read")];
    company("").assert_levels(&rows, "Pia Read, Raj None");
}

#[test]
fn an_owner_rule_reaches_a_role_and_its_subordinates() {
    let rows = [account("Omar"), account_share("Pia", "Read")];
    company(SALES_TO_SERVICE).assert_levels(&rows, "Sol Read, Tao Read");
}

#[test]
fn a_transfer_takes_a_record_out_of_an_owner_rule() {
    let expected = "Raj All, Omar All, Ines All, Pia None, Sol None, Tao None";
    company(SALES_TO_SERVICE).assert_levels(&[account("Raj")], expected);
}

#[test]
fn the_highest_of_two_shares_counts() {
    let org = company("public_groups: { G: { id: g, users: [Sol] } }");
    let rows = [
        account("Omar"),
        account_share("g", "Read"),
        account_share("Sol", "Edit"),
    ];
    org.assert_levels(&rows, "Sol Edit");
}

#[test]
fn an_owner_who_moves_takes_their_records_out_of_a_rule() {
    let rule = "{ owned_by: { role: West }, to: { role: Service } }";
    let org = company(&format!(
        "objects: {{ Account: {{ rules: {{ R: {rule} }} }} }}"
    ));
    org.assert_levels(&[account("Raj")], "Sol Read, Omar All");
    let moved = org.with_change("Raj", user::ROLE, org.id_of(Kind::UserRole, "New"));
    moved.assert_levels(&[account("Raj")], "Sol None, Omar All");
}

#[test]
fn a_default_of_read_reaches_peers() {
    let org = company("objects: { Account: { default: read } }");
    org.assert_levels(&[account("Pia")], "Raj Read, Omar All");
}

#[test]
fn without_hierarchies_a_boss_gets_nothing() {
    let org = company("objects: { Loan__c: { hierarchies: false } }");
    org.assert_levels(&[loan("Pia")], "Omar None, Pia All");
}

#[test]
fn a_group_reaches_bosses_only_if_it_includes_them() {
    let rows = [account("Pia"), account_share("g", "Read")];
    for (bosses, expected) in [(false, "Tao Read, Sol None"), (true, "Tao Read, Sol Read")] {
        let groups = format!("public_groups: {{ G: {{ id: g, users: [Tao], bosses: {bosses} }} }}");
        company(&groups).assert_levels(&rows, expected);
    }
}

#[test]
fn a_queue_as_a_source_means_what_the_queue_owns() {
    let org = company(
        "
queues: { Triage: { id: q, users: [Tao] } }
objects: { Case: { rules: { R: { owned_by: { queue: Triage }, to: { role: East } } } } }",
    );
    org.assert_levels(&[owned("Case", "Tao", json!({}))], "Pia None");
    org.assert_levels(&[owned("Case", "q", json!({}))], "Pia Read, Tao All");
}

#[test]
fn criteria_heed_letter_case() {
    let org = company(&rule_for_tao("Account", "Name = Chef"));
    let named = |name| [owned("Account", "Pia", json!({ "Name": name }))];
    org.assert_levels(&named("chef"), "Tao None");
    org.assert_levels(&named("Chef"), "Tao Read");
}

#[test]
fn not_equal_to_a_list_means_none_of_it() {
    let org = company(&rule_for_tao("Account", "Name not in (Red, Blue)"));
    let named = |name| [owned("Account", "Pia", json!({ "Name": name }))];
    org.assert_levels(&named("Green"), "Tao Read");
    org.assert_levels(&named("Blue"), "Tao None");
}

#[test]
fn access_to_a_child_opens_its_account_for_reading() {
    let org = company(&rule_for_tao("Opportunity", "Name = Big"));
    let opportunity = owned("Opportunity", "Pia", json!({ "Name": "Big" }));
    org.assert_levels(&[account("Pia"), opportunity], "Tao Read");
}

#[test]
fn view_all_on_a_child_does_not_open_its_account() {
    let org = company_where_tao_views_all("Opportunity", "");
    let opportunity = owned("Opportunity", "Pia", json!({}));
    org.assert_levels(std::slice::from_ref(&opportunity), "Tao Read");
    org.assert_levels(&[account("Pia"), opportunity], "Tao None");
}

#[test]
fn an_accounts_owner_gets_the_child_level_of_their_role() {
    let opportunity = || owned("Opportunity", "Tao", json!({}));
    company("").assert_levels(&[opportunity(), account("Pia")], "Pia Read, Omar Read");
    company("").assert_levels(&[opportunity(), account("Raj")], "Raj None");
}

#[test]
fn a_contact_without_an_account_is_its_owners_alone() {
    let org = company("objects: { Contact: { default: edit } }");
    let contact = owned("Contact", "Pia", json!({ "AccountId": null }));
    org.assert_levels(&[contact], "Raj None, Omar None, Pia All");
}

#[test]
fn a_private_opportunity_is_open_to_its_owner_and_those_above() {
    let org = company(&rule_for_tao("Opportunity", "Name = Big"));
    let fields = json!({ "Name": "Big", "IsPrivate": true });
    org.assert_levels(&[owned("Opportunity", "Pia", fields)], "Tao None, Omar All");
}

#[test]
fn view_all_on_an_account_does_not_open_the_contacts_it_controls() {
    let org = company_where_tao_views_all("Account", "objects: { Contact: { default: parent } }");
    let rows = [owned("Contact", "Pia", json!({})), account("Raj")];
    org.assert_levels(&rows, "Tao None, Raj All, Pia Edit");
}

#[test]
fn reading_a_master_lets_one_edit_details_only_if_the_field_says_so() {
    let rows = [payment(), loan("Pia"), loan_share("Tao", "Manual")];
    let org = company(
        "
objects: { Payment__c: { default: parent } }
fields: { Payment__c.Loan__c: { master: Loan__c } }",
    );
    org.assert_levels(&rows, "Tao Read, Pia All");
    let flag = crate::model::schema::entity_particle::WRITE_REQUIRES_MASTER_READ;
    let lenient = org.with_change("Payment__c.Loan__c", flag, true);
    lenient.assert_levels(&rows, "Tao All");
}

#[test]
fn a_junction_needs_both_masters() {
    let org = company(
        "
objects: { Payment__c: { default: parent } }
fields:
  Payment__c.Loan__c: { master: Loan__c }
  Payment__c.Project__c: { master: Project__c }",
    );
    let project = owned("Project__c", "Pia", json!({}));
    let rows = [payment(), loan("Pia"), project, loan_share("Tao", "Manual")];
    org.assert_levels(&rows, "Tao None, Pia All");
}

#[test]
fn a_restriction_rule_takes_away_all_but_what_view_all_gives() {
    let more = "
objects:
  Loan__c:
    hierarchies: true
    default: edit
    restrictions:
      Sales: { users: $User.UserRoleId='Sales', records: OwnerId=$User.Id }
      Desk: { users: $User.UserRoleId='Desk', records: OwnerId=$User.Id }";
    company(more).assert_levels(&[loan("Pia")], "Omar None, Tao None, Ines All, Raj Edit");
    company(more).assert_levels(&[loan("Omar")], "Omar All");
    company_where_tao_views_all("Loan__c", more).assert_levels(&[loan("Pia")], "Tao Read");
}

/// The caller has deleted Raj's manual share at the transfer, and its old Owner row is still there.
#[test]
fn a_share_from_apex_outlives_a_transfer_and_the_old_owners_row_does_not() {
    let rows = [
        loan("Omar"),
        loan_share("Tao", "Reason__c"),
        loan_share("Pia", "Owner"),
    ];
    company("").assert_levels(&rows, "Tao Read, Raj None, Pia None");
}

#[test]
fn the_internal_default_reaches_neither_partners_nor_guests() {
    let org = company("objects: { Account: { default: read, external_default: private } }");
    org.assert_levels(&[account("Pia")], "Tao Read, Partner None, Guest None");
}
