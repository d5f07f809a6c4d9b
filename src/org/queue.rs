//! Hands an org's writes to its writer. All orgs share a few threads, and take turns on them.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};

use super::Org;
use super::writer::{PendingWrite, Writer};
use crate::supervisor::Pool;
use crate::write::WriteError;

const MAX_WAITING: usize = 4_096;
/// Writes share a sync up to this many operations, so that the first of them is not kept waiting long.
const BATCH_OPERATIONS: usize = 1_000;

/// Four times as many as there may be imports, which hold a thread for long.
static WRITERS: Pool = Pool::new("writer", 16);

pub type Task = Box<dyn FnOnce(&mut Writer, &Org) + Send>;
/// Dropped once a refresh is over.
pub type Ticket = mpsc::Sender<()>;

pub enum Job {
    Write(PendingWrite),
    /// Runs alone, between the writes before it and those after.
    Task(Task),
}

enum Turn {
    Writes(Vec<PendingWrite>),
    Task(Task),
    Refresh(Option<Ticket>),
}

#[derive(Default)]
struct Waiting {
    /// Each with the epoch that it was asked for in.
    jobs: VecDeque<(u64, Job)>,
    /// Another hub has changed the org.
    is_behind: bool,
    ticket: Option<Ticket>,
    /// The org has a turn, or is in line for one.
    is_scheduled: bool,
    last_turn_was_refresh: bool,
}

impl Waiting {
    /// Refreshes take every other turn at most, so that a busy hub elsewhere cannot starve the writes here.
    fn next_turn(&mut self) -> Option<(u64, Turn)> {
        let is_refresh = self.is_behind && (!self.last_turn_was_refresh || self.jobs.is_empty());
        self.last_turn_was_refresh = is_refresh;
        if is_refresh {
            self.is_behind = false;
            return Some((0, Turn::Refresh(self.ticket.take())));
        }
        let (epoch, first) = match self.jobs.pop_front()? {
            (epoch, Job::Task(task)) => return Some((epoch, Turn::Task(task))),
            (epoch, Job::Write(first)) => (epoch, first),
        };
        let mut operations = first.write.operations.len();
        let mut fits = |(asked_in, job): &mut (u64, Job)| {
            let Job::Write(next) = job else {
                return false;
            };
            operations += next.write.operations.len();
            operations <= BATCH_OPERATIONS && *asked_in == epoch
        };
        let mut writes = vec![first];
        while let Some((_, Job::Write(next))) = self.jobs.pop_front_if(&mut fits) {
            writes.push(next);
        }
        Some((epoch, Turn::Writes(writes)))
    }
}

pub struct Queue {
    waiting: Mutex<Waiting>,
    writer: Mutex<Writer>,
}

impl Queue {
    pub(super) fn new(writer: Writer) -> Self {
        Self {
            waiting: Mutex::default(),
            writer: Mutex::new(writer),
        }
    }

    fn waiting(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the turn that is under way.
    pub(super) fn writer(&self) -> MutexGuard<'_, Writer> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn submit(self: &Arc<Self>, org: &Arc<Org>, job: Job) -> Result<(), WriteError> {
        let mut waiting = self.waiting();
        if waiting.jobs.len() >= MAX_WAITING {
            return Err(WriteError::busy(format!(
                "{MAX_WAITING} writes to this org are waiting already; try again shortly"
            )));
        }
        self.schedule(org, &mut waiting)?;
        let epoch = org.snapshot().map_or(0, |snapshot| snapshot.epoch());
        waiting.jobs.push_back((epoch, job));
        Ok(())
    }

    /// Has the writer catch up with the store, ahead of the jobs that wait.
    pub(super) fn refresh(self: &Arc<Self>, org: &Arc<Org>, ticket: Option<Ticket>) {
        let mut waiting = self.waiting();
        waiting.is_behind = true;
        waiting.ticket = ticket.or(waiting.ticket.take());
        // If there is no thread now, the next poll asks again.
        drop(self.schedule(org, &mut waiting));
    }

    fn schedule(self: &Arc<Self>, org: &Arc<Org>, waiting: &mut Waiting) -> Result<(), WriteError> {
        if waiting.is_scheduled {
            return Ok(());
        }
        let queue = self.clone();
        let org = org.clone();
        WRITERS
            .run(move || queue.take_turn(&org))
            .map_err(|error| WriteError::busy(format!("cannot start the org's writer: {error}")))?;
        waiting.is_scheduled = true;
        Ok(())
    }

    /// Does one piece of work, and goes to the back of the line if there is more.
    fn take_turn(self: &Arc<Self>, org: &Arc<Org>) {
        let next = self.waiting().next_turn();
        if let Some((epoch, turn)) = next {
            let mut writer = self.writer();
            writer.work_in(epoch);
            let work = AssertUnwindSafe(|| match turn {
                Turn::Writes(writes) => writer.answer(org, writes),
                Turn::Task(task) => task(&mut writer, org),
                Turn::Refresh(_ticket) => writer.refresh(org),
            });
            // The callers of that turn get an error, and the org goes on.
            if panic::catch_unwind(work).is_err() {
                writer.doubt();
            }
        }
        let mut waiting = self.waiting();
        waiting.is_scheduled = false;
        if waiting.is_behind || !waiting.jobs.is_empty() {
            // It cannot fail, since the pool has this thread.
            drop(self.schedule(org, &mut waiting));
        }
    }
}
