//! GROUP BY, HAVING and the aggregate functions.

mod cells;
mod groups;

use std::cmp::Ordering;

use cells::Cells;
use groups::Groups;

use super::context::Context;
use super::error::Result;
use super::logic::Logic;
use super::matching::for_each_match;
use super::parse::{Comparison, Direction, Item, Select};
use super::plan;
use super::predicate::Predicate;
use super::scalar::Scalar;
use super::scope::Scope;

pub fn is_aggregate(select: &Select<'_>) -> bool {
    let has_function = |item: &Item<'_>| matches!(item, Item::Value(expr, _) if cells::function_of(expr).is_some());
    !select.group.is_empty() || select.having.is_some() || select.items.iter().any(has_function)
}

/// The names of an aggregate query's columns.
pub fn outputs<'q>(scope: &Scope<'_, 'q>, select: &Select<'q>) -> Result<Vec<String>> {
    let cells = Cells::new(scope, select)?;
    Ok(cells
        .outputs
        .into_iter()
        .map(|output| output.name)
        .collect())
}

/// An aggregate query's result.
#[derive(Debug)]
pub struct Summary {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Scalar<'static>>>,
}

impl Summary {
    /// Roughly the memory that it holds.
    pub fn bytes(&self) -> usize {
        self.rows.iter().map(|row| row_bytes(row)).sum()
    }
}

fn row_bytes(row: &[Scalar<'_>]) -> usize {
    let text: usize = row.iter().map(|value| value.as_text().len()).sum();
    size_of::<Vec<Scalar<'_>>>() + size_of_val(row) + text
}

pub fn summarize<'q>(
    cx: &Context<'_>,
    scope: &Scope<'_, 'q>,
    select: &Select<'q>,
) -> Result<Summary> {
    let mut cells = Cells::new(scope, select)?;
    let having = match &select.having {
        Some(condition) => condition.try_map(&mut |comparison: &Comparison<'q>| {
            let (cell, ty) = cells.find(comparison.left)?;
            Ok((cell, Predicate::new(cx, &ty, comparison)?))
        })?,
        None => Logic::default(),
    };
    let order = sort_keys(&mut cells, select)?;
    let filter = plan::filter(cx, scope, &select.filter)?;

    let mut memory = cx.limits.reservation();
    let mut groups = Groups::new(&cells.keys, select.subtotals, &cells.aggregates);
    for_each_match(cx, scope.kind, &filter, usize::MAX, |row| {
        if groups.add(row)? {
            memory.resize(groups.bytes())?;
        }
        Ok(())
    })?;
    let mut bytes = groups.bytes();
    let mut kept = Vec::new();
    for group in groups.finish() {
        cx.step()?;
        if having.holds(&|(cell, predicate)| predicate.passes(at(group, *cell))) {
            kept.push(group);
        }
    }
    kept.sort_by(|a, b| compare(&order, a, b));

    let mut rows = Vec::new();
    for group in kept
        .into_iter()
        .skip(select.offset)
        .take(select.limit.unwrap_or(usize::MAX))
    {
        let values = cells
            .outputs
            .iter()
            .map(|output| at(group, output.cell).clone().into_owned());
        let row: Vec<_> = values.collect();
        bytes += row_bytes(&row);
        memory.resize(bytes)?;
        rows.push(row);
    }
    let columns = cells
        .outputs
        .iter()
        .map(|output| output.name.clone())
        .collect();
    Ok(Summary { columns, rows })
}

/// The cells that groups sort by. Ties go by the keys, with each subtotal after what it sums.
fn sort_keys<'q>(
    cells: &mut Cells<'_, '_, 'q>,
    select: &Select<'q>,
) -> Result<Vec<(usize, Direction)>> {
    let mut order = Vec::new();
    for (expr, direction) in &select.order {
        let (cell, _) = cells.find(*expr)?;
        order.push((cell, *direction));
    }
    let by_key = Direction {
        descending: false,
        nulls_last: select.subtotals.is_some(),
    };
    order.extend((0..cells.keys.len()).map(|cell| (cell, by_key)));
    Ok(order)
}

fn compare<'a>(order: &[(usize, Direction)], a: &[Scalar<'a>], b: &[Scalar<'a>]) -> Ordering {
    for (cell, direction) in order {
        let outcome = direction.compare(at(a, *cell), at(b, *cell));
        if outcome.is_ne() {
            return outcome;
        }
    }
    Ordering::Equal
}

fn at<'g, 'a>(group: &'g [Scalar<'a>], cell: usize) -> &'g Scalar<'a> {
    group.get(cell).unwrap_or(&Scalar::Null)
}
