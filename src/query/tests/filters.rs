//! SOQL's rules for case, null, escapes, ids, dates and order.

use super::{ask, lines, org};

const NONE: [&str; 0] = [];

fn names(filter: &str) -> Vec<String> {
    let users = org(r#"
users:
  a: { name: "O'Neil", id: "0055g000000000A" }
  b: { name: "100%_sure", id: "0055g000000000a" }
  c: { name: "Émile 😀", id: "0053h000002xQ5sAAE" }
  d: { id: "42" }
  e: { name: "_o\\neil" }
"#);
    lines(&users, &format!("SELECT Username FROM User {filter}"))
}

#[test]
fn keywords_names_and_text_ignore_case() {
    assert_eq!(
        ask("select NAME from permissionSET where name = 'SALES';"),
        ["Sales"]
    );
    assert_eq!(names("WHERE Name = 'éMILE 😀'"), ["c"]);
    assert_eq!(names("WHERE Name > 'o' AND Name <= 'O\\'NEIL'"), ["a"]);
}

#[test]
fn ids_keep_their_case_and_have_two_lengths() {
    assert_eq!(names("WHERE Id = '0055g000000000A'"), ["a"]);
    assert_eq!(names("WHERE Id = '0055g000000000aAAA'"), ["b"]);
    assert_eq!(
        names("WHERE Id IN ('0053h000002xQ5s', '42') ORDER BY Username"),
        ["c", "d"]
    );
    assert_eq!(names("WHERE Id = '0053h000002xq5sAAE'"), NONE);
    assert_eq!(
        names("WHERE Id > '0055g000000000A' AND Username != 'e' ORDER BY Id"),
        ["b", "d"]
    );
}

#[test]
fn null_differs_from_every_value_and_is_neither_less_nor_greater() {
    assert_eq!(names("WHERE Name = null"), ["d"]);
    assert_eq!(names("WHERE Name = ''"), ["d"]);
    assert_eq!(names("WHERE Name != 'O\\'Neil'"), ["b", "c", "d", "e"]);
    assert_eq!(
        names("WHERE Name NOT IN ('O\\'Neil', null)"),
        ["b", "c", "e"]
    );
    assert_eq!(
        names("WHERE Name < 'p' OR Name >= 'p'"),
        ["a", "b", "c", "e"]
    );
    assert_eq!(names("WHERE NOT Name LIKE '%'"), ["d"]);
}

#[test]
fn an_absent_parent_has_null_columns_and_false_flags() {
    let users = |filter: &str| {
        ask(&format!(
            "SELECT Assignee.Name FROM PermissionSetAssignment WHERE {filter}"
        ))
    };
    let in_groups = ["Ben Brandt", "Emi Endo"];
    assert_eq!(
        users("NOT PermissionSetGroup.DeveloperName = null"),
        in_groups
    );
    assert_eq!(
        users("NOT PermissionSetGroupId NOT IN (SELECT Id FROM PermissionSetGroup)"),
        in_groups
    );
    assert_eq!(
        users(
            "PermissionSetGroupId != null AND PermissionSet.Profile.PermissionsApiEnabled = false"
        ),
        in_groups
    );
    assert_eq!(
        ask("SELECT Name FROM User WHERE IsActive = null"),
        ["Gus Grant"]
    );
}

#[test]
fn like_has_two_wildcards_that_can_be_escaped() {
    assert_eq!(names("WHERE Name LIKE '%NEIL'"), ["a", "e"]);
    assert_eq!(names("WHERE Name LIKE '_mile _'"), ["c"]);
    assert_eq!(names(r"WHERE Name LIKE '%\%\_s%e'"), ["b"]);
    assert_eq!(names(r"WHERE Name LIKE '\_%\\%'"), ["e"]);
    assert_eq!(names("WHERE Name LIKE 'neil'"), NONE);
    assert_eq!(names(r"WHERE Name = '\u00c9mile \ud83d\ude00'"), ["c"]);
}

#[test]
fn not_binds_tighter_than_and_which_binds_tighter_than_or() {
    assert_eq!(
        names("WHERE Username = 'a' OR NOT Username = 'b' AND Name = null"),
        ["a", "d"]
    );
    assert_eq!(
        names("WHERE (Username = 'a' OR NOT Username = 'b') AND Name = null"),
        ["d"]
    );
}

#[test]
fn text_sorts_by_capitals_with_nulls_first_in_either_direction() {
    assert_eq!(names("ORDER BY Name"), ["d", "b", "a", "e", "c"]);
    assert_eq!(names("ORDER BY Name DESC"), ["d", "c", "e", "a", "b"]);
    assert_eq!(
        names("ORDER BY IsActive, Name DESC NULLS LAST LIMIT 2 OFFSET 3"),
        ["b", "d"]
    );
    assert_eq!(names("LIMIT 2 OFFSET 1"), ["b", "c"]);
    assert_eq!(names("LIMIT 0"), NONE);
    assert_eq!(names("OFFSET 9"), NONE);
}

#[test]
fn aliases_and_the_type_name_may_start_a_path() {
    let soql = "SELECT a.Assignee.Name, p.Name FROM PermissionSetAssignment a, a.Assignee u, u.Profile p \
        WHERE PermissionSetAssignment.PermissionSet.Name = 'Auditor' AND u.IsActive = true";
    assert_eq!(ask(soql), ["Chloé Caron Standard User"]);
}

#[test]
fn a_field_is_found_under_each_of_its_spellings() {
    let tables = org("sets: { S: { fields: { Contact.AccountId: [read] } } }");
    for spelling in ["Contact.AccountId", "contact.account"] {
        assert_eq!(
            lines(
                &tables,
                &format!("SELECT Parent.Name FROM FieldPermissions WHERE Field = '{spelling}'")
            ),
            ["S"]
        );
    }
}

#[test]
fn a_licence_that_is_silent_on_a_permission_does_not_rule_it_out() {
    let tables = org(
        "licenses: { Strict: { excludes: [ApiEnabled], objects: [Account, Lead] }, Silent: {} }",
    );
    let licences = |filter: &str| {
        lines(
            &tables,
            &format!("SELECT Name FROM UserLicense WHERE {filter}"),
        )
    };
    assert_eq!(licences("MaximumPermissionsApiEnabled = false"), ["Strict"]);
    assert_eq!(licences("MaximumPermissionsApiEnabled = null"), ["Silent"]);
    assert_eq!(
        licences("AllowedObjects INCLUDES ('Case', 'lead;account')"),
        ["Strict"]
    );
    assert_eq!(
        licences("AllowedObjects EXCLUDES ('Lead;Case') ORDER BY Name"),
        ["Silent", "Strict"]
    );
}

#[test]
fn a_date_literal_is_a_range_in_utc() {
    let moments = [
        ("a", "2026-12-31T23:59:59Z"),
        ("b", "2027-03-13T23:59:59Z"),
        ("c", "2027-03-14T00:00:00Z"),
        ("d", "2027-03-17T00:00:00Z"),
        ("e", "2027-03-17T23:59:59Z"),
        ("f", "2027-03-18T00:00:00Z"),
        ("g", "2027-04-01T00:00:00Z"),
    ];
    let users: String = moments
        .map(|(user, at)| format!("  {user}: {{ sets: [{{ name: S, expires: {at} }}] }}\n"))
        .concat();
    let tables = org(&format!(
        "sets: {{ S: {{}} }}\nusers:\n{users}  never: {{ sets: [S] }}"
    ));
    let cases = [
        ("= TODAY", "de"),
        ("!= today", "abcfgnever"),
        ("< TODAY", "abc"),
        ("<= TODAY", "abcde"),
        ("> TODAY", "fg"),
        (">= TOMORROW", "fg"),
        ("= THIS_WEEK", "cdef"),
        ("= LAST_WEEK", "b"),
        ("= LAST_N_DAYS:3", "cd"),
        ("= N_DAYS_AGO:4", "b"),
        ("= NEXT_N_DAYS:14", "f"),
        ("= NEXT_N_DAYS:15", "fg"),
        ("= NEXT_MONTH", "g"),
        ("= LAST_N_MONTHS:3", "a"),
        ("= THIS_QUARTER", "bcdef"),
        ("= LAST_YEAR", "a"),
        ("= 2027-03-17", "de"),
        ("= 2027-03-17T02:00:00+02:00", "d"),
        ("> 2027-03-17T16:00:00.000-0800", "g"),
        ("IN (YESTERDAY, TOMORROW, null)", "fnever"),
    ];
    let users = |filter: &str| {
        lines(
            &tables,
            &format!("SELECT Assignee.Username FROM PermissionSetAssignment WHERE {filter} ORDER BY Assignee.Username"),
        )
        .concat()
    };
    for (comparison, expected) in cases {
        assert_eq!(
            users(&format!("ExpirationDate {comparison}")),
            expected,
            "{comparison}"
        );
    }
    assert_eq!(
        users("DAY_IN_WEEK(ExpirationDate) = 1 OR DAY_ONLY(ExpirationDate) = 2027-04-01"),
        "cg"
    );
}
