use std::io::{Cursor, Write};
use std::os::unix::fs::symlink;
use std::sync::Mutex;

use std::sync::Arc;

use super::*;
use crate::format::options::Progress;

const USERS: &str = "users: {ana: {sets: [S]}}";

fn set_with(permission: &str) -> String {
    format!(
        "<PermissionSet><userPermissions><name>{permission}</name><enabled>true</enabled></userPermissions></PermissionSet>"
    )
}

fn zipped(files: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        archive
            .start_file(*name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn package_directories_are_read_in_order_in_a_folder_and_in_a_zip() {
    let project =
        r#"{"packageDirectories": [{"path": "./z"}, {"path": "a"}, {"path": "../gone"}]}"#;
    let (old, new, stray) = (set_with("Old"), set_with("New"), set_with("Stray"));
    let files = [
        ("sfdx-project.json", project),
        ("z/S.permissionset", &old),
        ("a/S.permissionset", &new),
        ("other/S.permissionset", &stray),
        ("users.yaml", USERS),
    ];
    for org in [
        org(&files),
        try_load(&[("org.zip", zipped(&files))], &Options::default()).unwrap(),
    ] {
        assert_eq!(
            ["Old", "New", "Stray"].map(|permission| may(&org, "ana", permission)),
            [false, true, false]
        );
        [
            "replaces an earlier one",
            "other/S.permissionset",
            "../gone",
        ]
        .iter()
        .for_each(|text| assert_warns(&org, text));
    }
    assert!(may(&org(&[files[0], files[3], files[4]]), "ana", "Stray"));
}

#[test]
fn a_zip_that_is_damaged_or_unpacks_to_too_much_is_refused() {
    let mut archive = zipped(&[("users.yaml", USERS)]);
    let error = try_load(
        &[("a.zip", &archive[..archive.len() - 30])],
        &Options::default(),
    )
    .unwrap_err();
    assert!(error.starts_with("a.zip: cannot be unpacked"), "{error}");
    let directory = memchr::memmem::rfind(&archive, b"PK\x01\x02").unwrap();
    archive[directory + 24..directory + 28].copy_from_slice(&3_000_000_000u32.to_le_bytes());
    let error = try_load(&[("a.zip", archive)], &Options::default()).unwrap_err();
    assert!(
        error.starts_with("a.zip: unpacks to more than 2048 MiB"),
        "{error}"
    );
}

#[test]
fn a_config_maps_files_are_seen_once_and_its_swap_changes_the_fingerprint() {
    let folder = tempfile::tempdir().unwrap();
    let (root, paths) = (folder.path(), [folder.path().to_owned()]);
    write(root, "..v1/S.permissionset", set_with("Old"));
    write(root, "..v2/S.permissionset", set_with("New"));
    symlink("..v1", root.join("..data")).unwrap();
    symlink("..data/S.permissionset", root.join("S.permissionset")).unwrap();
    let before = fingerprint(&paths).unwrap();
    let org = load(
        &[root.into(), root.join("S.permissionset")],
        &Options::default(),
    )
    .unwrap();
    assert_eq!((org.files.len(), org.warnings), (1, vec![]));
    assert_eq!(fingerprint(&paths).unwrap(), before);
    symlink("..v2", root.join("..next")).unwrap();
    fs::rename(root.join("..next"), root.join("..data")).unwrap();
    assert_ne!(fingerprint(&paths).unwrap(), before);
}

#[test]
fn the_fingerprint_follows_only_the_files_that_are_read() {
    let folder = tempfile::tempdir().unwrap();
    let paths = [folder.path().to_owned()];
    write(folder.path(), "users.yaml", USERS);
    let before = fingerprint(&paths).unwrap();
    ["notes.md", ".users.yaml.swp", "users.yaml.tmp"]
        .iter()
        .for_each(|name| write(folder.path(), name, "x"));
    assert_eq!(fingerprint(&paths).unwrap(), before);
    write(folder.path(), "users.yaml", "users: {}");
    assert_ne!(fingerprint(&paths).unwrap(), before);
}

#[test]
fn a_path_without_permission_data_and_a_dead_link_are_errors() {
    assert_refused(
        &[("README.md", "# Hello"), ("LICENSE", "Name")],
        "holds no permission data",
    );
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "users.yaml", USERS);
    symlink("nowhere", folder.path().join("frozen.csv")).unwrap();
    let error = load(&[folder.path().into()], &Options::default()).unwrap_err();
    assert!(
        error.to_string().contains("frozen.csv: cannot be read"),
        "{error}"
    );
}

#[test]
fn an_export_must_match_its_manifest() {
    let manifest =
        |version: u8| format!(r#"{{"grantdExport": {version}, "files": {{"User.csv": 2}}}}"#);
    let users = ("User.csv", "Id,Username,IsActive\nu1,null,true\n");
    assert_refused(
        &[(manifest::MANIFEST, &manifest(1)), users],
        "User.csv: has 1 rows where 2 were exported",
    );
    assert_refused(
        &[(manifest::MANIFEST, &manifest(1)), SETS],
        "User.csv: is missing",
    );
    assert_refused(&[(manifest::MANIFEST, &manifest(2)), users], "version 2");
}

#[test]
fn progress_ends_at_the_total() {
    let reports = Arc::new(Mutex::new(Vec::new()));
    let seen = reports.clone();
    let progress: Progress = Arc::new(move |done, total| seen.lock().unwrap().push((done, total)));
    try_load(
        &[("users.yaml", USERS)],
        &Options {
            progress: Some(progress),
            ..Options::default()
        },
    )
    .unwrap();
    assert_eq!(
        reports.lock().unwrap().last(),
        Some(&(USERS.len() as u64, USERS.len() as u64))
    );
}

#[test]
fn frozen_users_are_never_passed_over_in_silence() {
    for name in ["UserLogin.csv.bz2", "prod_User.csv.xz"] {
        assert_refused(
            &[SETS, (name, "\u{1f}")],
            "is a compressed file, which cannot be read",
        );
    }
    let archive = zipped(&[("users.yaml", USERS), ("UserLogin.zip", "PK")]);
    let error = try_load(&[("org.zip", archive)], &Options::default()).unwrap_err();
    assert!(
        error.contains("UserLogin.zip: is named as permission data"),
        "{error}"
    );
    assert_refused(
        &[SETS, ("frozen.csv", "Username\nana")],
        "has no IsFrozen column",
    );
}

#[test]
fn a_workbook_that_may_hold_the_only_users_or_logins_stops_the_load() {
    let (assigned, users) = (
        ("a.csv", "User,Set\nana,Sales"),
        ("u.csv", "Username,IsActive\nana,true"),
    );
    assert_refused(
        &[SETS, assigned, ("prod users.xlsx", "")],
        "prod users.xlsx: may hold the only table of User,",
    );
    assert_refused(
        &[SETS, users, ("prod_UserLogin.xlsm", "")],
        "may hold the only table of UserLogin",
    );
    assert_refused(
        &[SETS, users, ("User.tar.gz", "")],
        "is named as permission data",
    );
    assert_warns(
        &org(&[SETS, assigned, users, ("prod users.xlsx", "")]),
        "a workbook is skipped",
    );
    assert_warns(
        &org(&[SETS, ("User guide.xlsx", "")]),
        "a workbook is skipped",
    );
}

#[test]
fn a_table_outside_the_package_directories_is_not_left_out_in_silence() {
    let project = (
        "sfdx-project.json",
        r#"{"packageDirectories": [{"path": "app"}]}"#,
    );
    let org = org(&[
        project,
        ("app/S.permissionset", "<PermissionSet/>"),
        ("data/User.json", "[]"),
    ]);
    assert_warns(&org, "data/User.json");
}

#[test]
fn a_project_file_is_read_only_up_to_the_limit() {
    let folder = tempfile::tempdir().unwrap();
    fs::File::create(folder.path().join("sfdx-project.json"))
        .unwrap()
        .set_len(crate::format::limits::MAX_DOCUMENT_SIZE + 1)
        .unwrap();
    let error = load(&[folder.path().into()], &Options::default())
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("sfdx-project.json: cannot be read: it is larger than 64 MiB"),
        "{error}"
    );
}
