//! Hands an org's writes to its writer, which has a thread only while there is work.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use super::writer::{Reply, Writer};
use super::{Org, Write, WriteError, Written};
use crate::process;

const MAX_WAITING: usize = 4_096;
/// Writes share a sync up to this many operations, so that the first of them is not kept waiting long.
const BATCH_OPERATIONS: usize = 1_000;
const IDLE_TIME: Duration = Duration::from_secs(10);
/// Thousands of orgs may have to catch up, one after another.
const IDLE_TIME_AFTER_REFRESH: Duration = Duration::from_millis(50);

pub type Task = Box<dyn FnOnce(&mut Writer, &Org) + Send>;
/// Dropped once a refresh is over.
pub type Ticket = mpsc::Sender<()>;

pub enum Job {
    Write(Write, Reply<Written>),
    /// Runs alone, between the writes before it and those after.
    Task(Task),
}

enum Turn {
    Writes(Vec<(Write, Reply<Written>)>),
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
    has_thread: bool,
}

impl Waiting {
    fn is_empty(&self) -> bool {
        self.jobs.is_empty() && !self.is_behind
    }
}

pub struct Queue {
    waiting: Mutex<Waiting>,
    arrived: Condvar,
    writer: Mutex<Writer>,
}

impl Queue {
    pub fn new(writer: Writer) -> Self {
        Self {
            waiting: Mutex::default(),
            arrived: Condvar::new(),
            writer: Mutex::new(writer),
        }
    }

    fn waiting(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn submit(self: &Arc<Self>, org: &Arc<Org>, job: Job) -> Result<(), WriteError> {
        let mut waiting = self.waiting();
        if waiting.jobs.len() >= MAX_WAITING {
            return Err(WriteError::busy(format!(
                "{MAX_WAITING} writes to this org are waiting already; try again shortly"
            )));
        }
        self.wake(org, &mut waiting)?;
        waiting
            .jobs
            .push_back((org.snapshot().map_or(0, |snapshot| snapshot.epoch()), job));
        Ok(())
    }

    /// Has the writer catch up with the store, ahead of the jobs that wait.
    pub fn refresh(self: &Arc<Self>, org: &Arc<Org>, ticket: Option<Ticket>) {
        let mut waiting = self.waiting();
        waiting.is_behind = true;
        waiting.ticket = ticket.or(waiting.ticket.take());
        // Without a thread now, the next poll asks again.
        drop(self.wake(org, &mut waiting));
    }

    fn wake(self: &Arc<Self>, org: &Arc<Org>, waiting: &mut Waiting) -> Result<(), WriteError> {
        if !waiting.has_thread {
            let (queue, org) = (self.clone(), org.clone());
            let thread = process::spawn_giving_way("writer", move || queue.work(&org));
            thread.map_err(|error| {
                WriteError::busy(format!("cannot start the org's writer: {error}"))
            })?;
            waiting.has_thread = true;
        }
        self.arrived.notify_one();
        Ok(())
    }

    fn work(&self, org: &Org) {
        let mut has_refreshed = false;
        while let Some((epoch, turn)) = self.next_turn(has_refreshed) {
            has_refreshed = matches!(turn, Turn::Refresh(_));
            let mut writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
            writer.work_in(epoch);
            let take_turn = AssertUnwindSafe(|| match turn {
                Turn::Writes(writes) => writer.answer(org, writes),
                Turn::Task(task) => task(&mut writer, org),
                Turn::Refresh(_ticket) => writer.refresh(org),
            });
            // The callers of that turn get an error, and the org goes on.
            if panic::catch_unwind(take_turn).is_err() {
                writer.doubt();
            }
        }
    }

    /// Refreshes take every other turn at most, so that a busy hub elsewhere cannot starve the writes here.
    fn next_turn(&self, has_refreshed: bool) -> Option<(u64, Turn)> {
        let idle = if has_refreshed {
            IDLE_TIME_AFTER_REFRESH
        } else {
            IDLE_TIME
        };
        let woken = self
            .arrived
            .wait_timeout_while(self.waiting(), idle, |waiting| waiting.is_empty());
        let (mut waiting, _) = woken.unwrap_or_else(PoisonError::into_inner);
        waiting.has_thread = !waiting.is_empty();
        if waiting.is_behind && (!has_refreshed || waiting.jobs.is_empty()) {
            waiting.is_behind = false;
            return Some((0, Turn::Refresh(waiting.ticket.take())));
        }
        let (epoch, first) = match waiting.jobs.pop_front()? {
            (epoch, Job::Task(task)) => return Some((epoch, Turn::Task(task))),
            (epoch, Job::Write(write, reply)) => (epoch, (write, reply)),
        };
        let mut operations = first.0.operations.len();
        let mut fits = |(asked_in, job): &mut (u64, Job)| {
            let Job::Write(write, _) = job else {
                return false;
            };
            operations += write.operations.len();
            operations <= BATCH_OPERATIONS && *asked_in == epoch
        };
        let mut writes = vec![first];
        while let Some((_, Job::Write(write, reply))) = waiting.jobs.pop_front_if(&mut fits) {
            writes.push((write, reply));
        }
        Some((epoch, Turn::Writes(writes)))
    }
}
