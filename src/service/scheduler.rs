//! Gives orgs and callers fair turns on the threads for long work.
//!
//! Work starts at once while fewer than `limit` jobs run. Past that, only a pair of org and caller
//! that has nothing running may start a job, up to twice the limit. So one tenant's slow queries
//! cannot make another wait. A freed place goes to the pair whose org and caller run least.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::oneshot;

pub struct Scheduler {
    limit: usize,
    state: Mutex<State>,
}

#[derive(Clone, PartialEq, Eq)]
struct Owner {
    org: String,
    caller: String,
}

#[derive(Default)]
struct State {
    running: Vec<Owner>,
    /// The queue that was served last is at the back, so that equals take turns.
    waiting: VecDeque<Queue>,
}

struct Queue {
    owner: Owner,
    jobs: VecDeque<oneshot::Sender<Permit>>,
}

/// The right to run one job, given back when dropped.
pub struct Permit {
    scheduler: Arc<Scheduler>,
    owner: Owner,
}

impl Scheduler {
    pub fn new(limit: usize) -> Self {
        Self {
            limit,
            state: Mutex::default(),
        }
    }

    /// Dropping the receiver gives up the place in the queue.
    pub fn enqueue(self: &Arc<Self>, org: &str, caller: &str) -> oneshot::Receiver<Permit> {
        let owner = Owner {
            org: org.to_owned(),
            caller: caller.to_owned(),
        };
        let (job, permit) = oneshot::channel();
        let mut state = self.state();
        match state.waiting.iter_mut().find(|queue| queue.owner == owner) {
            Some(queue) => {
                queue.jobs.retain(|job| !job.is_closed());
                queue.jobs.push_back(job);
            }
            None => state.waiting.push_back(Queue {
                owner,
                jobs: VecDeque::from([job]),
            }),
        }
        self.dispatch(state);
        permit
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Each change of the state frees or asks for one place, so at most one job can start.
    fn dispatch(self: &Arc<Self>, mut state: MutexGuard<'_, State>) {
        let next = state.take_next(self.limit);
        // If the job has been given up meanwhile, its permit is dropped here, which takes the lock.
        drop(state);
        if let Some((owner, job)) = next {
            let scheduler = self.clone();
            drop(job.send(Permit { scheduler, owner }));
        }
    }
}

impl State {
    fn take_next(&mut self, limit: usize) -> Option<(Owner, oneshot::Sender<Permit>)> {
        loop {
            let position = self.most_deserving(limit)?;
            let mut queue = self.waiting.remove(position)?;
            let owner = queue.owner.clone();
            let job = queue.jobs.pop_front()?;
            if !queue.jobs.is_empty() {
                self.waiting.push_back(queue);
            }
            if !job.is_closed() {
                self.running.push(owner.clone());
                return Some((owner, job));
            }
        }
    }

    fn most_deserving(&self, limit: usize) -> Option<usize> {
        if self.running.len() >= 2 * limit {
            return None;
        }
        let may_start = |owner: &Owner| self.running.len() < limit || !self.running.contains(owner);
        let (position, _) = self
            .waiting
            .iter()
            .enumerate()
            .filter(|(_, queue)| may_start(&queue.owner))
            .min_by_key(|(_, queue)| self.load_of(&queue.owner))?;
        Some(position)
    }

    fn load_of(&self, owner: &Owner) -> usize {
        let of_org = self.running.iter().filter(|job| job.org == owner.org);
        let of_caller = self.running.iter().filter(|job| job.caller == owner.caller);
        of_org.count() + of_caller.count()
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let mut state = self.scheduler.state();
        if let Some(position) = state.running.iter().position(|job| *job == self.owner) {
            state.running.swap_remove(position);
        }
        self.scheduler.dispatch(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn start(scheduler: &Arc<Scheduler>, org: &str, caller: &str) -> Permit {
        scheduler.enqueue(org, caller).try_recv().unwrap()
    }

    #[test]
    fn one_org_cannot_make_another_wait() {
        let scheduler = Arc::new(Scheduler::new(2));
        let first = start(&scheduler, "busy", "app");
        let _second = start(&scheduler, "busy", "app");
        let mut third = scheduler.enqueue("busy", "app");
        assert!(third.try_recv().is_err());

        drop(start(&scheduler, "quiet", "app"));
        drop(start(&scheduler, "busy", "admin"));
        assert!(third.try_recv().is_err());
        drop(first);
        assert!(third.try_recv().is_ok());
    }

    #[test]
    fn a_freed_place_goes_to_the_caller_who_runs_least() {
        let scheduler = Arc::new(Scheduler::new(1));
        let first = start(&scheduler, "a", "greedy");
        let _second = start(&scheduler, "b", "greedy");
        let mut earlier = scheduler.enqueue("c", "greedy");
        let mut later = scheduler.enqueue("d", "modest");
        assert!(later.try_recv().is_err());

        drop(first);
        let permit = later.try_recv().unwrap();
        assert!(earlier.try_recv().is_err());
        drop(permit);
        assert!(earlier.try_recv().is_ok());
    }

    #[test]
    fn a_job_that_was_given_up_takes_no_place() {
        let scheduler = Arc::new(Scheduler::new(1));
        let running = start(&scheduler, "a", "app");
        let abandoned = scheduler.enqueue("a", "app");
        let mut next = scheduler.enqueue("a", "app");
        drop(abandoned);
        drop(running);
        drop(next.try_recv().unwrap());
        assert!(scheduler.state().running.is_empty());
    }
}
