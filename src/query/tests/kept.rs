//! Columns beyond the schema, from an import to a query and through an export.

use std::path::Path;

use serde_json::json;

use super::{SAMPLE, limits, lines, records, refusal};
use crate::format::export::{self, Syntax};
use crate::format::{Options, load};
use crate::model::Kind;
use crate::query::{column_metadata, describe, select};
use crate::tables::Tables;

const USERS: &str = "\
Id,Username,Department,Last Login Date,EmployeeNumber,Level__c,Remote__c,Start__c,Empty__c,Contact,Contact.Name,CreatedById
0055g0000000001,ida,Finance,2024-02-01T08:00:00.000+0000,007,10,true,2020-05-01,,[Contact],Ida C,0055g0000000002
0055g0000000002,jon,=Sales,,8,9.5,false,,,,,
";
const ASSIGNMENTS: &str = "\
Assignee.Username,Assignee.Title,PermissionSet.Name,SystemModstamp
ida,Clerk,Desk,2025-01-02T03:04:05Z
";
const ROWS: &str =
    "Parent.Name,SobjectType,PermissionsRead,CreatedDate\nDesk,Account,true,2021-01-01T00:00:00Z\n";

fn import(files: &[(&str, &str)], options: &Options) -> Tables {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    read(folder.path(), options)
}

fn read(folder: &Path, options: &Options) -> Tables {
    load(&[folder.to_owned()], options).unwrap().tables
}

fn org_with(users: &str) -> Tables {
    let files = [
        ("User.csv", users),
        ("PermissionSet.csv", "Id,Name\n0PS5g0000000001,Desk\n"),
        ("PermissionSetAssignment.csv", ASSIGNMENTS),
        ("ObjectPermissions.csv", ROWS),
    ];
    import(&files, &Options::default())
}

#[test]
fn each_kept_column_is_filtered_by_its_own_type() {
    let tables = org_with(USERS);
    for (filter, expected) in [
        ("Department = 'finance'", &["ida"][..]),
        ("LastLoginDate < 2025-01-01T00:00:00Z", &["ida"]),
        ("LastLoginDate = null", &["jon"]),
        ("EmployeeNumber = '007'", &["ida"]),
        ("Level__c > 9.6", &["ida"]),
        ("Level__c = '9.5'", &["jon"]),
        ("Remote__c = false", &["jon"]),
        ("Start__c = 2020-05-01", &["ida"]),
        ("Empty__c > TODAY OR Empty__c = 'x'", &[]),
        ("Contact.Name LIKE 'Ida%'", &["ida"]),
        ("CreatedBy.Username = 'jon'", &["ida"]),
        ("Id IN (SELECT CreatedById FROM User)", &["jon"]),
        ("CreatedById IN (SELECT Id FROM User)", &["ida"]),
        ("Title = 'Clerk' AND IsDeleted = false", &["ida"]),
    ] {
        let soql = format!("SELECT Username FROM User WHERE {filter}");
        assert_eq!(lines(&tables, &soql), expected, "{filter}");
    }
}

#[test]
fn kept_columns_are_shown_on_parents_rows_and_assignments() {
    let tables = org_with(USERS);
    let soql = "SELECT Assignee.Department, Assignee.Contact.Name, SystemModstamp FROM PermissionSetAssignment";
    assert_eq!(
        lines(&tables, soql),
        ["Finance Ida C 2025-01-02T03:04:05.000+0000"]
    );
    let soql = "SELECT CALENDAR_YEAR(CreatedDate) FROM ObjectPermissions GROUP BY CALENDAR_YEAR(CreatedDate)";
    assert_eq!(lines(&tables, soql), ["2021"]);
    assert_eq!(
        lines(&tables, "SELECT FIELDS(CUSTOM) FROM User LIMIT 1"),
        ["10 true 2020-05-01 null"]
    );
    assert_eq!(
        records(&tables, "SELECT Contact.Name FROM User")[1]["Contact"],
        json!(null)
    );

    let fields = describe(&tables, Kind::User).fields;
    let ty = |name: &str| {
        fields
            .iter()
            .find(|field| field.name == name)
            .map(|field| field.ty)
    };
    assert_eq!(ty("LastLoginDate"), Some("datetime"));
    assert_eq!(ty("Contact"), None);
}

#[test]
fn a_standard_column_that_was_not_loaded_says_so() {
    for column in ["Department", "CreatedBy.Name", "Contact.Name"] {
        let error = refusal(&format!("SELECT {column} FROM User")).to_string();
        assert!(error.contains("was not loaded"), "{error}");
    }
    assert!(
        refusal("SELECT Departmnt FROM User")
            .to_string()
            .contains("has no column")
    );
}

