//! What one run of a query works with: the records, the date and the time limit.

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::error::{ErrorCode, QueryError, Result};
use crate::model::{Kind, Millis};
use crate::tables::{Handle, Row, Tables};

const TIME_LIMIT: Duration = Duration::from_secs(30);
/// Reading the clock costs about as much as testing a row.
const STEPS_BETWEEN_LOOKS: u64 = 256;

/// When a query runs, and for how long it may.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// What date literals such as `TODAY` count from.
    pub now: Millis,
    pub deadline: Instant,
}

impl Clock {
    /// The present, with the usual time limit.
    pub fn start() -> Self {
        Self {
            now: jiff::Timestamp::now().as_millisecond(),
            deadline: Instant::now() + TIME_LIMIT,
        }
    }
}

pub struct Context<'a> {
    pub tables: &'a Tables,
    pub clock: Clock,
    /// How many rows have been visited.
    pub steps: Cell<u64>,
}

impl<'a> Context<'a> {
    pub fn new(tables: &'a Tables, clock: Clock) -> Self {
        Self {
            tables,
            clock,
            steps: Cell::new(0),
        }
    }

    /// Every loop over rows calls this, so that no query outlives its deadline by much.
    #[inline]
    pub fn step(&self) -> Result<()> {
        let steps = self.steps.replace(self.steps.get() + 1);
        if steps.is_multiple_of(STEPS_BETWEEN_LOOKS) && Instant::now() >= self.clock.deadline {
            return Err(timeout());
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

#[cold]
fn timeout() -> QueryError {
    QueryError::new(ErrorCode::Timeout, "the query ran past its time limit")
        .help("filter on an id, a parent, an object or a field, which are indexed")
}
