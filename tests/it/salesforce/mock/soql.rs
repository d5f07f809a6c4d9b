//! The little SOQL that grantd sends. Like an org, it refuses a type or a column that it lacks.

use serde_json::{Value, json};

use super::Org;
use super::org::Table;

type Refusal = (&'static str, String);

pub fn run(org: &Org, soql: &str) -> Result<Vec<Value>, Refusal> {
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
        .filter(|table| !table.is_only_described);
    let table = table.ok_or((
        "INVALID_TYPE",
        format!("sObject type '{name}' is not supported."),
    ))?;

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
        return Ok(vec![result]);
    }
    let columns = selected
        .split(',')
        .map(|column| known(table, column))
        .collect::<Result<Vec<_>, _>>()?;
    let record = |row: &Value| {
        let mut record = json!({ "attributes": { "type": name } });
        for column in &columns {
            record[column] = row
                .get(column)
                .cloned()
                .unwrap_or(Table::is_flag(column).then_some(false).into());
        }
        record
    };
    Ok(rows.into_iter().map(record).collect())
}

fn known<'a>(table: &Table, column: &'a str) -> Result<&'a str, Refusal> {
    let is_known = table.columns.iter().any(|other| other == column);
    is_known.then_some(column).ok_or((
        "INVALID_FIELD",
        format!("No such column '{column}' on entity"),
    ))
}