#[test]
fn a_cell_that_does_not_fit_makes_its_column_text() {
    let tables = org_with("Username,LastLoginDate\nida,never\njon,2024-02-01T08:00:00Z\n");
    assert_eq!(
        lines(&tables, "SELECT LastLoginDate FROM User"),
        ["never", "2024-02-01T08:00:00Z"]
    );
}

#[test]
fn a_merge_keeps_the_columns_that_it_does_not_state_and_the_flag_drops_all() {
    let mut options = Options {
        base: Some(org_with(USERS)),
        ..Options::default()
    };
    let update = [(
        "User.csv",
        "Username,IsActive,Department,City\nida,true,,Oslo\n",
    )];
    let merged = import(&update, &options);
    let soql = "SELECT Department, City, EmployeeNumber FROM User";
    assert_eq!(lines(&merged, soql), ["null Oslo 007", "=Sales null 8"]);
    let soql = "SELECT COUNT(SystemModstamp) FROM PermissionSetAssignment";
    assert_eq!(lines(&merged, soql), ["1"]);

    options.drop_extra_columns = true;
    let dropped = import(&update, &options);
    assert!(select(&dropped, "SELECT City FROM User", &limits()).is_err());
    assert!(
        dropped
            .rows(Kind::User)
            .all(|user| user.packed_kept().is_empty())
    );
}

#[test]
fn an_export_gives_kept_columns_back_exactly() {
    let tables = org_with(USERS);
    for syntax in [Syntax::Csv, Syntax::Json] {
        let folder = tempfile::tempdir().unwrap();
        let export = folder.path().join("export");
        export::write(&tables, "default", 1, syntax, &export).unwrap();
        let back = read(&export, &Options::default());
        assert_eq!(tables.edits_to(&back, 100), Some(Vec::new()), "{syntax:?}");
    }
}

#[test]
fn a_new_login_date_alone_is_no_difference() {
    let tables = org_with(USERS);
    let later = USERS.replace("2024-02-01", "2026-09-09");
    assert!(tables.differ_only_in_logins(&org_with(&later)));
    assert!(!tables.differ_only_in_logins(&org_with(&later.replace("Finance", "Legal"))));
    assert!(!tables.differ_only_in_logins(&org_with(&later.replace("jon", "joe"))));
}

#[test]
fn column_metadata_nests_parents_and_marks_functions_and_children() {
    let metadata =
        |soql| column_metadata(&SAMPLE, soql, &limits()).unwrap()["columnMetadata"].clone();
    let columns =
        metadata("SELECT Profile.Name, (SELECT Field FROM FieldPerms) FROM PermissionSet");
    assert_eq!(columns[0]["joinColumns"][0]["columnName"], "Name");
    assert_eq!(columns[0]["aggregate"], false);
    assert_eq!(columns[1]["joinColumns"][0]["columnName"], "Field");
    assert_eq!(columns[1]["aggregate"], true);
    let columns = metadata("SELECT COUNT(Id) FROM User");
    assert_eq!(columns[0]["columnName"], "expr0");
    assert_eq!(columns[0]["displayName"], "count(Id)");
}

/// Stores and caches hold these texts, so they must always read the same.
#[test]
fn the_stored_form_of_kept_columns_does_not_change() {
    let tables = org_with(USERS);
    assert_eq!(
        tables.kept_columns(Kind::User).to_string(),
        "Title:string;Department:string;LastLoginDate:datetime;EmployeeNumber:string;Level__c:string;\
         Remote__c:boolean;Start__c:date;Empty__c:anyType;Contact.Name:string;CreatedById:string"
    );
    assert_eq!(
        tables.named(Kind::User, "ida")[0]
            .packed_kept()
            .replace('\u{1f}', "|"),
        "Clerk|Finance|1706774400000|007|10|1|1588291200000||Ida C|0055g0000000002"
    );
}

#[test]
fn dates_that_a_spreadsheet_saved_are_dates_and_an_ambiguous_one_gets_a_note() {
    let tables = org_with("Username,Start__c,Version__c\nida,31/01/2024,1.2.3\n");
    let soql = "SELECT Start__c, Version__c FROM User WHERE Start__c > 2024-01-30";
    assert_eq!(lines(&tables, soql), ["2024-01-31 1.2.3"]);

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("User.csv"),
        "Username,LastLoginDate\nida,03/04/2024\n",
    )
    .unwrap();
    let loaded = load(&[folder.path().to_owned()], &Options::default()).unwrap();
    assert!(format!("{:?}", loaded.notes).contains("LastLoginDate"));
}
