//! check, explain, who, show, validate and query.

use insta::assert_snapshot;

use super::{Run, SAMPLE, Shell};
use crate::support::Server;

const NO_USERS: &str = "
profiles: {Clerk: {objects: {Account: [read]}}}
sets:
  Phones: {fields: {Account.Phone: [read]}}
  Urgent: {session: true, objects: {Account: [read]}, fields: {Account.Phone: [read]}}
  Admin: {permissions: [ModifyAllData]}
groups:
  Admin: {sets: [Admin], mute: {objects: {Account: [read]}}}
";

/// The transcript from files, once a server has given the same.
#[track_caller]
fn both_ways(files: Shell, server: Server, script: &str) -> String {
    let transcript = files.transcript(script);
    assert_eq!(Shell::on_server(server).transcript(script), transcript);
    transcript
}

#[track_caller]
fn on_sample(script: &str) -> String {
    both_ways(
        Shell::on_files(SAMPLE),
        Server::start(["--from", SAMPLE]),
        script,
    )
}

#[test]
fn check_answers_with_its_exit_code_and_suggests_names() {
    assert_snapshot!(on_sample(
        "check ana@example.com edit Account
        check ana@example.com delete Account
        check ana@example.com read Account.Phone --format json
        check federation:E1001 custom-permission Approve_Discount --format csv
        check dev@example.com ModifyAllData
        check dev@example.com read Acount
        check ben@example.com ApexClass InventoryServise
        check chloe@example.com delete Account
        check chloe@example.com delete Account --activated Emergency_Access
        check anna@example.com edit Account.Phon
        check finn@example.com read Account
        check ana@example.com edti Account"
    ));
}

#[test]
fn explain_draws_every_path() {
    assert_snapshot!(on_sample(
        "explain emi@example.com delete Merchandise__c
        explain ben@example.com edit Merchandise__c.Cost__c
        explain chloe@example.com read Account
        explain chloe@example.com edit Account.Phone
        explain ben@example.com edit Merchandise__c.Margin__c
        explain ben@example.com edit Merchandise__c.Sku__c
        explain gus@example.com ApiEnabled
        explain ana@example.com read User
        explain chloe@example.com ViewAllData --format json
        explain emi@example.com delete Merchandise__c --format csv"
    ));
}

#[test]
fn who_lists_users_or_what_gives_the_permission() {
    assert_snapshot!(on_sample(
        "who delete Merchandise__c
        who edit Lead --include-inactive --format csv
        who delete Account --include-session-based --format json
        who ModifyAlData
        who read Account.Phone --sets"
    ));
}

#[test]
fn show_lists_all_that_someone_holds() {
    assert_snapshot!(on_sample(
        r#"show
        show ben@example.com
        show chloe@example.com --activated Emergency_Access
        show finn@example.com
        show Store_Team
        show "profile:system administrator" --format csv
        show Auditor --format json
        show "Store Team"
        show ben"#
    ));
}

#[test]
fn an_org_without_users_is_answered_in_sets() {
    let script = "who read Account.Phone\nwho read User\nshow Admin\nshow group:Admin\ncheck ana read Account";
    assert_snapshot!(both_ways(
        Shell::on_yaml(NO_USERS),
        Server::from_yaml(NO_USERS),
        script
    ));
}

#[test]
fn query_prints_parents_children_and_counts() {
    assert_snapshot!(on_sample(
        r#"query "SELECT Username, Profile.Name, Email FROM User WHERE IsActive = false"
        query "SELECT Name, (SELECT SobjectType, PermissionsEdit FROM ObjectPerms ORDER BY SobjectType) FROM PermissionSet WHERE Name IN ('Sales', 'Auditor') ORDER BY Name" --format csv
        query "SELECT COUNT() FROM User"
        query "SELECT Profile.Name, COUNT(Id) people FROM User GROUP BY Profile.Name ORDER BY Profile.Name"
        query "SELECT Name FROM PermissionSet WHERE PermissionsViewAllData = true AND ProfileId = null" --format json
        query "FIND {manager} RETURNING PermissionSet(Name, Label)"
        query "SELECT Nmae FROM PermissionSet""#
    ));
}

