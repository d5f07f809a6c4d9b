//! The commands about single records, from files and from a server.

use insta::assert_snapshot;

use super::Shell;
use crate::support::Server;

const ORG: &str = "
sets: { Staff: { objects: { Case: [read, edit, delete] } } }
roles: { Boss: [East, Desk] }
users:
  ines: { id: u1, role: Boss, sets: [Staff] }
  pia: { id: u2, role: East, sets: [Staff] }
  tao: { id: u3, role: Desk, sets: [Staff] }
objects:
  Case:
    default: private
    rules:
      Web: { where: Origin = Web, to: { role: Desk } }
      Lost: { where: Origin = Fax, to: { group: Gone } }
";
const SCRIPT: &str = "
    check tao read Case --record @web.json
    check tao edit Case --record @web.json --format json
    check tao read Case --record @bare.json
    explain ines delete Case --record @web.json
    explain tao edit Case --record @web.json --related @shares.json
    explain tao read Case --record @web.json --format csv
    who read Case --record @web.json
    who edit Case --record @web.json --format csv
    filter tao read Case --dialect sqlite --naming snake-case
    filter nobody read Case --format json
    check tao create Case --record @web.json
    check tao read Case --record [1]
";

fn with_rows(shell: Shell) -> Shell {
    shell.write(
        "web.json",
        r#"{"Id": 7, "OwnerId": "u2", "Origin": "Web", "AccountId": null}"#,
    );
    shell.write("bare.json", r#"{"OwnerId": "u2", "AccountId": null}"#);
    let share = r#"{"CaseId": 7, "UserOrGroupId": "u3", "CaseAccessLevel": "Edit", "RowCause": "Manual", "IsDeleted": false}"#;
    shell.write("shares.json", &format!(r#"{{"CaseShare": [{share}]}}"#));
    shell
}

#[test]
fn files_and_a_server_answer_alike() {
    let from_files = with_rows(Shell::on_yaml(ORG)).transcript(SCRIPT);
    let from_server = with_rows(Shell::on_server(Server::from_yaml(ORG))).transcript(SCRIPT);
    assert_eq!(from_files, from_server);
    assert_snapshot!(from_files);
}

#[test]
fn validate_notes_a_rule_that_grants_nothing_and_stays_strictly_clean() {
    let report = Shell::on_yaml(ORG).ok("validate --strict");
    assert!(
        report.contains("note: the sharing rule Case.Lost grants nothing"),
        "{report}"
    );
    assert!(
        report.contains("3 roles, 2 sharing rules; 0 warnings"),
        "{report}"
    );
}

#[test]
fn a_test_takes_a_record_and_no_denial_passes_by_a_misspelt_field() {
    let shell = Shell::on_yaml(ORG);
    let web = "object: Case, record: { OwnerId: u2, Origin: Web, AccountId: }";
    let holding = format!(
        "tests:\n- {{ user: tao, {web}, can: [read], cannot: [edit, delete] }}\n- {{ only: [ines, pia], {web}, can: [edit] }}"
    );
    shell.write("holding.yaml", &holding);
    assert!(
        shell
            .ok("test holding.yaml")
            .ends_with("4 passed, 0 failed\n")
    );

    let misspelt = web.replace("Origin", "Orign");
    let failing = format!(
        "tests:\n- {{ user: tao, {web}, cannot: [read] }}\n- {{ user: tao, {misspelt}, cannot: [read] }}\n\
         - {{ only: [pia], {web}, can: [read] }}\n- {{ user: toa, {web}, cannot: [read] }}"
    );
    shell.write("failing.yaml", &failing);
    assert_snapshot!(shell.transcript("test failing.yaml"));
}

#[test]
fn diff_reports_a_change_of_sharing_and_whom_it_concerns() {
    let shell = Shell::on_yaml(ORG);
    let changed = ORG
        .replace("default: private", "default: read")
        .replace("role: East", "role: Desk");
    shell.write("new.yaml", &changed);
    let mut transcript = String::new();
    for format in ["table", "csv", "markdown", "json"] {
        let mut diff = crate::support::grantd();
        diff.current_dir(&shell.folder)
            .args(["diff", "org.yaml", "new.yaml", "--format", format]);
        let run = super::Run::of(&mut diff);
        assert_eq!(run.code, 1, "{}", run.stderr);
        transcript += &run.stdout;
    }
    assert_snapshot!(transcript);
}
