//! The few connections that all orgs of a hub share.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::connection::Connection;
use super::dial::Dialer;
use crate::store::{Result, StoreError};

const MAX_CONNECTIONS: usize = 8;

pub struct Pool {
    dialer: Dialer,
    stock: Mutex<Stock>,
    returned: Condvar,
}

#[derive(Default)]
struct Stock {
    idle: Vec<Connection>,
    lent: usize,
}

/// Dropping it closes the connection.
pub struct Lease {
    pub connection: Connection,
    seat: Seat,
}

struct Seat(Arc<Pool>);

impl Pool {
    pub fn new(dialer: Dialer) -> Arc<Self> {
        Arc::new(Self {
            dialer,
            stock: Mutex::default(),
            returned: Condvar::new(),
        })
    }

    pub fn timeout(&self) -> Duration {
        self.dialer.settings.timeout
    }

    fn stock(&self) -> MutexGuard<'_, Stock> {
        self.stock.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn lend(self: &Arc<Self>) -> Result<Lease> {
        let is_empty = |stock: &mut Stock| stock.lent >= MAX_CONNECTIONS;
        let woken = self
            .returned
            .wait_timeout_while(self.stock(), self.timeout(), is_empty);
        let (mut stock, waited) = woken.unwrap_or_else(PoisonError::into_inner);
        if waited.timed_out() {
            return Err(StoreError::Io(format!(
                "all {MAX_CONNECTIONS} connections to PostgreSQL stay busy"
            )));
        }
        stock.lent += 1;
        stock.idle.retain(Connection::is_usable);
        let (idle, seat) = (stock.idle.pop(), Seat(self.clone()));
        drop(stock);
        Ok(Lease {
            connection: idle.map_or_else(|| self.dialer.dial(None), Ok)?,
            seat,
        })
    }

    /// When one connection has stalled or broken, the others most likely have too.
    pub fn close_idle(&self) {
        self.stock().idle.clear();
    }
}

impl Lease {
    /// Undoes what is not committed.
    pub fn give_back(mut self) {
        if self.connection.roll_back().is_ok() && self.connection.is_usable() {
            self.seat.0.stock().idle.push(self.connection);
        }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.0.stock().lent -= 1;
        self.0.returned.notify_one();
    }
}
