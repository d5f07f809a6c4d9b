//! Changing an org's records: writes and imports.

use std::io;
use std::sync::Arc;

use futures_util::future::join_all;
use tempfile::TempDir;
use tokio::sync::OwnedSemaphorePermit;

use super::Service;
use super::caller::{Caller, Role};
use super::error::{Error, Result};
use super::scope::Scope;
use crate::insight;
use crate::org::{Import, Imported, Org, Requester};
use crate::snapshot::Snapshot;
use crate::tables::Tables;
use crate::write::{Effect, Write, WriteError, Written};

/// Each takes disk for its files, and then memory for a second copy of its org.
pub(super) const MAX_IMPORTS: usize = 4;
/// How many records a line of the audit log names. It counts the rest.
const MAX_AUDITED_RECORDS: usize = 20;

/// A caller's right to change one org, as far as the role `write` or `assign` goes.
pub struct Writer<'a> {
    service: &'a Arc<Service>,
    caller: &'a Caller,
    org: Arc<Org>,
}

impl Service {
    pub async fn writer<'a>(
        self: &'a Arc<Self>,
        caller: &'a Caller,
        scope: Scope<'_>,
    ) -> Result<Writer<'a>> {
        self.snapshot(caller, Role::Assign, scope).await?;
        let org = self.org(caller, Role::Assign, scope.org)?;
        org.check_is_writable()?;
        Ok(Writer {
            service: self,
            caller,
            org,
        })
    }
}

impl Writer<'_> {
    /// The latest snapshot, to find the records that a request names.
    pub fn snapshot(&self) -> Result<Arc<Snapshot>> {
        let snapshot = self.org.snapshot();
        snapshot.ok_or_else(|| Error::unavailable("the org's data is not loaded yet"))
    }

    /// Returns once the write is durable, and checks answer from it.
    pub async fn write(&self, write: Write) -> Result<Written, WriteError> {
        let written = self.submit(write).await?;
        self.audit(&[&written]);
        Ok(written)
    }

    /// Each write succeeds or fails alone. They join the org's queue in order, and share its syncs.
    pub async fn write_each(
        &self,
        writes: Vec<Result<Write, WriteError>>,
    ) -> Vec<Result<Written, WriteError>> {
        let submitted = writes
            .into_iter()
            .map(|write| async { self.submit(write?).await });
        let results = join_all(submitted).await;
        self.audit(&Vec::from_iter(results.iter().flatten()));
        results
    }

    async fn submit(&self, mut write: Write) -> Result<Written, WriteError> {
        write.assigner = self.caller.identity.assigner();
        let written = self.org.write(write, self.requester()).await;
        written.map_err(|error| error.shown_to(self.may_read()))
    }

    fn requester(&self) -> Requester {
        Requester {
            name: self.caller.identity.name.clone(),
            gone: self.caller.gone.clone(),
        }
    }

    /// A place among the imports that may run at once.
    pub fn reserve_import(&self) -> Result<OwnedSemaphorePermit> {
        self.caller.require(Role::Write, self.org.name())?;
        self.service.check_is_in_service()?;
        let permit = self.service.imports.clone().try_acquire_owned();
        permit.map_err(|_| {
            Error::resource_exhausted(format!(
                "{MAX_IMPORTS} imports are running already; try again shortly"
            ))
        })
    }

    /// A folder beside the store, for an import's files.
    pub fn scratch_folder(&self) -> Result<io::Result<TempDir>> {
        Ok(self.service.orgs.store()?.scratch())
    }

    /// `load` reads the files. It is given the org's current records.
    pub async fn import<T: Send + 'static>(
        &self,
        permit: OwnedSemaphorePermit,
        import: Import,
        replace: bool,
        load: impl Fn(&Tables) -> Result<(Tables, T), WriteError> + Send + 'static,
    ) -> Result<Imported<T>> {
        let make = move |current: &Tables| {
            // The closure owns the permit, so that it lasts as long as the work, even if the caller goes.
            let _permit = &permit;
            load(current)
        };
        let action = if replace {
            "import (replace)"
        } else {
            "import (merge)"
        };
        self.replace_records(import, action, make).await
    }

    /// Replaces the records, as one revision, with those that `make` derives from them.
    pub(super) async fn replace_records<T: Send + 'static>(
        &self,
        import: Import,
        action: &str,
        make: impl Fn(&Tables) -> Result<(Tables, T), WriteError> + Send + 'static,
    ) -> Result<Imported<T>> {
        self.caller.require(Role::Write, self.org.name())?;
        let dry_run = import.dry_run;
        let imported = self.org.import(import, self.requester(), make).await?;
        if !dry_run {
            let summary = format!(
                "{action}: {} records, from {}",
                imported.after.tables().total(),
                imported.before.tables().total()
            );
            self.caller.wrote(imported.after.revision(), summary);
        }
        Ok(imported)
    }

    /// Who would gain and lose what. It names users, so only a caller who may also read gets it.
    pub async fn effect(
        &self,
        before: Arc<Snapshot>,
        after: Arc<Snapshot>,
    ) -> Result<Option<insight::Effect>> {
        if !self.may_read() {
            return Ok(None);
        }
        let compare = move || Ok(Some(insight::effect(&before, &after)));
        let org = self.org.name();
        self.service.run_in_turn(self.caller, org, compare).await
    }

    pub fn may_read(&self) -> bool {
        self.caller.may(Role::Read, self.org.name())
    }

    fn audit(&self, writes: &[&Written]) {
        let mut revision = None;
        let mut named = Vec::new();
        let mut unnamed = 0;
        // A validation, a retry and a write of what was there already make no edits.
        for written in writes.iter().filter(|written| !written.edits.is_empty()) {
            revision = revision.max(Some(written.revision));
            for outcome in &written.outcomes {
                let verb = match outcome.effect {
                    Effect::Created => "create",
                    Effect::Updated => "update",
                    Effect::Deleted => "delete",
                    Effect::Unchanged => continue,
                };
                if named.len() < MAX_AUDITED_RECORDS {
                    named.push(format!("{verb} {} {}", outcome.kind, outcome.id));
                } else {
                    unnamed += 1;
                }
            }
        }
        if unnamed > 0 {
            named.push(format!("and {unnamed} more"));
        }
        if let Some(revision) = revision {
            self.caller.wrote(revision, named.join(", "));
        }
    }
}
