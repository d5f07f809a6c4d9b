//! Indexes change how many rows are visited, and never which are found.

use super::{SAMPLE, limits, lines, wide_org};
use crate::query::answer::{Body, run};
use crate::query::context::Context;

#[test]
fn filters_on_ids_parents_objects_and_fields_visit_few_rows() {
    let tables = wide_org(40, 5);
    let id = lines(&tables, "SELECT Id FROM FieldPermissions LIMIT 1").remove(0);
    let set = lines(&tables, "SELECT Id FROM PermissionSet LIMIT 1").remove(0);
    let cases = [
        (format!("Id = '{id}'"), 1),
        (format!("ParentId = '{set}'"), 50),
        ("Parent.Name IN ('S1', 'S2')".to_owned(), 100),
        ("SobjectType = 'o3__C'".to_owned(), 200),
        (
            "Field = 'O3__c.F1__c' OR Field LIKE 'O4__c.F1%'".to_owned(),
            80,
        ),
        (
            "PermissionsRead = true AND Parent.IsCustom = true AND Field = 'O3__c.F1__c'"
                .to_owned(),
            40,
        ),
        (
            "ParentId IN (SELECT Id FROM PermissionSet WHERE Name = 'S7')".to_owned(),
            50,
        ),
        (
            "Id IN (SELECT Id FROM FieldPermissions WHERE Field = 'Nothing.Here')".to_owned(),
            0,
        ),
        ("PermissionsRead = true LIMIT 5".to_owned(), 5),
    ];
    for (filter, expected) in cases {
        let limits = limits();
        let cx = Context::new(&tables, &limits);
        let Ok(Body::Count(count)) = run(
            &cx,
            &format!("SELECT COUNT() FROM FieldPermissions WHERE {filter}"),
        ) else {
            panic!("{filter}")
        };
        assert_eq!(count, expected, "{filter}");
        // A row is visited in the index and again for its test. A small parent table may be read whole.
        assert!(
            cx.steps.get() <= 2 * expected as u64 + 60,
            "{filter} visited {} of 2,000 rows",
            cx.steps.get()
        );
    }
}

/// The reference reads every row's values and applies the filter to their text.
#[test]
fn random_filters_find_what_a_plain_reading_of_the_rows_finds() {
    const COLUMNS: [&str; 8] = [
        "Id",
        "AssigneeId",
        "PermissionSetId",
        "Assignee.Username",
        "Assignee.FederationIdentifier",
        "PermissionSet.Name",
        "PermissionSet.Profile.UserLicense.Name",
        "PermissionSetGroup.DeveloperName",
    ];
    type Rows = Vec<Vec<String>>;
    type Join = fn((bool, bool)) -> bool;

    fn filter(random: &mut fastrand::Rng, rows: &Rows, depth: u32) -> (String, Vec<bool>) {
        if depth == 0 || random.u8(..4) == 0 {
            let column = random.usize(..COLUMNS.len());
            let values = [0; 2].map(|_| &rows[random.usize(..rows.len())][column]);
            let list = values
                .map(|value| {
                    if value == "null" {
                        value.clone()
                    } else {
                        format!("'{value}'")
                    }
                })
                .join(", ");
            return (
                format!("{} IN ({list})", COLUMNS[column]),
                rows.iter()
                    .map(|row| values.contains(&&row[column]))
                    .collect(),
            );
        }
        let ((left, a), (right, b)) = (
            filter(random, rows, depth - 1),
            filter(random, rows, depth - 1),
        );
        let forms: [(&str, Join); 3] = [
            ("AND", |(a, b)| a && b),
            ("OR", |(a, b)| a || b),
            ("AND NOT", |(a, b)| a && !b),
        ];
        let (word, join) = forms[random.usize(..3)];
        (
            format!("({left} {word} {right})"),
            a.into_iter().zip(b).map(join).collect(),
        )
    }

    let all = lines(
        &SAMPLE,
        &format!("SELECT {} FROM PermissionSetAssignment", COLUMNS.join(",")),
    );
    let rows: Rows = all
        .iter()
        .map(|line| line.split(' ').map(str::to_owned).collect())
        .collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let (text, admitted) = filter(&mut random, &rows, 3);
        let expected: Vec<_> = rows
            .iter()
            .zip(admitted)
            .filter(|(_, admitted)| *admitted)
            .map(|(row, _)| row[0].clone())
            .collect();
        assert_eq!(
            lines(
                &SAMPLE,
                &format!("SELECT Id FROM PermissionSetAssignment WHERE {text}")
            ),
            expected,
            "{text}"
        );
    }
}
