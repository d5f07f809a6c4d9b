//! Runs background tasks, so that none can end or hang unnoticed.
//!
//! A task that ends or panics is started again. A task that shows no progress for the timeout cannot be stopped
//! from outside, so [`stuck`] names it, and the liveness probe fails.

#[cfg(test)]
mod tests;

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::time::{Duration, Instant};
use std::{io, thread};

use futures_util::FutureExt;
use tokio::runtime::{Builder, Runtime};

use crate::process;

const RESTART_DELAY: Duration = Duration::from_millis(500);
const RESTARTS: &str = "grantd_task_restarts_total";

static TIMEOUT: OnceLock<Duration> = OnceLock::new();
static TASKS: Mutex<Vec<Weak<Task>>> = Mutex::new(Vec::new());

thread_local! {
    /// The task that this thread runs, if it is supervised.
    static CURRENT: OnceLock<Arc<Task>> = const { OnceLock::new() };
}

struct Task {
    name: &'static str,
    /// `None` while the task waits for work.
    last_progress: Mutex<Option<Instant>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Task {
    fn register(name: &'static str) -> Arc<Self> {
        let task = Arc::new(Self {
            name,
            last_progress: Mutex::new(None),
        });
        let mut tasks = lock(&TASKS);
        tasks.retain(|task| task.strong_count() > 0);
        tasks.push(Arc::downgrade(&task));
        task
    }

    fn set_progress(&self, time: Option<Instant>) {
        *lock(&self.last_progress) = time;
    }
}

fn set_own_progress(time: Option<Instant>) {
    CURRENT.with(|current| {
        if let Some(task) = current.get() {
            task.set_progress(time);
        }
    });
}

fn supervise_this_thread(name: &'static str) {
    CURRENT.with(|current| {
        current.get_or_init(|| Task::register(name));
    });
}

fn report_restart(name: &'static str) {
    metrics::counter!(RESTARTS).increment(1);
    tracing::error!(task = name, "a background task failed, and starts again");
}

/// From now on, a task that makes no progress for `timeout` counts as stuck.
pub fn set_timeout(timeout: Duration) {
    TIMEOUT.get_or_init(|| timeout);
    metrics::describe_counter!(
        RESTARTS,
        "Background tasks that failed and were started again."
    );
    metrics::counter!(RESTARTS).increment(0);
}

/// The name of a task that is stuck, if one is.
pub fn stuck() -> Option<&'static str> {
    stuck_for(*TIMEOUT.get()?).pop()
}

fn stuck_for(timeout: Duration) -> Vec<&'static str> {
    let mut names = Vec::new();
    for task in lock(&TASKS).iter().filter_map(Weak::upgrade) {
        if lock(&task.last_progress).is_some_and(|last| last.elapsed() > timeout) {
            names.push(task.name);
        }
    }
    names
}

/// Runs `task` on a thread of low priority, and again whenever it returns or panics.
///
/// The task shows that it is alive by calling [`progress`], [`sleep`] or [`idle`]. One that keeps failing before
/// it calls any of them counts as stuck.
pub fn spawn(name: &'static str, mut task: impl FnMut() + Send + 'static) -> io::Result<()> {
    process::spawn_giving_way(name, move || {
        supervise_this_thread(name);
        progress();
        loop {
            // The panic's message is on standard error already.
            drop(panic::catch_unwind(AssertUnwindSafe(&mut task)));
            report_restart(name);
            thread::sleep(RESTART_DELAY);
        }
    })?;
    Ok(())
}

/// Runs `step` on the current Tokio runtime for good, with a pause of `interval` before each run.
pub fn every<F>(
    name: &'static str,
    interval: Duration,
    mut step: impl FnMut() -> F + Send + 'static,
) where
    F: Future<Output = ()> + Send,
{
    let task = Task::register(name);
    // It stays registered for good, so that a runtime that has ended counts as stuck too.
    std::mem::forget(task.clone());
    tokio::spawn(async move {
        loop {
            // The pause counts too, so that a runtime that has stopped polling is noticed.
            task.set_progress(Some(Instant::now() + interval));
            tokio::time::sleep(interval).await;
            let run = AssertUnwindSafe(async { step().await });
            if run.catch_unwind().await.is_err() {
                report_restart(name);
            }
        }
    });
}

/// Says that this thread's task is getting on. On any other thread it does nothing.
pub fn progress() {
    set_own_progress(Some(Instant::now()));
}

/// Runs a wait for work, which may take any time without the task counting as stuck.
pub fn idle<T>(wait: impl FnOnce() -> T) -> T {
    set_own_progress(None);
    let result = wait();
    progress();
    result
}

/// Sleeps, without the task counting as stuck.
pub fn sleep(duration: Duration) {
    idle(|| thread::sleep(duration));
}

/// A bounded number of supervised threads that take jobs in order of arrival. Idle threads end.
pub struct Pool {
    name: &'static str,
    threads: usize,
    runtime: OnceLock<io::Result<Runtime>>,
}

impl Pool {
    pub const fn new(name: &'static str, threads: usize) -> Self {
        Self {
            name,
            threads,
            runtime: OnceLock::new(),
        }
    }

    /// Queues a job. It fails only if the pool has no thread and cannot start one.
    pub fn run(&self, job: impl FnOnce() + Send + 'static) -> io::Result<()> {
        let name = self.name;
        let runtime = self.runtime.get_or_init(|| {
            Builder::new_current_thread()
                .max_blocking_threads(self.threads)
                .thread_name(name)
                .on_thread_start(process::give_way)
                .build()
        });
        let runtime = runtime
            .as_ref()
            .map_err(|error| io::Error::from(error.kind()))?;
        let supervised = move || {
            supervise_this_thread(name);
            progress();
            if panic::catch_unwind(AssertUnwindSafe(job)).is_err() {
                report_restart(name);
            }
            set_own_progress(None);
        };
        // Tokio panics where the system refuses its first thread.
        match panic::catch_unwind(AssertUnwindSafe(|| runtime.spawn_blocking(supervised))) {
            Ok(_detached) => Ok(()),
            Err(_) => Err(io::Error::other("the system refuses another thread")),
        }
    }
}
