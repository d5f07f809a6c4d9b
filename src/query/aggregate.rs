//! GROUP BY, HAVING and the aggregate functions.

mod groups;

use super::context::Context;
use super::error::{ErrorCode, Result};
use super::field::{Field, FieldType};
use super::filter;
use super::matching::matching;
use super::parse::{Comparison, Direction, Expr, Item, Select};
use super::predicate::Predicate;
use super::scalar::Scalar;
use super::scope::{AGGREGATES, Scope, Term};
use crate::model::name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Function {
    Count,
    CountDistinct,
    Min,
    Max,
    /// Whether the row is a subtotal over the key at this position.
    Grouping(usize),
}

fn function_of(expr: &Expr<'_>) -> Option<&'static str> {
    AGGREGATES
        .into_iter()
        .find(|name| expr.function.is_some_and(|function| function.is(name)))
}

pub fn is_aggregate(select: &Select<'_>) -> bool {
    let has_function =
        |item: &Item<'_>| matches!(item, Item::Value(expr, _) if function_of(expr).is_some());
    !select.group.is_empty() || select.having.is_some() || select.items.iter().any(has_function)
}

/// An aggregate query's result.
#[derive(Debug)]
pub struct Summary {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Scalar<'static>>>,
}

pub fn summarize<'q>(
    cx: &Context<'_>,
    scope: &Scope<'_, 'q>,
    select: &Select<'q>,
) -> Result<Summary> {
    let keys = select
        .group
        .iter()
        .map(|expr| scope.term(*expr))
        .collect::<Result<Vec<_>>>()?;
    let mut cells = Cells {
        scope,
        keys,
        aggregates: Vec::new(),
        outputs: Vec::new(),
    };
    cells.select(&select.items)?;
    let mut test = |comparison: &Comparison<'q>| {
        let (cell, ty) = cells.find(comparison.left)?;
        Ok((cell, Predicate::new(cx, &ty, comparison)?))
    };
    let having = select
        .having
        .as_ref()
        .map(|having| having.try_map(&mut test))
        .transpose()?
        .unwrap_or_default();
    let order = select
        .order
        .iter()
        .map(|(expr, direction)| Ok((cells.find(*expr)?.0, *direction)));
    let mut order = order.collect::<Result<Vec<_>>>()?;
    // Ties go by the keys, with each subtotal after what it sums.
    let by_key = Direction {
        descending: false,
        nulls_last: select.subtotals.is_some(),
    };
    order.extend((0..cells.keys.len()).map(|cell| (cell, by_key)));

    let slots = matching(
        cx,
        scope.kind,
        &filter::bind(cx, scope, &select.filter)?,
        usize::MAX,
    )?;
    let passes = |group: &[Scalar<'_>]| {
        having.holds(&|(cell, predicate)| predicate.passes(at(group, *cell)))
    };
    let rows = cx.rows(scope.kind, slots);
    let mut memory = cx.limits.reservation();
    let mut groups = groups::collect(
        cx,
        rows,
        &cells.keys,
        select.subtotals,
        &cells.aggregates,
        passes,
        &mut memory,
    )?;
    groups.sort_by(|a, b| {
        let mut outcomes = order
            .iter()
            .map(|(cell, direction)| direction.compare(at(a, *cell), at(b, *cell)));
        outcomes
            .find(|outcome| outcome.is_ne())
            .unwrap_or(std::cmp::Ordering::Equal)
    });
    let shown = groups
        .into_iter()
        .skip(select.offset)
        .take(select.limit.unwrap_or(usize::MAX));
    let rows = shown.map(|group| {
        cells
            .outputs
            .iter()
            .map(|(_, cell, _)| at(&group, *cell).clone().into_owned())
            .collect()
    });
    Ok(Summary {
        rows: rows.collect(),
        columns: cells.outputs.into_iter().map(|(name, ..)| name).collect(),
    })
}

fn at<'g, 'a>(group: &'g [Scalar<'a>], cell: usize) -> &'g Scalar<'a> {
    group.get(cell).unwrap_or(&Scalar::Null)
}

