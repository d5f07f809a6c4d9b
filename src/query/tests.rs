//! The engine against the sample org and a few smaller ones.

mod aggregates;
mod derived;
mod errors;
mod filters;
mod indexes;
mod kept;
mod memory;
mod paging;
mod questions;
mod searches;
mod shapes;

use std::sync::LazyLock;

use serde_json::Value as Json;

use super::{Limits, QueryError, select};
use crate::tables::Tables;

static SAMPLE: LazyLock<Tables> =
    LazyLock::new(|| org(include_str!("../../examples/org/org.yaml")));

fn org(yaml: &str) -> Tables {
    crate::format::from_yaml(yaml).unwrap().tables
}

/// Noon on Wednesday, 17 March 2027.
fn limits() -> Limits {
    Limits {
        now: "2027-03-17T12:00:00Z"
            .parse::<jiff::Timestamp>()
            .unwrap()
            .as_millisecond(),
        ..Limits::start()
    }
}

#[track_caller]
fn records(tables: &Tables, soql: &str) -> Vec<Json> {
    let answer = select(tables, soql, &limits()).unwrap_or_else(|error| panic!("{error}"));
    answer
        .records()
        .map(|record| record.unwrap().into())
        .collect()
}

/// Each record as its columns' values, with spaces between.
#[track_caller]
fn lines(tables: &Tables, soql: &str) -> Vec<String> {
    let answer = select(tables, soql, &limits()).unwrap_or_else(|error| panic!("{error}"));
    let line = |record: Json| {
        let cell = |path: &String| match path.split('.').fold(&record, |json, name| &json[name]) {
            Json::String(text) => text.clone(),
            other => other.to_string(),
        };
        answer
            .columns()
            .iter()
            .map(cell)
            .collect::<Vec<_>>()
            .join(" ")
    };
    answer
        .records()
        .map(|record| line(record.unwrap().into()))
        .collect()
}

/// The sample org's answer, sorted.
#[track_caller]
fn ask(soql: &str) -> Vec<String> {
    let mut lines = lines(&SAMPLE, soql);
    lines.sort();
    lines
}

#[track_caller]
fn refusal(soql: &str) -> QueryError {
    select(&SAMPLE, soql, &limits())
        .err()
        .unwrap_or_else(|| panic!("{soql} was accepted"))
}

/// `sets` sets, each of which reads the same `fields` fields of each of ten objects.
fn wide_org(sets: usize, fields: usize) -> Tables {
    let rows: String = (0..10 * fields)
        .map(|n| format!("      O{}__c.F{}__c: [read]\n", n % 10, n / 10))
        .collect();
    let sets: String = (0..sets)
        .map(|set| format!("  S{set}:\n    fields:\n{rows}"))
        .collect();
    org(&format!("sets:\n{sets}"))
}
