//! Finds the rows that a filter admits: through the index that promises the fewest, or else by a scan.

use roaring::RoaringTreemap;

use super::context::Context;
use super::error::Result;
use super::field::Field;
use super::filter::{Filter, Test};
use super::logic::Logic;
use super::predicate::Predicate;
use super::scalar::Scalar;
use super::view::{Row, RowIter};
use crate::model::{Kind, Type};

/// Visits the first `limit` rows that pass, in order of slot.
pub fn for_each_match<'c>(
    cx: &'c Context<'_>,
    kind: Kind,
    filter: &Filter,
    limit: usize,
    mut visit: impl FnMut(Row<'c>) -> Result<()>,
) -> Result<()> {
    // An index that gives most of a table is slower than reading the table.
    let half_of_table = cx.tables().len(kind) as u64 / 2;
    let candidates: RowIter<'c> = match lookups(cx, filter) {
        Some(lookups) if lookups.rows <= half_of_table => Box::new(cx.rows(kind, lookups.run(cx)?)),
        _ => cx.view.rows(kind),
    };
    let mut found = 0;
    for row in candidates {
        if found == limit {
            break;
        }
        cx.step()?;
        if filter.admits(row) {
            visit(row)?;
            found += 1;
        }
    }
    Ok(())
}

/// Indexed tests whose rows, together, include every row that a filter admits.
#[derive(Default)]
struct Lookups<'f> {
    tests: Vec<&'f Test>,
    /// An estimate of how many stored rows they give.
    rows: u64,
}

fn lookups<'f>(cx: &Context<'_>, filter: &'f Filter) -> Option<Lookups<'f>> {
    match filter {
        Logic::All(parts) => parts
            .iter()
            .filter_map(|part| lookups(cx, part))
            .min_by_key(|lookups| lookups.rows),
        Logic::Any(parts) => {
            let mut all = Lookups::default();
            for part in parts {
                let one = lookups(cx, part)?;
                all.tests.extend(one.tests);
                all.rows = all.rows.saturating_add(one.rows);
            }
            Some(all)
        }
        Logic::Not(_) => None,
        Logic::Leaf(test) => Some(Lookups {
            tests: vec![test],
            rows: estimate(cx, test)?,
        }),
    }
}

/// `None` where no index can find the test's rows. No index holds nulls.
fn estimate(cx: &Context<'_>, test: &Test) -> Option<u64> {
    match test {
        Test::Among(slots) => Some(slots.len()),
        Test::Links { or_null: true, .. } => None,
        Test::Links {
            column, targets, ..
        } => {
            let parents: usize = column
                .targets()
                .iter()
                .map(|kind| cx.tables().len(*kind))
                .sum();
            Some(targets.len() * cx.tables().len(column.kind) as u64 / parents.max(1) as u64)
        }
        Test::Value(Field::Column(column), Predicate::OneOf(values))
            if column.indexed || column.ty == Type::Id =>
        {
            (!values.contains(&Scalar::Null)).then_some(values.len() as u64)
        }
        Test::Value(..) => None,
    }
}

impl Lookups<'_> {
    fn run(&self, cx: &Context<'_>) -> Result<RoaringTreemap> {
        let mut slots = RoaringTreemap::new();
        for test in &self.tests {
            match test {
                Test::Among(among) => slots |= among,
                Test::Links {
                    column, targets, ..
                } => {
                    for target in targets.iter() {
                        add_all(cx, &mut slots, cx.view.referrers(column, target))?;
                    }
                }
                Test::Value(Field::Column(column), Predicate::OneOf(values)) => {
                    for value in values {
                        match value {
                            Scalar::Id(id) => {
                                add_all(cx, &mut slots, cx.view.by_id(column.kind, id))?
                            }
                            text => {
                                add_all(cx, &mut slots, cx.view.with_text(column, text.as_text()))?
                            }
                        }
                    }
                }
                Test::Value(..) => {}
            }
        }
        Ok(slots)
    }
}

fn add_all<'a>(
    cx: &Context<'_>,
    slots: &mut RoaringTreemap,
    rows: impl IntoIterator<Item = Row<'a>>,
) -> Result<()> {
    cx.step()?;
    for row in rows {
        cx.step()?;
        slots.insert(row.slot());
    }
    Ok(())
}