/// What is worked out for each group: its keys, and then every aggregate that some clause names.
struct Cells<'s, 'a, 'q> {
    scope: &'s Scope<'a, 'q>,
    keys: Vec<Term>,
    aggregates: Vec<(Function, Field)>,
    outputs: Vec<(String, usize, FieldType)>,
}

impl<'q> Cells<'_, '_, 'q> {
    const MAX: usize = 100;

    fn select(&mut self, items: &[Item<'q>]) -> Result<()> {
        let mut unnamed = 0..;
        for item in items {
            let Item::Value(expr, alias) = item else {
                let error = item
                    .place()
                    .malformed("a query that groups can select only its keys and aggregates");
                return Err(if matches!(item, Item::Count(_)) {
                    error.help("write COUNT(Id)")
                } else {
                    error
                });
            };
            let (cell, ty) = self.cell(*expr)?;
            let name = match (alias, expr.function) {
                (Some(alias), _) => alias.text.to_owned(),
                (None, Some(_)) => format!("expr{}", unnamed.next().unwrap_or(0)),
                (None, None) => self
                    .keys
                    .get(cell)
                    .and_then(|key| key.names.last().cloned())
                    .unwrap_or_default(),
            };
            if name == "attributes"
                || self
                    .outputs
                    .iter()
                    .any(|(taken, ..)| name::same(taken, &name))
            {
                let error = alias
                    .unwrap_or(expr.place())
                    .malformed(format!("the name {name} is taken"));
                return Err(error.help("give this column an alias of its own"));
            }
            self.outputs.push((name, cell, ty));
            self.check_size(self.outputs.len(), expr)?;
        }
        Ok(())
    }

    fn check_size(&self, size: usize, expr: &Expr<'_>) -> Result<()> {
        if size > Self::MAX {
            let message = format!("a query that groups may have {} columns", Self::MAX);
            return Err(expr.place().error(ErrorCode::TooComplicated, message));
        }
        Ok(())
    }

    /// HAVING and ORDER BY may also use the names that SELECT gave.
    fn find(&mut self, expr: Expr<'q>) -> Result<(usize, FieldType)> {
        let named = self
            .outputs
            .iter()
            .find(|(name, ..)| expr.function.is_none() && expr.path.is(name));
        let named = named.map(|(_, cell, ty)| (*cell, ty.clone()));
        self.cell(expr).or_else(|error| named.ok_or(error))
    }

    fn cell(&mut self, expr: Expr<'q>) -> Result<(usize, FieldType)> {
        let Some(name) = function_of(&expr) else {
            return self.key(expr);
        };
        let term = self.scope.path(expr.path)?;
        let comparable = matches!(
            term.ty,
            FieldType::Id(_) | FieldType::Text | FieldType::Time
        );
        let (function, ty) = match name {
            "COUNT" => (Function::Count, FieldType::Number),
            "COUNT_DISTINCT" => (Function::CountDistinct, FieldType::Number),
            "MIN" if comparable => (Function::Min, term.ty),
            "MAX" if comparable => (Function::Max, term.ty),
            "GROUPING" => (
                Function::Grouping(
                    self.key(Expr {
                        function: None,
                        ..expr
                    })?
                    .0,
                ),
                FieldType::Number,
            ),
            _ => {
                let message = format!(
                    "{name} does not apply to {}, which is {}",
                    expr.path,
                    term.ty.noun()
                );
                return Err(expr.place().error(ErrorCode::InvalidField, message));
            }
        };
        self.aggregates.push((function, term.field));
        self.check_size(self.aggregates.len(), &expr)?;
        Ok((self.keys.len() + self.aggregates.len() - 1, ty))
    }

    fn key(&self, expr: Expr<'q>) -> Result<(usize, FieldType)> {
        let term = self.scope.term(expr)?;
        match self.keys.iter().position(|key| key.names == term.names) {
            Some(cell) => Ok((cell, term.ty)),
            None => Err(expr.place().malformed(format!(
                "{} must be in GROUP BY or inside an aggregate",
                term.path()
            ))),
        }
    }
}
