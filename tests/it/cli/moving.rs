//! import, export, orgs and status.

use insta::assert_snapshot;

use super::Shell;

/// Each file of an export but the manifest, with its lines sorted.
fn contents(shell: &Shell, folder: &str) -> Vec<Vec<String>> {
    let entries = std::fs::read_dir(shell.folder.path().join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = entries
        .filter(|path| !path.ends_with("grantd-export.json"))
        .collect();
    paths.sort();
    let sorted_lines = |path| {
        let mut lines: Vec<_> = std::fs::read_to_string(path)
            .unwrap()
            .lines()
            .map(str::to_owned)
            .collect();
        lines.sort();
        lines
    };
    paths.iter().map(sorted_lines).collect()
}

#[test]
fn an_export_restores_the_org_as_it_was() {
    let shell = Shell::on_store();
    shell.ok("grant Sales edit Invoice__c.Total__c");
    shell.ok("grant Sales TabSet Console");
    shell.ok("assign ana@example.com Auditor --expires 8h");
    shell.ok("export original");
    shell.ok("export as-json --format json");
    for backup in ["original", "as-json"] {
        shell.ok(&format!("orgs create {backup}"));
        shell.ok(&format!("import {backup} --replace --org {backup}"));
        shell.ok(&format!("export {backup}-restored --org {backup}"));
        assert_eq!(
            contents(&shell, &format!("{backup}-restored")),
            contents(&shell, "original")
        );
        assert_eq!(
            shell.json(&format!("show ana@example.com --org {backup}")),
            shell.json("show ana@example.com")
        );
    }
    let again = shell.run("export original");
    assert_eq!(
        (again.code, again.stderr.contains("new or empty")),
        (2, true)
    );
}

#[test]
fn an_import_keeps_the_folders_that_name_an_object_or_a_set() {
    let shell = Shell::on_store();
    for folder in ["Lead/fields", "Reader/objectSettings"] {
        std::fs::create_dir_all(shell.folder.path().join(folder)).unwrap();
    }
    shell.write(
        "Lead/fields/Score__c.field-meta.xml",
        "<CustomField><formula>1</formula></CustomField>",
    );
    let inputs = [
        ("", "Lead/fields/Score__c.field-meta.xml"),
        ("", "Lead/fields"),
        ("Lead", "."),
        ("Lead/fields", "."),
    ];
    for (place, path) in inputs {
        let mut import = shell.command(&format!("import {path} --replace"));
        assert!(
            import
                .current_dir(shell.folder.path().join(place))
                .output()
                .unwrap()
                .status
                .success()
        );
        let fields = shell.json(r#"query "SELECT FullName FROM EntityParticle""#);
        assert_eq!(
            fields["records"][0]["FullName"], "Lead.Score__c",
            "{path} in {place:?}"
        );
    }

    shell.write(
        "Reader/Reader.permissionset-meta.xml",
        "<PermissionSet><label>Reader</label></PermissionSet>",
    );
    shell.write(
        "Reader/objectSettings/Case.objectSettings-meta.xml",
        "<PermissionSet><objectPermissions><object>Case</object><allowRead>true</allowRead></objectPermissions>
        </PermissionSet>",
    );
    shell.ok("import Reader/Reader.permissionset-meta.xml");
    assert_eq!(shell.json("show Reader")["permissions"][0]["name"], "Case");
}

#[test]
fn an_import_merges_or_replaces_and_a_dry_run_does_neither() {
    let shell = Shell::on_store();
    shell.write("new.yaml", "users: {zoe: {sets: [Sales]}}");
    shell.write("broken.yaml", "users: {zoe: {setz: []}}");
    let quietly = |line| (shell.run(line).code, shell.run("check zoe edit Lead").code);
    assert_eq!(quietly("import new.yaml broken.yaml"), (2, 1));
    assert_eq!(quietly("import new.yaml --dry-run"), (0, 1));
    assert_eq!(quietly("import new.yaml --if-revision 99"), (2, 1));
    assert_eq!(quietly("import --from new.yaml"), (0, 0));
    assert_eq!(
        shell.json(r#"query "SELECT COUNT() FROM User""#)["totalSize"],
        8
    );
    assert_eq!(quietly("import new.yaml --replace"), (0, 1));
    assert_eq!(
        shell.json(r#"query "SELECT COUNT() FROM User""#)["totalSize"],
        1
    );
}

#[test]
fn orgs_are_created_listed_and_deleted() {
    let shell = Shell::on_store();
    let status = shell.json("status");
    assert_eq!(
        (&status[0]["org"], &status[0]["ready"], &status[0]["users"]),
        (&"default".into(), &true.into(), &7.into())
    );
    assert_snapshot!(shell.transcript(
        "orgs create acme
        orgs create acme
        orgs list
        orgs delete acme
        orgs delete acme --yes
        orgs list --format csv
        status --org acme"
    ));
}

/// The fixture holds an org's YAML, its tests, and its export in both syntaxes. Never change it.
#[test]
fn files_of_version_1_still_load() {
    let fixture = std::fs::File::open(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/fixtures/export-1.zip"
    ))
    .unwrap();
    let folder = tempfile::tempdir().unwrap();
    zip::ZipArchive::new(fixture)
        .unwrap()
        .extract(&folder)
        .unwrap();
    for input in ["org.yaml", "csv", "json"] {
        for arguments in [
            &["test", "tests.yaml", "--from", input][..],
            &["diff", "org.yaml", input],
        ] {
            let output = crate::support::grantd()
                .current_dir(&folder)
                .args(arguments)
                .output()
                .unwrap();
            assert!(output.status.success(), "{arguments:?}: {output:?}");
        }
    }
}
