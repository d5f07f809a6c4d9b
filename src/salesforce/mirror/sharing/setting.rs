//! Something that is read whole every few polls, and whose faults fail no pull.

use crate::salesforce::client::Client;
use crate::salesforce::error::{Error, Result};

const POLLS_PER_READ: u32 = 5;

pub struct Setting<T> {
    last_good: Option<T>,
    fault: Option<Error>,
    /// How many reads in a row have failed.
    failures: u32,
    polls_to_read: u32,
}

impl<T> Default for Setting<T> {
    fn default() -> Self {
        Self {
            last_good: None,
            fault: None,
            failures: 0,
            polls_to_read: 0,
        }
    }
}

impl<T> Setting<T> {
    /// Calls `read`, with the last good copy, if its turn has come. It returns only the errors that
    /// are about the whole org.
    pub fn poll(
        &mut self,
        client: &mut Client,
        read: impl FnOnce(&mut Client, Option<&T>) -> Result<T>,
    ) -> Result<()> {
        if let Some(polls) = self.polls_to_read.checked_sub(1) {
            self.polls_to_read = polls;
            return Ok(());
        }
        let last_good = self.last_good.as_ref();
        match client.cautiously(self.failures > 0, |client| read(client, last_good)) {
            Ok(copy) => {
                self.last_good = Some(copy);
                self.fault = None;
                self.failures = 0;
            }
            Err(error) if error.stops_every_call() => return Err(error),
            Err(error) => {
                self.fault = Some(error);
                self.failures = self.failures.saturating_add(1);
            }
        }
        if self.failures != 1 {
            self.polls_to_read = POLLS_PER_READ - 1;
        }
        Ok(())
    }

    pub fn last_good(&self) -> Option<&T> {
        self.last_good.as_ref()
    }

    /// For what grants. It outlasts one failed read, which may be the start of an outage, and not two.
    pub fn current(&self) -> Option<&T> {
        self.last_good().filter(|_| self.failures < 2)
    }

    pub fn fault(&self) -> Option<&Error> {
        self.fault.as_ref()
    }
}
