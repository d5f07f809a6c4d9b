//! A query's columns, as Salesforce describes them for `query?columns=true`.

use serde_json::{Value as Json, json};

use super::aggregate::{is_aggregate, outputs};
use super::context::Context;
use super::error::Result;
use super::limits::Limits;
use super::parse::{Item, parse_select};
use super::scope::{Scope, kind_at};
use super::shape::{ChildQuery, Part, Shape};
use crate::tables::Tables;

/// It checks the query, and does not run it.
pub fn column_metadata(tables: &Tables, soql: &str, limits: &Limits) -> Result<Json> {
    describe(&Context::new(tables, limits), soql).map_err(|error| error.placed_in(soql))
}

fn describe(cx: &Context<'_>, soql: &str) -> Result<Json> {
    let select = parse_select(soql)?;
    let scope = Scope::new(cx.tables(), kind_at(select.from)?, &select)?;
    let mut columns = Vec::new();
    let mut is_id_selected = false;
    if is_aggregate(&select) {
        for (name, item) in outputs(&scope, &select)?.iter().zip(&select.items) {
            let mut column = column(name, false, Vec::new());
            if let Item::Value(expr, _) = item
                && let Some(function) = expr.function
                && let Some(column) = column.as_object_mut()
            {
                let call = format!("{}({})", function.text.to_lowercase(), expr.path.text);
                column.insert("displayName".to_owned(), call.into());
                column.insert("aggregate".to_owned(), true.into());
            }
            columns.push(column);
        }
    } else if !matches!(select.items.as_slice(), [Item::Count(_)]) {
        let mut children = Vec::new();
        let shape = Shape::bind(cx, &scope, &select.items, &mut children, 0)?;
        is_id_selected = shape.columns.iter().any(|path| path == "Id");
        columns = of_shape(&shape, &children);
    }
    Ok(json!({
        "columnMetadata": columns,
        "entityName": scope.kind.name(),
        "groupBy": !select.group.is_empty(),
        "idSelected": is_id_selected,
        "keyPrefix": scope.kind.prefix(),
    }))
}

/// Each path is a chain of its own, which keeps the order of the SELECT list.
fn of_shape(shape: &Shape, children: &[ChildQuery]) -> Vec<Json> {
    let mut columns = Vec::new();
    for path in &shape.columns {
        let child = match shape.parts.iter().find(|(name, _)| name == path) {
            Some((_, Part::Children(number))) => children.get(*number),
            _ => None,
        };
        if let Some(child) = child {
            columns.push(column(path, true, of_shape(&child.shape, children)));
            continue;
        }
        let mut chain = Vec::new();
        for name in path.rsplit('.') {
            chain = vec![column(name, false, chain)];
        }
        columns.extend(chain);
    }
    columns
}

/// Salesforce marks both a child query and a function as an aggregate.
fn column(name: &str, is_aggregate: bool, inner: Vec<Json>) -> Json {
    json!({
        "columnName": name,
        "displayName": name,
        "aggregate": is_aggregate,
        "custom": name.ends_with("__c"),
        "joinColumns": inner,
    })
}
