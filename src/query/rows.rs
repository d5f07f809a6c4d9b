//! Which rows a query gives, and in what order: WHERE, ORDER BY, OFFSET and LIMIT.

use roaring::RoaringBitmap;

use super::context::Context;
use super::error::Result;
use super::field::{Field, holder};
use super::filter::{self, Filter};
use super::matching::matching;
use super::order::sort;
use super::parse::{Direction, Select};
use super::scope::Scope;
use crate::model::{Column, Kind};
use crate::tables::Row;

#[derive(Debug)]
pub struct Rows {
    pub kind: Kind,
    pub filter: Filter,
    order: Vec<(Field, Direction)>,
    offset: usize,
    limit: usize,
}

impl Rows {
    pub fn bind<'q>(cx: &Context<'_>, scope: &Scope<'_, 'q>, select: &Select<'q>) -> Result<Self> {
        if !select.group.is_empty() || select.having.is_some() {
            let place = select.group.first().map_or(select.from, |key| key.place());
            return Err(place.malformed("only the outermost SELECT can have GROUP BY or HAVING"));
        }
        let order = select
            .order
            .iter()
            .map(|(expr, direction)| Ok((scope.term(*expr)?.field, *direction)));
        Ok(Self {
            kind: scope.kind,
            order: order.collect::<Result<_>>()?,
            filter: filter::bind(cx, scope, &select.filter)?,
            offset: select.offset,
            limit: select.limit.unwrap_or(usize::MAX),
        })
    }

    pub fn run(&self, cx: &Context<'_>) -> Result<Slots> {
        let needed = if self.order.is_empty() {
            self.offset.saturating_add(self.limit)
        } else {
            usize::MAX
        };
        self.arrange(cx, matching(cx, self.kind, &self.filter, needed)?)
    }

    /// The same, among the rows whose `link` points at `parent`.
    pub fn under(&self, cx: &Context<'_>, parent: Row<'_>, link: &'static Column) -> Result<Slots> {
        let parent = if link.targets().contains(&parent.kind()) {
            Some(parent)
        } else {
            holder(parent, link.kind)
        };
        let mut slots = Vec::new();
        for row in parent.into_iter().flat_map(|parent| parent.children(link)) {
            cx.step()?;
            slots.extend(self.filter.admits(row).then_some(row.handle().slot));
        }
        slots.sort_unstable();
        self.arrange(cx, slots.into_iter().collect())
    }

    pub fn arrange(&self, cx: &Context<'_>, mut slots: RoaringBitmap) -> Result<Slots> {
        if self.order.is_empty() {
            slots.remove_smallest(self.offset as u64);
            slots.remove_biggest(slots.len().saturating_sub(self.limit as u64));
            return Ok(Slots::Stored(slots));
        }
        let sorted = sort(cx, self.kind, slots.iter().collect(), &self.order)?;
        Ok(Slots::Sorted(
            sorted
                .iter()
                .skip(self.offset)
                .take(self.limit)
                .copied()
                .collect(),
        ))
    }
}

/// Where a result's rows are: at most four bytes for each.
#[derive(Debug)]
pub enum Slots {
    Stored(RoaringBitmap),
    Sorted(Vec<u32>),
}

impl Slots {
    pub fn len(&self) -> usize {
        match self {
            Self::Stored(slots) => slots.len() as usize,
            Self::Sorted(slots) => slots.len(),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Stored(slots) => slots.serialized_size(),
            Self::Sorted(slots) => size_of_val(slots.as_slice()),
        }
    }

    pub fn from(&self, offset: usize) -> Box<dyn Iterator<Item = u32> + '_> {
        match self {
            Self::Stored(slots) => Box::new(slots.iter().skip(offset)),
            Self::Sorted(slots) => Box::new(slots.iter().skip(offset).copied()),
        }
    }
}
