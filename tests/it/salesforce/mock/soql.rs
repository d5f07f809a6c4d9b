//! The little SOQL that grantd sends. Like an org, it refuses a type or a column that it lacks.

use serde_json::{Value, json};

use super::Org;
use super::org::Table;

const TOOLING: [&str; 2] = ["RestrictionRule", "UserEntityAccess"];

type Refusal = (&'static str, String);

/// The rows of a query, and how many the org announces.
pub struct Cursor {
    pub records: Vec<Value>,
    pub total: usize,
}

pub fn run(org: &Org, soql: &str, is_tooling: bool) -> Result<Cursor, Refusal> {
    let soql = soql.trim_end_matches(" LIMIT 2000");
    let (soql, is_ordered) = soql
        .strip_suffix(" ORDER BY Id")
        .map_or((soql, false), |rest| (rest, true));
    let (selected, source) = soql
        .strip_prefix("SELECT ")
        .unwrap()
        .split_once(" FROM ")
        .unwrap();
    let (name, filter) = source.split_once(" WHERE ").unwrap_or((source, ""));
    let table = org
        .tables
        .get(name)
        .filter(|table| !table.is_only_described && is_tooling == TOOLING.contains(&name));
    let table = table.ok_or((
        "INVALID_TYPE",
        format!("sObject type '{name}' is not supported."),
    ))?;

    if table.fails_on.is_some_and(|text| soql.contains(text)) {
        return Err((
            "UNKNOWN_EXCEPTION",
            "An unexpected error occurred.".to_owned(),
        ));
    }

    let mut rows: Vec<&Value> = table.rows.iter().collect();
    for condition in filter.split_terminator(" AND ") {
        let [column, sign, value] = condition.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{condition}")
        };
        let (column, value) = (known(table, column)?, value.trim_matches('\''));
        if table.refuses_ranges && sign != "=" {
            return Err((
                "INVALID_QUERY_FILTER_OPERATOR",
                format!("invalid operator on {column}"),
            ));
        }
        rows.retain(|row| match (sign, row[column].as_str()) {
            ("=", None) => row[column] == (value == "true"),
            ("=", Some(cell)) => cell == value,
            ("IN", Some(cell)) => value.contains(&format!("'{cell}'")),
            ("IN", None) => false,
            (">=", Some(cell)) => cell >= value,
            ("<", Some(cell)) => cell < value,
            _ => panic!("{condition}"),
        });
    }
    if is_ordered {
        rows.sort_by_key(|row| row["Id"].as_str());
    }

    if let Some(rest) = selected.strip_prefix("COUNT(Id)") {
        if table.refuses_counts {
            return Err((
                "MALFORMED_QUERY",
                "field Id does not support aggregate operator COUNT".to_owned(),
            ));
        }
        let mut result =
            json!({ "attributes": { "type": "AggregateResult" }, "expr0": rows.len() });
        if let Some(stamp) = rest.strip_prefix(", MAX(") {
            let stamp = known(table, stamp.trim_end_matches(')'))?;
            result["expr1"] = rows
                .iter()
                .filter_map(|row| row[stamp].as_str())
                .max()
                .into();
        }
        return Ok(Cursor {
            records: vec![result],
            total: 1,
        });
    }
    let columns = selected
        .split(',')
        .map(|column| known(table, column))
        .collect::<Result<Vec<_>, _>>()?;
    let record = |row: &Value| {
        let mut record = json!({ "attributes": { "type": name } });
        for column in &columns {
            let cell = match column.split_once('.') {
                Some((parent, column)) => &mut record[parent][column],
                None => &mut record[column],
            };
            *cell = row
                .get(column)
                .cloned()
                .unwrap_or(Table::is_flag(column).then_some(false).into());
        }
        record
    };
    let total = rows.len() + usize::from(table.overstates);
    rows.retain(|row| table.withheld.as_ref().is_none_or(|id| row["Id"] != **id));
    let records = rows.into_iter().map(record).collect();
    Ok(Cursor { records, total })
}

fn known<'a>(table: &Table, column: &'a str) -> Result<&'a str, Refusal> {
    let is_known = table.columns.iter().any(|other| other == column);
    is_known.then_some(column).ok_or((
        "INVALID_FIELD",
        format!("No such column '{column}' on entity"),
    ))
}
