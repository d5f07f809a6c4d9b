//! Runs work on a connection, and again where a new connection may mend a failure.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::connection::Connection;
use super::fault::{Attempt, Fault};
use super::pool::{Lease, Pool};
use crate::store::{Result, StoreError};

const MAX_RENEWALS: usize = 3;
/// Between attempts to learn what became of a commit.
const PAUSE: Duration = Duration::from_millis(50);

pub struct Session {
    pool: Pool,
    /// During a turn, the transaction that has the org's lock. All work joins it, until it commits or fails.
    held: Mutex<Option<Lease>>,
}

impl Session {
    pub fn new(pool: Pool) -> Self {
        Self {
            pool,
            held: Mutex::new(None),
        }
    }

    fn held(&self) -> MutexGuard<'_, Option<Lease>> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A session that goes on in the transaction in which `lock` ran.
    pub fn holding(&self, mut lock: impl FnMut(&mut Connection) -> Attempt<()>) -> Result<Self> {
        let session = Self::new(self.pool.clone());
        session.attempt(true, |connection| {
            connection.begin().and_then(|()| lock(connection))
        })?;
        Ok(session)
    }

    /// Shows the database that the held transaction is not abandoned, for as long as `work` takes.
    pub fn keep_alive<T>(&self, work: impl FnOnce() -> T) -> T {
        let (working, done) = mpsc::channel::<()>();
        let ping = move || {
            while done.recv_timeout(self.pool.timeout() / 8) == Err(RecvTimeoutError::Timeout) {
                if let Some(lease) = &mut *self.held() {
                    drop(lease.connection.script("SELECT"));
                }
            }
        };
        let result = thread::scope(move |scope| {
            // Without the thread, a long turn loses its lock, and its commit may meet a conflict.
            drop(
                thread::Builder::new()
                    .name("turn".into())
                    .spawn_scoped(scope, ping),
            );
            let _working = working;
            work()
        });
        if let Some(lease) = self.held().take() {
            lease.give_back();
        }
        result
    }

    pub fn read<T>(&self, work: impl FnMut(&mut Connection) -> Attempt<T>) -> Result<T> {
        self.attempt(false, work)
    }

    /// Commits `work`. If the answer to the commit is lost, `work` runs again, and has to recognize its own effect.
    /// It has to write or lock something even then, or its commit would not wait for a standby that lacks the first.
    pub fn change<T>(&self, mut work: impl FnMut(&mut Connection) -> Attempt<T>) -> Result<T> {
        let mut in_doubt_since = None;
        loop {
            let result = self.attempt(false, |connection| {
                connection.begin()?;
                let value = work(connection)?;
                if let Err(fault) = connection.commit() {
                    in_doubt_since.get_or_insert_with(Instant::now);
                    return Err(fault);
                }
                Ok(value)
            });
            match (result, in_doubt_since) {
                (Err(StoreError::Io(_)), Some(since)) if since.elapsed() < self.pool.timeout() => {
                    thread::sleep(PAUSE)
                }
                (Err(error), Some(_))
                    if !matches!(error, StoreError::Conflict | StoreError::OrgExists) =>
                {
                    let cause = if let StoreError::Io(cause) = error {
                        cause
                    } else {
                        error.to_string()
                    };
                    return Err(StoreError::Io(format!(
                        "the change may or may not have been stored: {cause}"
                    )));
                }
                (result, _) => return result,
            }
        }
    }

    fn attempt<T>(
        &self,
        hold: bool,
        mut work: impl FnMut(&mut Connection) -> Attempt<T>,
    ) -> Result<T> {
        let mut has_reconnected = false;
        let mut renewals = 0;
        loop {
            let held = self.held().take();
            let hold = hold || held.is_some();
            let mut lease = match held {
                Some(lease) => lease,
                None => self.pool.lend()?,
            };
            let result = work(&mut lease.connection);
            if hold && lease.connection.is_in_transaction() {
                *self.held() = Some(lease);
            } else {
                lease.give_back();
            }
            match result {
                Err(Fault::Link(_)) if !has_reconnected => {
                    has_reconnected = true;
                    self.pool.close_idle();
                }
                Err(Fault::Renewed) if renewals < MAX_RENEWALS => renewals += 1,
                result => return Ok(result?),
            }
        }
    }
}
