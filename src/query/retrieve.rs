//! Records by id, or by a column that identifies them.

use super::context::Context;
use super::error::{ErrorCode, QueryError, Result, Span};
use super::limits::Limits;
use super::render::{JsonRecord, Links, Renderer, too_large};
use super::scope::Scope;
use super::shape::Shape;
use super::term::Term;
use super::view::View;
use crate::model::{Id, Kind, Type};
use crate::tables::Tables;

/// As in Salesforce.
const MAX_IDS: usize = 2_000;

/// One entry for each id, in order. No `fields` means all of them.
pub fn retrieve(
    tables: &Tables,
    kind: Kind,
    ids: &[String],
    fields: &[String],
    links: &Links,
    limits: &Limits,
) -> Result<Vec<Option<JsonRecord>>> {
    if ids.len() > MAX_IDS {
        return Err(QueryError::new(
            ErrorCode::TooLarge,
            format!("one call may retrieve {MAX_IDS} records"),
        ));
    }
    let cx = Context::new(tables, limits);
    let scope = Scope::of_kind(tables, kind);
    let mut terms = Vec::new();
    for field in fields {
        cx.step()?;
        terms.push(scope.path(Span::bare(field.trim()))?);
    }
    if terms.is_empty() {
        terms = Term::all(tables, kind);
    }
    // Salesforce adds Id, after the fields that were asked for.
    terms.push(scope.path(Span::bare("Id"))?);
    let shape = Shape::of_terms(terms);

    let mut renderer = Renderer::new(&cx, links);
    let mut records = Vec::new();
    for id in ids {
        cx.step()?;
        records.push(match cx.view.by_id(kind, &Id::new(id)) {
            Some(row) => Some(renderer.record(&shape, row)?),
            None => None,
        });
        if renderer.is_full() {
            return Err(too_large());
        }
    }
    Ok(records)
}

/// The ids of the records that an external id names. It can be `Id` or any indexed text, such as `Username`.
pub fn lookup(tables: &Tables, kind: Kind, column: &str, value: &str) -> Result<Vec<Id>> {
    let usable = || {
        kind.columns()
            .iter()
            .filter(|column| column.indexed || column.ty == Type::Id)
    };
    let rows = match usable().find(|usable| Span::bare(column).is(usable.name)) {
        Some(column) if column.ty == Type::Id => {
            let view = View::new(tables);
            let found = view.by_id(kind, &Id::new(value));
            return Ok(found.iter().map(|row| row.id()).collect());
        }
        Some(column) if column.is_name => tables.named(kind, value),
        Some(column) => tables
            .with_text(column, value)
            .filter(|row| column.same_text(row.text(column), value))
            .collect(),
        None => {
            let names: Vec<_> = usable().map(|column| column.name).collect();
            let message = format!("{} does not identify a {kind}", Span::bare(column));
            return Err(QueryError::new(ErrorCode::InvalidField, message)
                .help(format!("use {}", names.join(" or "))));
        }
    };
    Ok(rows.iter().map(|row| row.id()).collect())
}
