//! Which rows a query gives, and in what order: WHERE, ORDER BY, OFFSET and LIMIT.

use roaring::RoaringTreemap;

use super::context::Context;
use super::error::Result;
use super::field::{Field, holder};
use super::filter::Filter;
use super::matching::for_each_match;
use super::order::sort;
use super::parse::Direction;
use super::view::{Row, Slot};
use crate::model::{Column, Kind};

#[derive(Debug)]
pub struct Rows {
    pub kind: Kind,
    pub filter: Filter,
    pub order: Vec<(Field, Direction)>,
    pub offset: usize,
    pub limit: usize,
    /// Whether a list of children leaves out the rows that ModifyAllData and ViewAllData imply.
    pub skips_implied: bool,
}

impl Rows {
    pub fn run(&self, cx: &Context<'_>) -> Result<Slots> {
        let needed = if self.order.is_empty() {
            self.offset.saturating_add(self.limit)
        } else {
            usize::MAX
        };
        let mut slots = RoaringTreemap::new();
        for_each_match(cx, self.kind, &self.filter, needed, |row| {
            slots.insert(row.slot());
            Ok(())
        })?;
        self.arrange(cx, slots)
    }

    /// The same, among the rows whose `link` points at `parent`.
    pub fn under(&self, cx: &Context<'_>, parent: Row<'_>, link: &'static Column) -> Result<Slots> {
        let parent = if link.targets().contains(&parent.kind()) {
            Some(parent)
        } else {
            holder(parent, link.kind)
        };
        let mut slots = RoaringTreemap::new();
        if let Some(parent) = parent {
            for row in parent.children(link) {
                cx.step()?;
                if self.filter.admits(row) && !(self.skips_implied && row.is_implied()) {
                    slots.insert(row.slot());
                }
            }
        }
        self.arrange(cx, slots)
    }

    /// Applies ORDER BY, OFFSET and LIMIT.
    pub fn arrange(&self, cx: &Context<'_>, slots: RoaringTreemap) -> Result<Slots> {
        if !self.order.is_empty() {
            let sorted = sort(cx, self.kind, &slots, &self.order)?;
            let shown = sorted.iter().skip(self.offset).take(self.limit);
            return Ok(Slots::Sorted(shown.copied().collect()));
        }
        if self.offset == 0 && slots.len() <= self.limit as u64 {
            return Ok(Slots::Unsorted(slots));
        }
        let shown = slots.iter().skip(self.offset).take(self.limit);
        Ok(Slots::Unsorted(shown.collect()))
    }
}

/// Where a result's rows are. It takes at most eight bytes for each.
#[derive(Debug)]
pub enum Slots {
    Unsorted(RoaringTreemap),
    Sorted(Vec<Slot>),
}

impl Slots {
    pub fn len(&self) -> usize {
        match self {
            Self::Unsorted(slots) => slots.len() as usize,
            Self::Sorted(slots) => slots.len(),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Unsorted(slots) => slots.serialized_size(),
            Self::Sorted(slots) => size_of_val(slots.as_slice()),
        }
    }

    pub fn from(&self, offset: usize) -> Box<dyn Iterator<Item = Slot> + '_> {
        match self {
            Self::Sorted(slots) => Box::new(slots.iter().skip(offset).copied()),
            Self::Unsorted(slots) => {
                let Some(first) = slots.select(offset as u64) else {
                    return Box::new(std::iter::empty());
                };
                let mut rest = slots.iter();
                rest.advance_to(first);
                Box::new(rest)
            }
        }
    }
}
