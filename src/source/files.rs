//! Feeds orgs from files, and again whenever they change.
//!
//! It polls, because notifications miss what matters most here: a ConfigMap's symlink swap, a renamed
//! folder, a network mount. A few threads share all orgs, and each takes the org whose turn is most overdue.

mod reload;
mod watcher;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Context;
use tokio::signal::unix::{SignalKind, signal};
use watcher::Watcher;

use crate::format::Options;
use crate::org::{Orgs, Source};
use crate::supervisor;

/// This many orgs can be in a long reload, or on a mount that hangs, before another has to wait.
const MAX_THREADS: usize = 8;
/// Looks that fall due within this time share one wake-up.
const MIN_SLEEP: Duration = Duration::from_millis(20);
/// A thread wakes this often at least, for an org that another thread has put back.
const MAX_SLEEP: Duration = Duration::from_millis(100);

/// Loads each org once, and then keeps it current. It blocks, and needs a Tokio runtime, for SIGHUP.
pub fn watch(
    orgs: &Orgs,
    paths: BTreeMap<String, Vec<PathBuf>>,
    options: &Options,
) -> anyhow::Result<()> {
    if paths.is_empty() {
        return Ok(());
    }
    let schedule = Arc::new(Schedule::default());
    let mut hangups = signal(SignalKind::hangup()).context("cannot listen for SIGHUP")?;
    let signalled = schedule.clone();
    tokio::spawn(async move {
        while hangups.recv().await.is_some() {
            signalled.reload_all();
        }
    });
    let count = paths.len();
    for _ in 0..count.min(MAX_THREADS) {
        let schedule = schedule.clone();
        supervisor::spawn("files", move || schedule.work())
            .context("cannot start a thread that watches files")?;
    }
    for (number, (name, paths)) in paths.into_iter().enumerate() {
        let org = orgs.register(&name, Source::Files);
        let watcher = Watcher::start(org, paths, options.clone(), count)?;
        schedule.waiting().insert((Instant::now(), number), watcher);
    }
    Ok(())
}

/// The watchers that no thread is running, by the time of their next step and a number that tells them apart.
type Waiting = BTreeMap<(Instant, usize), Watcher>;

#[derive(Default)]
struct Schedule {
    waiting: Mutex<Waiting>,
    /// How many SIGHUPs have come.
    hangups: AtomicU64,
}

impl Schedule {
    fn waiting(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn reload_all(&self) {
        self.hangups.fetch_add(1, Ordering::Relaxed);
        let now = Instant::now();
        let mut waiting = self.waiting();
        for ((_, number), watcher) in std::mem::take(&mut *waiting) {
            waiting.insert((now, number), watcher);
        }
    }

    fn work(&self) {
        loop {
            match self.take_due() {
                Ok((number, mut watcher)) => {
                    let pause = watcher.step(self.hangups.load(Ordering::Relaxed));
                    self.waiting()
                        .insert((Instant::now() + pause, number), watcher);
                    supervisor::progress();
                }
                Err(wait) => supervisor::sleep(wait.clamp(MIN_SLEEP, MAX_SLEEP)),
            }
        }
    }

    /// A watcher whose step is due, or else the time until one is.
    fn take_due(&self) -> Result<(usize, Watcher), Duration> {
        let mut waiting = self.waiting();
        let first = waiting.first_entry().ok_or(MAX_SLEEP)?;
        let (due, number) = *first.key();
        match due.checked_duration_since(Instant::now()) {
            Some(wait) => Err(wait),
            None => Ok((number, first.remove())),
        }
    }
}
