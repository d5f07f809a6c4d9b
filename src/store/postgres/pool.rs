//! The few connections that all orgs of a hub share.

use std::convert::Infallible;
use std::time::Duration;

use deadpool::managed::{self, Metrics, Object, QueueMode, RecycleResult};

use super::connection::{self, Connection};
use super::dial::Dialer;
use crate::store::{Result, StoreError};

const MAX_CONNECTIONS: usize = 8;

/// The pool holds slots that start empty. Dialling blocks, so the borrower does it on its own thread.
pub struct Slots(Dialer);

impl managed::Manager for Slots {
    type Type = Option<Connection>;
    type Error = Infallible;

    async fn create(&self) -> std::result::Result<Self::Type, Infallible> {
        Ok(None)
    }

    async fn recycle(&self, slot: &mut Self::Type, _: &Metrics) -> RecycleResult<Infallible> {
        slot.take_if(|connection| !connection.is_usable());
        Ok(())
    }
}

#[derive(Clone)]
pub struct Pool(managed::Pool<Slots>);

/// Dropping it closes the connection.
pub struct Lease {
    pub connection: Connection,
    slot: Object<Slots>,
}

impl Pool {
    pub fn new(dialer: Dialer) -> Result<Self> {
        // Last in, first out: a quiet hub keeps using one connection.
        let builder = managed::Pool::builder(Slots(dialer))
            .max_size(MAX_CONNECTIONS)
            .queue_mode(QueueMode::Lifo);
        let pool = builder
            .build()
            .map_err(|error| StoreError::Io(error.to_string()))?;
        Ok(Self(pool))
    }

    fn dialer(&self) -> &Dialer {
        &self.0.manager().0
    }

    pub fn timeout(&self) -> Duration {
        self.dialer().settings.timeout
    }

    pub fn lend(&self) -> Result<Lease> {
        let Some(Ok(mut slot)) = connection::block_on(self.timeout(), self.0.get())? else {
            return Err(StoreError::Io(format!(
                "all {MAX_CONNECTIONS} connections to PostgreSQL stay busy"
            )));
        };
        let connection = match slot.take() {
            Some(connection) => connection,
            None => self.dialer().dial(None)?,
        };
        Ok(Lease { connection, slot })
    }

    /// When one connection has stalled or broken, the others most likely have too.
    pub fn close_idle(&self) {
        self.0.retain(|_, _| false);
    }
}

impl Lease {
    /// Undoes what is not committed.
    pub fn give_back(mut self) {
        if self.connection.roll_back().is_ok() && self.connection.is_usable() {
            *self.slot = Some(self.connection);
        }
    }
}
