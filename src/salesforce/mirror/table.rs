//! One table of the org: its rows, or why they cannot be read. A fault stays with its own table.

use super::kinds::{IfUnread, Source};
use super::plan::Plan;
use super::rows::Rows;
use super::slices::{Reading, Rejected, Slice, Slices};
use crate::model::Kind;
use crate::salesforce::client::Record;
use crate::salesforce::error::{Error, Result};

/// A table that keeps failing is left alone for 0, 1, 3 and then always 7 polls.
const MAX_BACKOFF_STEPS: u32 = 3;

pub struct Table {
    pub source: Source,
    /// `None` until the org has described the table.
    slices: Option<Slices>,
    /// Why the rows are not current.
    fault: Option<Error>,
    /// How many polls in a row have failed to read it.
    failures: u32,
    polls_to_retry: u32,
}

impl Table {
    pub fn new(source: Source) -> Self {
        Self {
            source,
            slices: None,
            fault: None,
            failures: 0,
            polls_to_retry: 0,
        }
    }

    pub fn kind(&self) -> Kind {
        self.source.kind
    }

    pub fn fault(&self) -> Option<&Error> {
        self.fault.as_ref()
    }

    pub fn is_hidden(&self) -> bool {
        self.fault().is_some_and(Error::hides_type)
    }

    /// Whether it waits for a describe, which may well work when it is asked for again.
    pub fn lacks_plan(&self) -> bool {
        self.slices.is_none() && (!self.is_hidden() || self.source.if_unread == IfUnread::Fail)
    }

    /// Takes the outcome of a describe. A table whose columns are as they were keeps its rows.
    pub fn replan(&mut self, plan: Result<Plan>) {
        match (plan, &mut self.slices) {
            (Ok(plan), Some(slices)) if slices.plan == plan => slices.forget_false_alarms(),
            (Ok(plan), _) => {
                self.slices = Some(Slices::new(plan));
                self.fault = None;
            }
            // The columns are most likely as they were.
            (Err(error), Some(_)) if !error.hides_type() => {}
            (Err(error), _) => {
                self.slices = None;
                self.fault = Some(error);
            }
        }
    }

    /// Lifts a fault whose turn has come, so that this poll tries the table again.
    pub fn start_poll(&mut self) {
        if self.fault.is_none() {
            self.failures = 0;
        } else if self.polls_to_retry > 0 {
            self.polls_to_retry -= 1;
        } else if self.slices.is_some() {
            self.fault = None;
        }
    }

    /// Whether a query was refused for the first time, as it is when a column has gone.
    pub fn may_have_other_columns(&self) -> bool {
        self.failures == 1 && self.fault().is_some_and(Error::rejects_query)
    }

    pub fn fail(&mut self, error: Error) {
        // Revokes in the tables that decide must not wait longer than the fault lasts.
        let is_urgent = self.source.if_unread == IfUnread::Fail || self.kind() == Kind::UserLogin;
        let steps = self.failures.min(MAX_BACKOFF_STEPS);
        self.polls_to_retry = if is_urgent && !error.hides_type() {
            0
        } else {
            (1 << steps) - 1
        };
        self.failures = self.failures.saturating_add(1);
        self.fault = Some(error);
    }

    /// `None` while the table has a fault.
    pub fn slices(&self) -> Option<&Slices> {
        self.slices.as_ref().filter(|_| self.fault.is_none())
    }

    pub fn slices_mut(&mut self) -> Option<&mut Slices> {
        self.slices.as_mut().filter(|_| self.fault.is_none())
    }

    /// Runs a step that reads the table, and says whether the table changed or failed.
    /// It returns only the errors that are about the whole org.
    pub fn attempt(
        &mut self,
        reading: &mut Reading<'_>,
        step: impl FnOnce(&mut Slices, &mut Reading<'_>) -> Result<bool>,
    ) -> Result<bool> {
        let has_failed_before = self.failures > 0;
        let Some(slices) = self.slices_mut() else {
            return Ok(false);
        };
        let outcome = reading.client.cautiously(has_failed_before, |client| {
            let facts = &mut *reading.facts;
            let pace = reading.pace;
            step(
                slices,
                &mut Reading {
                    client,
                    facts,
                    pace,
                },
            )
        });
        match outcome {
            Err(error) if !error.stops_every_call() => {
                self.fail(error);
                Ok(true)
            }
            outcome => outcome,
        }
    }

    /// Whether all of it has been read, and it has no fault.
    pub fn is_read(&self) -> bool {
        self.slices().is_some_and(Slices::are_all_read)
    }

    /// The slices of a table that is read, and otherwise none.
    fn current(&self) -> &[Slice] {
        match self.slices() {
            Some(slices) if slices.are_all_read() => slices.all(),
            _ => &[],
        }
    }

    pub fn rows(&self) -> Vec<&Rows> {
        self.current().iter().map(|slice| &slice.rows).collect()
    }

    pub fn for_each(&self, mut take: impl FnMut(Record)) -> Result<()> {
        for slice in self.current() {
            slice.rows.for_each(&mut take)?;
        }
        Ok(())
    }

    pub fn rejected(&self) -> impl Iterator<Item = &Rejected> {
        let slices = self.current().iter();
        slices.flat_map(|slice| slice.rejected.as_deref().unwrap_or_default())
    }

    /// Whether the org sent fewer rows than it has.
    pub fn is_short(&self) -> bool {
        self.current().iter().any(|slice| slice.is_short)
    }

    /// Whether every row of the org is among the rows.
    pub fn is_whole(&self) -> bool {
        self.is_read() && !self.is_short() && self.rejected().next().is_none()
    }
}

pub fn find(tables: &[Table], kind: Kind) -> Option<&Table> {
    tables.iter().find(|table| table.kind() == kind)
}
