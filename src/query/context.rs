//! What one run of a query works with: the records and the limits.

use std::cell::Cell;

use super::error::Result;
use super::limits::Limits;
use crate::model::Kind;
use crate::tables::{Handle, Row, Tables};

/// Reading the clock costs about as much as testing a row.
const STEPS_BETWEEN_CHECKS: u64 = 256;

pub struct Context<'a> {
    pub tables: &'a Tables,
    pub limits: &'a Limits,
    /// How many rows have been visited.
    pub steps: Cell<u64>,
}

impl<'a> Context<'a> {
    pub fn new(tables: &'a Tables, limits: &'a Limits) -> Self {
        Self {
            tables,
            limits,
            steps: Cell::new(0),
        }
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

    pub fn rows<I: IntoIterator<Item = u32>>(
        &self,
        kind: Kind,
        slots: I,
    ) -> impl Iterator<Item = Row<'a>> + use<'a, I> {
        let tables = self.tables;
        slots
            .into_iter()
            .filter_map(move |slot| tables.row(Handle { kind, slot }))
    }
}
