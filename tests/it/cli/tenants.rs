//! A product with tenants: models, exact assignments, the role `assign`, and exports of every org.

use tempfile::TempDir;

use super::Shell;
use crate::support::Server;

const MODEL: &str = include_str!("../../../examples/model.yaml");

fn with_tenants() -> Shell {
    let shell = Shell::on_store();
    shell.write("model.yaml", MODEL);
    shell.write(
        "ana.yaml",
        "users: { ana: { sets: [Billing, Own] } }\nsets: { Own: { permissions: [Mine] } }",
    );
    for org in ["acme", "globex"] {
        shell.ok(&format!("apply model.yaml --create --org {org}"));
        shell.ok(&format!("import ana.yaml --org {org}"));
    }
    shell
}

#[test]
fn a_set_that_leaves_the_model_stops_granting_in_every_org() {
    let shell = with_tenants();
    shell.ok("grant Viewer read Secret --org globex");
    let start = MODEL.find("  Billing:").unwrap();
    let smaller = format!(
        "{}groups: {{ Owner: {{ sets: [Editor] }} }}",
        &MODEL[..start]
    );
    shell.write("smaller.yaml", &smaller);

    let dry_run = shell.ok("apply smaller.yaml --all-orgs --prune --dry-run");
    assert!(
        dry_run.contains("acme: removed PermissionSet Billing"),
        "{dry_run}"
    );
    shell.ok("check ana edit Invoice --org acme");

    let report = shell.ok("apply smaller.yaml --all-orgs --prune");
    assert!(
        report.contains("globex: overwritten PermissionSet Viewer, which the tenant"),
        "{report}"
    );
    for org in ["acme", "globex"] {
        assert_eq!(
            shell
                .run(&format!("check ana edit Invoice --org {org}"))
                .code,
            1
        );
        shell.ok(&format!("check ana Mine --org {org}"));
    }
    assert_eq!(
        shell.ok("apply smaller.yaml --org acme --prune"),
        "acme: nothing to change\n"
    );
}

#[test]
fn a_file_of_rules_that_is_left_out_is_reported() {
    let shell = with_tenants();
    shell.write("Invoice.sharingRules", "<SharingRules><a>");
    for command in ["import", "apply model.yaml"] {
        let ran = shell.run(&format!("{command} Invoice.sharingRules --org acme"));
        assert_eq!(ran.code, 0, "{}", ran.stderr);
        assert!(ran.stderr.contains("cannot be read"), "{}", ran.stderr);
    }
}

#[test]
fn one_tenants_refusal_leaves_the_others_applied() {
    let shell = with_tenants();
    shell.ok("unassign ana Own --org globex");
    shell.write("other.yaml", "sets: { Taken: {} }");
    shell.ok("import other.yaml --org acme");
    shell.write(
        "next.yaml",
        "sets: { Taken: { permissions: [ModifyAllData] }, Billing: {} }",
    );
    let run = shell.run("apply next.yaml --all-orgs");
    assert_eq!(run.code, 2);
    assert!(
        run.stderr
            .contains("org acme: the org has its own PermissionSet"),
        "{}",
        run.stderr
    );
    shell.ok("check ana edit Invoice --org acme");
    assert_eq!(shell.run("check ana edit Invoice --org globex").code, 1);
}

#[test]
fn assign_exactly_takes_the_rest_away() {
    let shell = with_tenants();
    let revisions =
        [0, 1].map(|_| shell.json("assign ana Viewer --exactly --org acme")["revision"].clone());
    assert_eq!(revisions[0], revisions[1]);
    let code = |question: &str| shell.run(&format!("check ana {question} --org acme")).code;
    assert_eq!(
        ["read Project", "edit Invoice", "Mine"].map(code),
        [0, 1, 1]
    );
    shell.ok("assign ana --exactly --org acme");
    assert_eq!(code("read Project"), 1);
}

#[test]
fn an_export_says_what_it_leaves_out_and_all_orgs_restores_the_marks_of_a_model() {
    let shell = with_tenants();
    let note = shell.run("export one").stderr;
    assert!(
        note.contains("leaves out the server's 2 other orgs"),
        "{note}"
    );
    assert_eq!(shell.ok("export all --all-orgs").lines().count(), 3);
    shell.ok("orgs create copy");
    shell.ok("import all/acme --replace --org copy");
    shell.write("smaller.yaml", "sets: { Viewer: {} }");
    shell.ok("apply smaller.yaml --prune --org copy");
    assert_eq!(shell.run("check ana edit Invoice --org copy").code, 1);
}

#[test]
fn the_role_assign_reaches_only_its_sets() {
    let folder = TempDir::new().unwrap();
    let callers = folder.path().join("callers.yaml");
    let entry = "{ name: sync, local: true, roles: [assign, read], sets: [Auditor], orgs: ['*'] }";
    std::fs::write(&callers, format!("callers: [{entry}]")).unwrap();
    let store = folder.path().join("store");
    let flags = [
        "--store",
        store.to_str().unwrap(),
        "--callers",
        callers.to_str().unwrap(),
    ];
    let shell = Shell::on_server(Server::start(
        flags.into_iter().chain(["--from", super::SAMPLE]),
    ));
    shell.write("model.yaml", MODEL);
    shell.ok("assign ana@example.com Auditor");
    for (line, refusal) in [
        (
            "assign ana@example.com Merchandise_Manager",
            "limited to the sets Auditor",
        ),
        (
            "grant Auditor ModifyAllData",
            "cannot write PermissionSet records",
        ),
        ("import model.yaml", "lacks the write role"),
        ("apply model.yaml", "lacks the write role"),
    ] {
        let run = shell.run(line);
        assert!(
            run.code == 2 && run.stderr.contains(refusal),
            "{line}: {}",
            run.stderr
        );
    }
}
