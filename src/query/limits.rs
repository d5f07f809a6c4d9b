//! How the caller bounds a query: in time, in memory, and by giving up on it.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::error::{ErrorCode, QueryError, Result};
use crate::model::Millis;

const TIMEOUT: Duration = Duration::from_secs(30);
/// Memory is reserved in whole steps, so that a small query never waits on the budget or is refused by it.
const RESERVATION_STEP: usize = 64 << 10;

/// A pool of memory that queries draw on.
pub trait MemoryBudget: Send + Sync {
    /// Takes `bytes` from the pool, or returns false if they are not there. It must not block.
    fn reserve(&self, bytes: usize) -> bool;
    /// Gives back what [`Self::reserve`] took.
    fn release(&self, bytes: usize);
}

#[derive(Clone)]
pub struct Limits {
    /// What date literals such as `TODAY` count from.
    pub now: Millis,
    pub deadline: Instant,
    /// Without a budget, only the fixed limits apply.
    pub memory: Option<Arc<dyn MemoryBudget>>,
    /// Asked every few hundred rows. Once it returns true, the query stops.
    pub is_cancelled: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl Limits {
    /// For a query that starts now, with the usual timeout and no budget.
    pub fn start() -> Self {
        Self {
            now: jiff::Timestamp::now().as_millisecond(),
            deadline: Instant::now() + TIMEOUT,
            memory: None,
            is_cancelled: None,
        }
    }

    /// Fails once the deadline has passed or the caller has gone.
    pub(super) fn check(&self) -> Result<()> {
        if Instant::now() >= self.deadline {
            let error = QueryError::new(ErrorCode::Timeout, "the query ran past its time limit");
            return Err(
                error.help("filter on an id, a parent, an object or a field, which are indexed")
            );
        }
        if let Some(is_cancelled) = &self.is_cancelled
            && is_cancelled()
        {
            return Err(QueryError::new(
                ErrorCode::Timeout,
                "the query's caller has gone",
            ));
        }
        Ok(())
    }

    /// An empty reservation in the budget.
    pub(super) fn reservation(&self) -> Reservation {
        Reservation {
            budget: self.memory.clone(),
            bytes: 0,
        }
    }
}

/// Memory taken from a budget. Dropping it gives the memory back.
#[derive(Default)]
pub struct Reservation {
    budget: Option<Arc<dyn MemoryBudget>>,
    bytes: usize,
}

impl Reservation {
    /// Grows or shrinks to `bytes`. After an error it holds what it held before.
    #[inline]
    pub(super) fn resize(&mut self, bytes: usize) -> Result<()> {
        let Some(budget) = &self.budget else {
            return Ok(());
        };
        let wanted = bytes - bytes % RESERVATION_STEP;
        if wanted < self.bytes {
            budget.release(self.bytes - wanted);
        } else if wanted > self.bytes && !budget.reserve(wanted - self.bytes) {
            return Err(out_of_memory());
        }
        self.bytes = wanted;
        Ok(())
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        if let Some(budget) = &self.budget
            && self.bytes > 0
        {
            budget.release(self.bytes);
        }
    }
}

impl fmt::Debug for Reservation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Reservation({} bytes)", self.bytes)
    }
}

#[cold]
fn out_of_memory() -> QueryError {
    let message = "the query needs more memory than the server's budget has free";
    QueryError::new(ErrorCode::OutOfMemory, message)
        .help("filter the rows first, group or sort by fewer columns, or try again later")
}
