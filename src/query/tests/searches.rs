//! SOSL.

use super::{SAMPLE, limits, org};
use crate::query::{ErrorCode, Links, search};
use crate::tables::Tables;

/// Each record's name, or else its type.
fn find(tables: &Tables, sosl: &str) -> Vec<String> {
    let records =
        search(tables, sosl, &Links::Tokens, &limits()).unwrap_or_else(|error| panic!("{error}"));
    records
        .iter()
        .map(|record| {
            record
                .get("Name")
                .unwrap_or(&record["attributes"]["type"])
                .as_str()
                .unwrap()
                .to_owned()
        })
        .collect()
}

#[test]
fn terms_match_whole_words_with_wildcards_phrases_and_operators() {
    let tables = org(
        "sets: { A: { label: Sales & Service }, B: { label: Service Sales, description: 東京都のEU }, Sales_Ops: {} }",
    );
    let cases = [
        ("SALES", "A B Sales_Ops"),
        ("sale", ""),
        ("s?l*", "A B Sales_Ops"),
        (r"sales\*", "A B Sales_Ops"),
        (r"sal\*", ""),
        ("sales & service", "A B"),
        ("\"sales service\"", "A"),
        ("sales_ops", "Sales_Ops"),
        ("sales AND NOT service", "Sales_Ops"),
        ("ops or eu and service", "B Sales_Ops"),
        ("(ops OR eu) service", "B"),
        ("東京", "B"),
        ("京東", ""),
        ("&", ""),
    ];
    for (terms, expected) in cases {
        assert_eq!(
            find(
                &tables,
                &format!("FIND {{{terms}}} RETURNING PermissionSet(Name ORDER BY Name)")
            )
            .join(" "),
            expected,
            "{terms}"
        );
    }
    assert!(find(&tables, "FIND {eu} IN NAME FIELDS").is_empty());
}

#[test]
fn returning_chooses_types_filters_order_and_limits() {
    assert_eq!(
        find(&SAMPLE, "FIND {store}"),
        ["PermissionSetGroup", "MutingPermissionSet"]
    );
    assert_eq!(
        find(
            &SAMPLE,
            "FIND {ana@example.com} IN EMAIL FIELDS RETURNING User(Name), Profile"
        ),
        ["Ana Alves"]
    );
    let sosl = "FIND {example OR sales} RETURNING PermissionSet, User(Name WHERE IsActive = true ORDER BY Name DESC) LIMIT 3";
    assert_eq!(
        find(&SAMPLE, sosl),
        ["PermissionSet", "Finn Frost", "Emi Endo"]
    );
}

#[test]
fn a_search_is_never_cut_short_in_silence() {
    let tables = org(&format!(
        "users:\n{}",
        (0..2_001)
            .map(|n| format!("  u{n}@x.org: {{}}\n"))
            .collect::<String>()
    ));
    assert_eq!(
        search(&tables, "FIND {org}", &Links::Tokens, &limits())
            .unwrap_err()
            .code,
        ErrorCode::TooLarge
    );
    assert_eq!(find(&tables, "FIND {org} LIMIT 2000").len(), 2_000);
}

#[test]
fn a_malformed_search_is_refused() {
    let deep = format!("FIND {{{}}}", "(".repeat(3_000));
    for sosl in [
        "FIND {}",
        "FIND sales",
        "FIND {\"a}",
        "FIND {a AND}",
        "FIND {(a}",
        "FIND {a)}",
        "FIND {a} IN X FIELDS",
    ] {
        assert_eq!(
            search(&SAMPLE, sosl, &Links::Tokens, &limits())
                .unwrap_err()
                .code,
            ErrorCode::MalformedSearch,
            "{sosl}"
        );
    }
    assert_eq!(
        search(&SAMPLE, &deep, &Links::Tokens, &limits())
            .unwrap_err()
            .code,
        ErrorCode::TooComplicated
    );
}
