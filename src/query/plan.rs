//! Turns WHERE, ORDER BY, OFFSET and LIMIT into a plan for finding rows.
//!
//! A comparison on a parent path, a picklist or a subquery is answered here, once, on the other table.
//! What remains for each row is to look its link up in a bitmap, and the link's index can find the rows.

use super::context::Context;
use super::error::{ErrorCode, Result};
use super::field::{Field, FieldType};
use super::filter::{Filter, Places, Test};
use super::logic::Logic;
use super::matching::for_each_match;
use super::parse::{Comparison, Condition, Item, Operand, Select};
use super::predicate::Predicate;
use super::rows::Rows;
use super::scalar::Scalar;
use super::scope::{Scope, kind_at};
use crate::model::{Column, Kind, Type, Value};

/// What a comparison looks for.
enum Wanted {
    Values(Predicate),
    /// The records that a subquery named.
    Records(Places),
}

pub fn rows<'q>(cx: &Context<'_>, scope: &Scope<'_, 'q>, select: &Select<'q>) -> Result<Rows> {
    if !select.group.is_empty() || select.having.is_some() {
        let place = select.group.first().map_or(select.from, |key| key.place());
        return Err(place.malformed("only the outermost SELECT can have GROUP BY or HAVING"));
    }
    let mut order = Vec::new();
    for (expr, direction) in &select.order {
        order.push((scope.term(*expr)?.field, *direction));
    }
    Ok(Rows {
        kind: scope.kind,
        order,
        filter: filter(cx, scope, &select.filter)?,
        offset: select.offset,
        limit: select.limit.unwrap_or(usize::MAX),
        skips_implied: false,
    })
}

pub fn filter<'q>(
    cx: &Context<'_>,
    scope: &Scope<'_, 'q>,
    condition: &Condition<'q>,
) -> Result<Filter> {
    condition.try_map(&mut |comparison: &Comparison<'q>| {
        let term = scope.term(comparison.left)?;
        let wanted = match (&comparison.right, &term.ty) {
            (Operand::Subquery(select), FieldType::Id(kinds)) => {
                Wanted::Records(subquery(cx, select, kinds)?)
            }
            _ => Wanted::Values(Predicate::new(cx, &term.ty, comparison)?),
        };
        test(cx, &term.field, &wanted)
    })
}

fn test(cx: &Context<'_>, field: &Field, wanted: &Wanted) -> Result<Test> {
    if let Some(link) = field.link() {
        return link_test(cx, link, field, wanted);
    }
    match (wanted, field) {
        (Wanted::Values(predicate), _) => Ok(Test::Value(field.clone(), predicate.clone())),
        (Wanted::Records(records), Field::Column(id)) => Ok(Test::Among(
            records.of_kind(id.kind).cloned().unwrap_or_default(),
        )),
        (Wanted::Records(records), _) => {
            let rows = records.iter().filter_map(|place| cx.view.row(place));
            let mut ids: Vec<_> = rows.map(|row| Scalar::Id(row.id())).collect();
            ids.sort_unstable();
            Ok(Test::Value(field.clone(), Predicate::OneOf(ids)))
        }
    }
}

/// Finds the parents for which `field`, which is read through `column`, has a wanted value.
fn link_test(
    cx: &Context<'_>,
    column: &'static Column,
    field: &Field,
    wanted: &Wanted,
) -> Result<Test> {
    let or_null = matches!(wanted, Wanted::Values(predicate) if predicate.passes(&Scalar::Null));
    let mut targets = Places::default();
    if let (Type::Picklist(_), Wanted::Values(Predicate::OneOf(values))) = (column.ty, wanted) {
        // The tables know a field's other spellings, such as Contact.AccountId for Contact.Account.
        for value in values {
            if let Some(target) = cx.tables().target(column, &Value::from(value.as_text())) {
                targets.insert(target.handle().into());
            }
        }
        return Ok(Test::Links {
            column,
            targets,
            or_null,
        });
    }
    for &kind in column.targets() {
        let on_parent = match (field, column.ty) {
            (Field::Parent(..), _) => field.on_parent(kind).cloned(),
            (_, Type::Picklist(_)) => kind.name_column().map(Field::Column),
            _ => Some(Field::Column(kind.id_column())),
        };
        let filter = match on_parent {
            Some(field) => Logic::Leaf(test(cx, &field, wanted)?),
            // This type of parent lacks the column, which is then null on all of its rows.
            None if or_null => Filter::default(),
            None => continue,
        };
        for_each_match(cx, kind, &filter, usize::MAX, |row| {
            targets.insert(row.place());
            Ok(())
        })?;
    }
    Ok(Test::Links {
        column,
        targets,
        or_null,
    })
}

/// The records that a semi-join's one column names. It must be able to name one of the `wanted` types.
fn subquery(cx: &Context<'_>, select: &Select<'_>, wanted: &[Kind]) -> Result<Places> {
    let scope = Scope::new(cx.tables(), kind_at(select.from)?, select)?;
    let [Item::Value(expr, None)] = select.items.as_slice() else {
        let place = select.items.last().map_or(select.from, Item::place);
        return Err(place.malformed("a subquery in WHERE selects exactly one column"));
    };
    let term = scope.term(*expr)?;
    if !matches!(&term.ty, FieldType::Id(kinds) if kinds.iter().any(|kind| wanted.contains(kind))) {
        let names: Vec<_> = wanted.iter().map(|kind| kind.name()).collect();
        let message = format!("{} is never the id of a {}", expr.path, names.join(" or "));
        return Err(expr.path.error(ErrorCode::InvalidFilter, message));
    }
    let slots = rows(cx, &scope, select)?.run(cx)?;
    let mut records = Places::default();
    for row in cx.rows(scope.kind, slots.from(0)) {
        cx.step()?;
        if let Some(target) = term.field.target(row) {
            records.insert(target.place());
        }
    }
    Ok(records)
}
