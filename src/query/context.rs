//! What one run of a query works with: the records and the limits.

use std::cell::Cell;

use super::error::Result;
use super::limits::Limits;
use super::view::{Place, Row, Slot, View};
use crate::model::Kind;
use crate::tables::Tables;

/// Reading the clock costs about as much as testing a row.
const STEPS_BETWEEN_CHECKS: u64 = 256;

pub struct Context<'a> {
    pub view: View<'a>,
    pub limits: &'a Limits,
    /// How many rows have been visited.
    pub steps: Cell<u64>,
}

impl<'a> Context<'a> {
    pub fn new(tables: &'a Tables, limits: &'a Limits) -> Self {
        Self {
            view: View::new(tables),
            limits,
            steps: Cell::new(0),
        }
    }

    pub fn tables(&self) -> &'a Tables {
        self.view.tables
    }

    /// Every loop over rows calls this, so that no query outlives its deadline or its caller by much.
    #[inline]
    pub fn step(&self) -> Result<()> {
        let steps = self.steps.replace(self.steps.get() + 1);
        if steps.is_multiple_of(STEPS_BETWEEN_CHECKS) {
            self.limits.check()?;
        }
        Ok(())
    }

    pub fn rows(
        &self,
        kind: Kind,
        slots: impl IntoIterator<Item = Slot>,
    ) -> impl Iterator<Item = Row<'_>> {
        let places = slots.into_iter().map(move |slot| Place { kind, slot });
        places.filter_map(|place| self.view.row(place))
    }
}
