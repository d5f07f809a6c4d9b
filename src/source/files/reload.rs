//! Decides whether freshly read files may replace what is being served, and reports it.

use std::sync::Arc;

use anyhow::bail;
use metrics::{Counter, Gauge, counter, describe_counter, describe_gauge, gauge};

use crate::format::Loaded;
use crate::model::Kind;
use crate::model::schema::user_login;
use crate::org::Org;
use crate::tables::Tables;

pub struct Reloader {
    org: Arc<Org>,
    /// How many files held users, and logins, in the last load that was accepted.
    user_files: usize,
    login_files: usize,
    /// What the log has said of the last load, so that files that are read again and again do not flood it.
    logged_warnings: Vec<String>,
    logged_error: Option<String>,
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
        Self {
            user_files: 0,
            login_files: 0,
            logged_warnings: Vec::new(),
            logged_error: None,
            failures: counter!("grantd_reload_failures_total", &labels),
            failing: gauge!("grantd_reload_failing", &labels),
            org,
        }
    }

    /// From now on the org grows stale, until a load is accepted.
    pub fn fail(&mut self, error: &anyhow::Error) {
        let message = format!("{error:#}");
        if self.logged_error.as_ref() != Some(&message) {
            tracing::error!(
                org = self.org.name(),
                "reload failed, and the last good snapshot goes on serving: {message}"
            );
            self.logged_error = Some(message);
        }
        self.org.lose_contact();
        self.failing.set(1);
        self.failures.increment(1);
    }

    /// While files keep changing they are read all the time, so then only a difference is logged.
    pub fn accept(&mut self, loaded: Loaded, are_changing: bool) -> anyhow::Result<()> {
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

        let org = self.org.name();
        let warnings: Vec<_> = loaded.warnings.iter().map(ToString::to_string).collect();
        if warnings != self.logged_warnings {
            for warning in &warnings {
                tracing::warn!(org, "{warning}");
            }
            self.logged_warnings = warnings;
        }
        let files = loaded.files.len();
        let records = loaded.tables.total();
        let has_failed = self.logged_error.take().is_some();
        match self.org.replace(loaded.tables, "files") {
            Some(next) => tracing::info!(org, revision = next.revision(), files, records, "loaded"),
            None if are_changing && !has_failed => {}
            None => tracing::info!(org, files, records, "loaded, and no record differs"),
        }
        self.user_files = loaded.user_files;
        self.login_files = loaded.login_files;
        self.failing.set(0);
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
