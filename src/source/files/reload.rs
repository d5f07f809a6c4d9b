//! Decides whether freshly read files may replace what is being served, and reports it.

use std::sync::Arc;

use anyhow::bail;
use metrics::{Counter, Gauge, counter, describe_counter, describe_gauge, gauge};

use crate::format::{LoadError, Loaded};
use crate::model::Kind;
use crate::model::schema::user_login;
use crate::org::Org;
use crate::source::surviving;
use crate::tables::{Change, Tables};

/// After this many waits for rest, a reload counts as failing: it may never come.
const MAX_DELAYS: u64 = 10;

pub struct Reloader {
    org: Arc<Org>,
    /// How many files held users, and logins, in the last load that was accepted.
    user_files: usize,
    login_files: usize,
    /// How often the coming load has waited for the files to rest.
    delays: u64,
    failures: Counter,
    failing: Gauge,
}

impl Reloader {
    pub fn new(org: Arc<Org>) -> Self {
        describe_counter!(
            "grantd_reload_failures_total",
            "Reloads that were refused, leaving the last good snapshot serving."
        );
        describe_gauge!(
            "grantd_reload_failing",
            "1 while the served snapshot is older than files that cannot be loaded."
        );
        let labels = [("org", org.name().to_owned())];
        let (failures, failing) = (
            counter!("grantd_reload_failures_total", &labels),
            gauge!("grantd_reload_failing", &labels),
        );
        Self {
            org,
            user_files: 0,
            login_files: 0,
            delays: 0,
            failures,
            failing,
        }
    }

    /// Says whether the org now serves the files that `load` reads.
    pub fn reload(&mut self, load: impl FnOnce(&mut Self) -> Result<Loaded, LoadError>) -> bool {
        let result = surviving(|| {
            let loaded = load(self)?;
            self.accept(loaded)
        });
        self.delays = 0;
        if let Err(error) = &result {
            tracing::error!(
                org = self.org.name(),
                "reload failed, and the last good snapshot goes on serving: {error:#}"
            );
            self.failures.increment(1);
            self.set_failing(true);
        }
        result.is_ok()
    }

    pub fn note_delay(&mut self) {
        self.delays += 1;
        if self.delays == MAX_DELAYS {
            tracing::error!(
                org = self.org.name(),
                "the files keep changing, and none is loaded until they all rest"
            );
            self.set_failing(true);
        }
    }

    fn set_failing(&self, is_failing: bool) {
        self.failing.set(u8::from(is_failing));
        self.org.set_failing(is_failing);
    }

    pub fn accept(&mut self, loaded: Loaded) -> anyhow::Result<()> {
        // Without these files everyone who is assigned something would count as active.
        if self.user_files > 0 && loaded.user_files == 0 {
            bail!("the file of users is gone: put it back, or leave an empty one in its place");
        }
        let serving = self
            .org
            .snapshot()
            .filter(|_| loaded.login_files < self.login_files);
        if let Some(user) =
            serving.and_then(|serving| thawed_by_omission(serving.tables(), &loaded.tables))
        {
            bail!(
                "the file of logins in which {user:?} is frozen is gone: put it back, or leave an empty one in its place"
            );
        }

        let (org, files, records) = (self.org.name(), loaded.files.len(), loaded.tables.total());
        loaded
            .warnings
            .iter()
            .for_each(|warning| tracing::warn!(org, "{warning}"));
        let revision = self.org.apply(&Change::Replace(loaded.tables))?.revision();
        tracing::info!(org, revision, files, records, "loaded");
        (self.user_files, self.login_files) = (loaded.user_files, loaded.login_files);
        self.delays = 0;
        self.set_failing(false);
        Ok(())
    }
}

/// A user who is frozen in `old`, and of whose login `new` says nothing.
fn thawed_by_omission(old: &Tables, new: &Tables) -> Option<String> {
    let frozen = old
        .rows(Kind::UserLogin)
        .filter(|login| login.flag(user_login::IS_FROZEN));
    let thawed = frozen
        .filter_map(|login| login.parent(user_login::USER))
        .find(|user| {
            let mut successors = new
                .by_id(Kind::User, &user.id())
                .into_iter()
                .chain(new.named(Kind::User, user.name()));
            successors.any(|successor| successor.children(user_login::USER).next().is_none())
        });
    thawed.map(|user| user.full_name())
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::org::Orgs;

    #[test]
    fn a_reload_that_panics_counts_as_failing() {
        let org = Orgs::default().register("");
        assert!(!Reloader::new(org.clone()).reload(|_| panic!("on purpose")));
        std::thread::sleep(Duration::from_millis(20));
        assert!(org.is_staler_than(Duration::from_millis(10)));
    }
}