#[test]
fn who_and_query_are_complete_over_pages() {
    // Names this long fill the server's page of 3 MiB.
    let (total, domain) = (7_000, "x".repeat(480));
    let users: String = (0..total)
        .map(|number| format!("  u{number}@{domain}: {{sets: [S]}}\n"))
        .collect();
    let shell = Shell::on_server(Server::from_yaml(&format!(
        "sets: {{S: {{permissions: [ApiEnabled]}}}}\nusers:\n{users}"
    )));
    let distinct = |text: String| {
        text.lines()
            .skip(1)
            .collect::<std::collections::HashSet<_>>()
            .len()
    };
    assert_eq!(distinct(shell.ok("who ApiEnabled --format csv")), total);
    assert_eq!(
        distinct(shell.ok(r#"query "SELECT Id FROM User" --format csv"#)),
        total
    );
    let nested = shell.json(
        r#"query "SELECT Name, (SELECT Assignee.Username FROM Assignments) FROM PermissionSet""#,
    );
    assert_eq!(
        nested["records"][0]["Assignments"]["records"]
            .as_array()
            .unwrap()
            .len(),
        total
    );
}

#[test]
fn validate_names_the_file_and_line() {
    let shell = Shell::on_yaml(
        "sets:\n  A: {objects: {Account: [edit]}}\n  B: {objects: {Lead: [delete]}}\n",
    );
    let warned = shell.transcript(
        "validate\nvalidate --strict --format csv\nvalidate --format json\nwho read Lead",
    );
    shell.write("org.yaml", "sets:\n  A:\n    objetcs: {}\n");
    assert_snapshot!(warned + &shell.transcript("validate\nvalidate --format json\nshow"));
    assert_eq!(Shell::on_files(SAMPLE).run("validate --strict").code, 0);
}

#[test]
fn validate_reports_an_aggregate_that_differs_from_its_members() {
    let shell = Shell::on_files(".");
    shell.write("groups.csv", "Id,DeveloperName\n0PG000000000001,Team\n");
    shell.write(
        "parts.csv",
        "Id,PermissionSetGroupId,PermissionSetId\n0PM000000000001,0PG000000000001,0PS000000000001\n",
    );
    shell.write(
        "sets.csv",
        "Id,Name,Type,PermissionSetGroupId,PermissionsApiEnabled,PermissionsViewSetup\n\
         0PS000000000001,Member,Regular,,true,false\n0PS000000000002,Team,Group,0PG000000000001,false,true\n",
    );
    shell.write(
        "objects.csv",
        "ParentId,SobjectType,PermissionsRead\n0PS000000000001,Account,true\n0PS000000000002,Account,true\n",
    );
    assert_snapshot!(shell.transcript("validate --strict"));
}

#[test]
fn paths_are_merged_and_orgs_are_kept_apart() {
    let shell = Shell::on_yaml("sets: {S: {permissions: [ApiEnabled]}}");
    shell.write("users.yaml", "users: {ana: {sets: [S]}}");
    let code = |line: &str| {
        Run::of(
            crate::support::grantd()
                .current_dir(&shell.folder)
                .args(line.split(' ')),
        )
        .code
    };
    assert_eq!(code("check --from org.yaml users.yaml ana ApiEnabled"), 0);
    assert_eq!(code("check ana ApiEnabled --from org.yaml users.yaml"), 0);
    assert_eq!(
        code("check --from a=org.yaml a=users.yaml ana ApiEnabled"),
        0
    );
    assert_eq!(
        code("check --from a=org.yaml b=users.yaml ana ApiEnabled --org b"),
        1
    );
    assert_eq!(
        code("check --from a=org.yaml b=users.yaml ana ApiEnabled"),
        2
    );
    assert_eq!(
        code("check --from a=org.yaml a=users.yaml ana ApiEnabled --org b"),
        2
    );
}

#[test]
fn a_typed_source_beats_the_variable_for_the_other() {
    let files = Shell::on_files(SAMPLE);
    let line = "check ana@example.com edit Account";
    assert_eq!(
        Run::of(files.command(line).env("GRANTD_SERVER", "unix:absent.sock")).code,
        0
    );
    let server = Shell::on_server(Server::start(["--from", SAMPLE]));
    assert_eq!(
        Run::of(server.command(line).env("GRANTD_FROM", "absent.yaml")).code,
        0
    );
}

#[test]
fn no_answer_is_an_error_and_not_a_denial() {
    let mut shell = Shell::on_server(Server::start(["--from", SAMPLE]));
    let unknown_org = shell.run("check ana@example.com edit Account --org acme");
    assert_eq!(
        (unknown_org.code, unknown_org.stderr.contains("acme")),
        (2, true)
    );
    shell.source[1] = "unix:absent.sock".into();
    let unreachable = shell.run("check ana@example.com edit Account");
    assert_eq!(
        (
            unreachable.code,
            unreachable.stderr.contains("cannot reach unix:absent.sock")
        ),
        (2, true)
    );
}

#[test]
fn showing_a_user_downloads_nothing() {
    let shell = Shell::on_server(Server::start(["--from", SAMPLE]));
    let server = shell._server.as_ref().unwrap();
    let downloads = || server.metric("grantd_grpc_calls_total{method=\"Download\"");
    shell.ok("show");
    shell.ok("show ben@example.com");
    assert_eq!(downloads(), 0.0);
    shell.ok("show Store_Team");
    crate::support::eventually("the download", || downloads() == 1.0);
}
