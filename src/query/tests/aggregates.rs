//! Counting and grouping.

use super::{SAMPLE, limits, lines};
use crate::query::select;

fn ask(soql: &str) -> Vec<String> {
    lines(&SAMPLE, soql)
}

#[test]
fn count_gives_a_total_and_no_records() {
    let count = |rest: &str| {
        select(
            &SAMPLE,
            &format!("SELECT COUNT() FROM User {rest}"),
            &limits(),
        )
        .unwrap()
    };
    assert_eq!(
        [
            count("").total(),
            count("WHERE IsActive = false").total(),
            count("LIMIT 3").total()
        ],
        [7, 1, 3]
    );
    assert_eq!(count("").records().count(), 0);
}

#[test]
fn aggregates_skip_nulls_and_give_one_row_even_for_no_records() {
    let soql = "SELECT COUNT(Id), COUNT(FederationIdentifier) n, COUNT_DISTINCT(ProfileId), MIN(FederationIdentifier), MAX(Name) FROM User";
    assert_eq!(
        select(&SAMPLE, soql, &limits()).unwrap().columns(),
        ["expr0", "n", "expr1", "expr2", "expr3"]
    );
    assert_eq!(ask(soql), ["7 1 2 E1001 Gus Grant"]);
    assert_eq!(
        ask(&format!("{soql} WHERE Name = 'nobody'")),
        ["0 0 0 null null"]
    );
    assert!(ask("SELECT Name, COUNT(Id) FROM User WHERE Name = 'nobody' GROUP BY Name").is_empty());
}

#[test]
fn groups_are_filtered_and_ordered_by_aggregates_that_need_not_be_selected() {
    let by_set = "FROM PermissionSetAssignment WHERE PermissionSet.IsOwnedByProfile = false GROUP BY PermissionSet.Name";
    let counts = ask(&format!(
        "SELECT PermissionSet.Name, COUNT(Id) users {by_set} ORDER BY users DESC LIMIT 3"
    ));
    assert_eq!(counts, ["Sales 3", "Store_Team 2", "Auditor 1"]);
    let shared = ask(&format!(
        "SELECT PermissionSet.Name {by_set} HAVING COUNT(Id) > 1 AND PermissionSet.Name != null"
    ));
    assert_eq!(shared, ["Sales", "Store_Team"]);
    let by_year = "SELECT CALENDAR_YEAR(ExpirationDate), COUNT(Id) FROM PermissionSetAssignment \
        GROUP BY CALENDAR_YEAR(ExpirationDate) HAVING MAX(ExpirationDate) < TODAY";
    assert_eq!(ask(by_year), ["2025 1"]);
}

#[test]
fn subtotals_follow_what_they_sum() {
    let totals = |form: &str| {
        ask(&format!(
            "SELECT Profile.Name, IsActive, GROUPING(IsActive), COUNT(Id) FROM User GROUP BY {form}(Profile.Name, IsActive)"
        ))
    };
    let by_profile = [
        "Standard User false 0 1",
        "Standard User true 0 5",
        "Standard User null 1 6",
        "System Administrator true 0 1",
        "System Administrator null 1 1",
    ];
    assert_eq!(
        totals("ROLLUP"),
        [&by_profile[..], &["null null 1 7"]].concat()
    );
    assert_eq!(
        totals("CUBE"),
        [
            &by_profile[..],
            &["null false 0 1", "null true 0 6", "null null 1 7"]
        ]
        .concat()
    );
}
