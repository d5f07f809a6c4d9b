//! Pages are complete, in order and bounded, and a token works or says why not.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use super::{SAMPLE, limits, records, wide_org};
use crate::query::answer::Answer;
use crate::query::cursors::Cursors;
use crate::query::position::Position;
use crate::query::{ErrorCode, Links, select};

/// Follows every token, nested ones too, and counts the pages.
fn gather(
    answer: &Answer,
    start: Position,
    rows: usize,
    max_bytes: usize,
    pages: &mut usize,
) -> Vec<Json> {
    let (mut all, mut next) = (Vec::new(), Some(start));
    while let Some(at) = next {
        let page = answer
            .read(
                at.to_string().parse().unwrap(),
                rows,
                max_bytes,
                &Links::Tokens,
                &limits(),
            )
            .unwrap();
        assert!(serde_json::to_vec(&page.records).unwrap().len() <= max_bytes.saturating_add(500));
        assert_eq!(
            page.goes_on,
            page.next.is_some()
                || Json::from(page.records.clone())
                    .to_string()
                    .contains("nextPageToken")
        );
        (next, *pages) = (page.next, *pages + 1);
        all.extend(page.records.into_iter().map(Json::from));
    }
    for list in all
        .iter_mut()
        .filter_map(|record| record.get_mut("FieldPerms")?.as_object_mut())
    {
        if let Some(token) = list.remove("nextPageToken") {
            let rest = gather(
                answer,
                token.as_str().unwrap().parse().unwrap(),
                rows,
                max_bytes,
                pages,
            );
            list["records"].as_array_mut().unwrap().extend(rest);
            list["done"] = true.into();
        }
    }
    all
}

#[test]
fn pages_add_up_to_the_whole_result_in_its_order() {
    let tables = wide_org(4, 5);
    for soql in [
        "SELECT Id FROM FieldPermissions",
        "SELECT Id FROM FieldPermissions ORDER BY SobjectType DESC LIMIT 150 OFFSET 3",
        "SELECT Field, COUNT(Id) FROM FieldPermissions GROUP BY Field",
        "SELECT Name, (SELECT Field, Parent.Name FROM FieldPerms ORDER BY Field DESC) FROM PermissionSet",
    ] {
        let answer = select(&tables, soql, &limits()).unwrap();
        for (rows, max_bytes) in [(3, usize::MAX), (2_000, 2_000)] {
            let mut pages = 0;
            assert_eq!(
                gather(&answer, answer.start(), rows, max_bytes, &mut pages),
                records(&tables, soql),
                "{soql}"
            );
            assert!(pages > 1, "{soql}");
        }
    }
}

#[test]
fn children_are_cut_only_where_one_record_fills_a_page() {
    let answer = select(
        &wide_org(4, 5),
        "SELECT (SELECT Field FROM FieldPerms) FROM PermissionSet",
        &limits(),
    )
    .unwrap();
    let page = answer
        .read(answer.start(), 2_000, 15_000, &Links::Tokens, &limits())
        .unwrap();
    assert!(page.next.is_some());
    assert!(
        page.records
            .iter()
            .all(|set| set["FieldPerms"]["done"] == true)
    );
}

fn answer() -> Arc<Answer> {
    Arc::new(select(&SAMPLE, "SELECT Id FROM User", &limits()).unwrap())
}

#[test]
fn a_token_lasts_while_it_is_used_and_at_most_an_hour() {
    let (cursors, start, [idle, busy]) = (
        Cursors::new(usize::MAX),
        Instant::now(),
        [answer(), answer()],
    );
    let after = |minutes: u64| start + Duration::from_secs(60 * minutes);
    cursors.keep("a", idle.clone(), (), Default::default(), start);
    cursors.keep("a", busy.clone(), (), Default::default(), start);
    assert!(cursors.find("b", busy.start(), start).is_err());
    for minutes in (4..60).step_by(4) {
        assert!(cursors.find("a", busy.start(), after(minutes)).is_ok());
    }
    assert_eq!(
        cursors
            .find("a", idle.start(), after(56))
            .err()
            .unwrap()
            .code,
        ErrorCode::InvalidLocator
    );
    assert!(cursors.orgs(after(60)).is_empty());
    assert_eq!(Arc::strong_count(&busy), 1);
}

#[test]
fn a_flood_of_queries_closes_only_its_own_orgs_unused_cursors() {
    let (cursors, start, [other, used, unused]) = (
        Cursors::new(usize::MAX),
        Instant::now(),
        [answer(), answer(), answer()],
    );
    cursors.keep("quiet", other.clone(), (), Default::default(), start);
    cursors.keep("loud", used.clone(), (), Default::default(), start);
    cursors.keep("loud", unused.clone(), (), Default::default(), start);
    for now in (1..100).map(|millis| start + Duration::from_millis(millis)) {
        cursors.keep("loud", answer(), (), Default::default(), now);
        assert!(cursors.find("loud", used.start(), now).is_ok());
    }
    assert!(cursors.find("quiet", other.start(), start).is_ok());
    assert!(cursors.find("loud", unused.start(), start).is_err());
}

#[test]
fn a_token_that_no_page_gave_is_refused() {
    let answer = answer();
    let start = answer.start().to_string();
    for token in [
        "x".to_owned(),
        "01gé-1".to_owned(),
        start.replace("-0", "-8"),
        start.replace("-0", "q0p0-0"),
    ] {
        let page = token
            .parse()
            .and_then(|at| answer.page(at, 10, &Links::Tokens, &limits()));
        assert_eq!(page.unwrap_err().code, ErrorCode::InvalidLocator);
    }
}
