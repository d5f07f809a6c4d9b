//! Refusals: their place, their cause and their limits.

use std::time::Instant;

use super::{SAMPLE, limits, refusal};
use crate::query::ErrorCode::{self, *};
use crate::query::{Limits, Links, search, select};

#[test]
fn an_error_points_at_the_column_and_suggests_the_nearest_name() {
    let expected = "line 2, column 31: Profile has no column \"Nmae\"\n  \
        WHERE Name = 'é' AND  Profile.Nmae = 'x'\n                                ^^^^\n  help: did you mean Name?";
    assert_eq!(
        refusal("SELECT Id FROM User\r\nWHERE Name = 'é' AND\t\tProfile.Nmae = 'x'").to_string(),
        expected
    );
}

#[test]
fn each_mistake_is_named_where_it_is() {
    // `»` marks the place.
    let cases: [(&str, ErrorCode, &str); 30] = [
        ("»", MalformedQuery, "expected SELECT"),
        ("SELECT »* FROM User", MalformedQuery, "FIELDS(ALL)"),
        ("SELECT Id »FORM User", MalformedQuery, "did you mean FROM?"),
        ("SELECT Id, »FROM User", MalformedQuery, "expected a column"),
        ("SELECT Id »Name FROM User", MalformedQuery, "comma"),
        (
            "SELECT Id FROM User »WERE Name = 'x'",
            MalformedQuery,
            "did you mean WHERE?",
        ),
        (
            "SELECT Id FROM »PermissionSets",
            InvalidType,
            "did you mean PermissionSet?",
        ),
        (
            "SELECT »PermissionsModifyAlData FROM PermissionSet",
            InvalidField,
            "did you mean PermissionsModifyAllData?",
        ),
        (
            "SELECT »PermissionsAutorApex FROM Profile",
            InvalidField,
            "did you mean PermissionsAuthorApex?",
        ),
        (
            "SELECT »ViewAllData FROM PermissionSet",
            InvalidField,
            "did you mean PermissionsViewAllData?",
        ),
        (
            "SELECT »Name FROM PermissionSetGroup",
            InvalidField,
            "did you mean DeveloperName?",
        ),
        (
            "SELECT »Asignee.Name FROM PermissionSetAssignment",
            InvalidField,
            "did you mean Assignee?",
        ),
        (
            "SELECT (SELECT Id FROM »ObjectPermissions) FROM PermissionSet",
            InvalidType,
            "did you mean ObjectPerms?",
        ),
        (
            "SELECT Id FROM User WHERE Name = »\"x\"",
            MalformedQuery,
            "single quotes",
        ),
        (
            "SELECT Id FROM User WHERE Name = »'x",
            MalformedQuery,
            "never closed",
        ),
        (
            r"SELECT Id FROM User WHERE Name = 'a»\%'",
            MalformedQuery,
            "escape",
        ),
        (
            "SELECT Id FROM User WHERE IsActive = »'true'",
            InvalidField,
            "without quotes",
        ),
        (
            "SELECT Id FROM User WHERE Id »LIKE '005%'",
            InvalidFilter,
            "does not apply",
        ),
        (
            "SELECT Id FROM User WHERE Name > »null",
            InvalidFilter,
            "null",
        ),
        (
            "SELECT Id FROM ObjectPermissions WHERE ParentId = »'Sales'",
            InvalidFilter,
            "not an id",
        ),
        (
            "SELECT Id FROM User WHERE Id IN (SELECT »Id FROM Profile)",
            InvalidFilter,
            "never the id of a User",
        ),
        (
            "SELECT Id FROM PermissionSetAssignment WHERE ExpirationDate > »2027-02-30",
            InvalidField,
            "2027-03-04",
        ),
        (
            "SELECT Id FROM PermissionSetAssignment WHERE ExpirationDate > »2027-02-03T10:00:00",
            InvalidField,
            "09:00:00Z",
        ),
        (
            "SELECT Id FROM PermissionSetAssignment WHERE ExpirationDate > »TOMOROW",
            InvalidField,
            "did you mean TOMORROW?",
        ),
        (
            "SELECT Id FROM PermissionSetAssignment WHERE ExpirationDate > »NEXT_N_YEARS:4000000000",
            MalformedQuery,
            "past",
        ),
        (
            "SELECT »Name, COUNT(Id) FROM User",
            MalformedQuery,
            "GROUP BY",
        ),
        (
            "SELECT Id FROM User WHERE »COUNT(Id) > 1",
            MalformedQuery,
            "HAVING",
        ),
        (
            "SELECT »SUM(Name) FROM User",
            InvalidField,
            "does not apply",
        ),
        (
            "SELECT Id FROM User LIMIT »-1",
            MalformedQuery,
            "whole number",
        ),
        (
            "SELECT Id FROM User »WITH USER_MODE",
            MalformedQuery,
            "not supported",
        ),
    ];
    for (marked, code, words) in cases {
        let error = refusal(&marked.replace('»', ""));
        assert_eq!(
            (error.code, error.position()),
            (code, Some((1, marked.find('»').unwrap() + 1))),
            "{error}"
        );
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn length_and_nesting_are_limited_and_the_message_stays_short() {
    let filtered = |filter: String| format!("SELECT Id FROM User WHERE {filter}");
    let semi_joins = |depth| {
        filtered(
            "Id IN (SELECT Id FROM User WHERE ".repeat(depth) + "Name = null" + &")".repeat(depth),
        )
    };
    assert!(select(&SAMPLE, &semi_joins(50), &limits()).is_ok());
    let parentheses = filtered("(".repeat(40_000));
    for soql in [
        semi_joins(51),
        parentheses,
        filtered("NOT ".repeat(20_000)),
        filtered(" ".repeat(100_000)),
    ] {
        let error = refusal(&soql);
        assert_eq!(error.code, TooComplicated);
        assert!(error.to_string().len() < 400);
    }
    assert!(
        refusal(&filtered("x".repeat(90_000) + " = 1"))
            .to_string()
            .len()
            < 500
    );
    assert!(
        !refusal(&filtered("IsActive = '\u{1b}[2J'".to_owned()))
            .to_string()
            .contains('\u{1b}')
    );
}

#[test]
fn a_query_stops_at_its_deadline() {
    let late = Limits {
        deadline: Instant::now(),
        ..limits()
    };
    for soql in [
        "SELECT COUNT() FROM User",
        "SELECT Id FROM User",
        "SELECT Name FROM User GROUP BY Name",
    ] {
        assert_eq!(select(&SAMPLE, soql, &late).err().unwrap().code, Timeout);
    }
    assert_eq!(
        search(&SAMPLE, "FIND {ana}", &Links::Tokens, &late)
            .unwrap_err()
            .code,
        Timeout
    );
}

#[test]
fn mangled_queries_are_answered_or_refused_with_a_place() {
    let queries = [
        r"SELECT Name, TYPEOF License WHEN UserLicense THEN Name END, (SELECT Field FROM FieldPerms LIMIT 1) FROM PermissionSet p WHERE p.Name LIKE 's\_\u00e9%' OR Id NOT IN (SELECT ParentId FROM ObjectPermissions) ORDER BY Name DESC NULLS LAST",
        "SELECT COUNT(Id) n, IsActive FROM PermissionSetAssignment WHERE ExpirationDate < LAST_N_DAYS:3 GROUP BY ROLLUP(IsActive) HAVING n > 0",
        r#"FIND {("ana al*" OR b?n) AND NOT 東京\}} IN NAME FIELDS RETURNING User(Name WHERE IsActive = true) LIMIT 5"#,
    ];
    let strays: Vec<char> = "'\\(){}\".,:é😀 9\n".chars().collect();
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..3_000 {
        let mut text: Vec<char> = random.choice(queries).unwrap().chars().collect();
        let start = random.usize(..text.len());
        text.splice(
            start..text.len().min(start + random.usize(..6)),
            random
                .choice(strays.iter().copied())
                .filter(|_| random.bool()),
        );
        let text = String::from_iter(text);
        let error = match text.starts_with('F') {
            true => search(&SAMPLE, &text, &Links::Tokens, &limits()).err(),
            false => select(&SAMPLE, &text, &limits())
                .and_then(|answer| answer.records().try_for_each(|record| record.map(drop)))
                .err(),
        };
        assert!(
            error.is_none_or(|error| error.position().is_some()),
            "{text}"
        );
    }
}
