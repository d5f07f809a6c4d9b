//! Finds the rows that a filter admits: through the index that promises the fewest, or else by a scan.

use roaring::RoaringBitmap;

use super::context::Context;
use super::error::Result;
use super::field::Field;
use super::filter::{Filter, NO_LINK, Test};
use super::logic::Logic;
use super::predicate::Predicate;
use super::scalar::Scalar;
use crate::model::{Kind, Type};
use crate::tables::{Handle, Row};

/// The slots of the first `limit` rows that pass, in storage order.
pub fn matching(
    cx: &Context<'_>,
    kind: Kind,
    filter: &Filter,
    limit: usize,
) -> Result<RoaringBitmap> {
    let (mut slots, mut room) = (RoaringBitmap::new(), limit);
    let mut keep = |rows: &mut dyn Iterator<Item = Row<'_>>| -> Result<()> {
        while let Some(row) = rows.next().filter(|_| room > 0) {
            cx.step()?;
            if filter.admits(row) {
                slots.insert(row.handle().slot);
                room -= 1;
            }
        }
        Ok(())
    };
    // An index that gives most of a table is slower than reading the table.
    match lookups(cx, filter).filter(|plan| plan.rows <= cx.tables.len(kind) as u64 / 2) {
        Some(plan) => keep(&mut cx.rows(kind, plan.run(cx)?))?,
        None => keep(&mut cx.tables.rows(kind))?,
    }
    Ok(slots)
}

/// Indexed tests whose rows, together, include every row that a filter admits.
#[derive(Default)]
struct Lookups<'f> {
    tests: Vec<&'f Test>,
    /// An estimate.
    rows: u64,
}

fn lookups<'f>(cx: &Context<'_>, filter: &'f Filter) -> Option<Lookups<'f>> {
    match filter {
        Logic::All(parts) => parts
            .iter()
            .filter_map(|part| lookups(cx, part))
            .min_by_key(|plan| plan.rows),
        Logic::Any(parts) => parts.iter().try_fold(Lookups::default(), |mut all, part| {
            let plan = lookups(cx, part)?;
            all.tests.extend(plan.tests);
            Some(Lookups {
                rows: all.rows.saturating_add(plan.rows),
                ..all
            })
        }),
        Logic::Not(_) => None,
        Logic::Leaf(test) => Some(Lookups {
            tests: vec![test],
            rows: estimate(cx, test)?,
        }),
    }
}

/// `None` where no index serves. Nulls are in none.
fn estimate(cx: &Context<'_>, test: &Test) -> Option<u64> {
    match test {
        Test::Among(slots) => Some(slots.len()),
        Test::Links(column, links) if !links.contains(NO_LINK) => {
            let parents: usize = column
                .targets()
                .iter()
                .map(|kind| cx.tables.len(*kind))
                .sum();
            Some(links.len() * cx.tables.len(column.kind) as u64 / parents.max(1) as u64)
        }
        Test::Value(Field::Column(column), Predicate::OneOf(values))
            if column.indexed || column.ty == Type::Id =>
        {
            (!values.contains(&Scalar::Null)).then_some(values.len() as u64)
        }
        _ => None,
    }
}

impl Lookups<'_> {
    fn run(&self, cx: &Context<'_>) -> Result<RoaringBitmap> {
        let mut slots = RoaringBitmap::new();
        let mut add = |slot: u32| {
            slots.insert(slot);
            cx.step()
        };
        for test in &self.tests {
            match test {
                Test::Among(among) => among.iter().try_for_each(&mut add)?,
                Test::Links(column, links) => {
                    let parents = links
                        .iter()
                        .filter_map(|link| Handle::unpack(link.into(), column));
                    let mut rows = parents.flat_map(|parent| cx.tables.referrers(column, parent));
                    rows.try_for_each(|row| add(row.handle().slot))?;
                }
                Test::Value(Field::Column(column), Predicate::OneOf(values)) => {
                    values.iter().try_for_each(|value| match value {
                        Scalar::Id(id) => cx
                            .tables
                            .by_id(column.kind, id)
                            .map_or(Ok(()), |row| add(row.handle().slot)),
                        text => cx
                            .tables
                            .with_text(column, text.as_text())
                            .try_for_each(|row| add(row.handle().slot)),
                    })?;
                }
                Test::Value(..) => {}
            }
        }
        Ok(slots)
    }
}
