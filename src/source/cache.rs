//! Keeps a copy of each org on disk, to start from while its source is down.
//!
//! It looks at the orgs a few times a second, so no source waits for a disk, and a disk that fails stops nothing.

pub(crate) mod file;

use std::collections::HashMap;
use std::fs::{self, DirBuilder, File, TryLockError};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};
use std::{io, thread};

use anyhow::{Context, bail};
use file::Saved;
use metrics::counter;

use super::start_counter;
use crate::org::{Org, Orgs, Source, check_name};
use crate::process;
use crate::snapshot::{Mark, Snapshot};

const INTERVAL: Duration = Duration::from_millis(200);
const RETRY: Duration = Duration::from_secs(5);
const SUFFIX: &str = ".cache";
/// What a follower's cache is of. It names no address, since hubs move.
pub const FROM_HUB: &str = "a hub";

enum State {
    /// The file holds nothing of use.
    Empty,
    Saved(Saved),
    Failed(Instant),
}

pub struct Cache {
    folder: PathBuf,
    /// What the orgs come from. A copy of anything else is not served.
    origin: String,
    orgs: OnceLock<Arc<Orgs>>,
    files: Mutex<HashMap<String, State>>,
    _lock: File,
}

impl Cache {
    pub fn open(folder: &Path, origin: &str) -> anyhow::Result<Self> {
        let cannot_open = || format!("cannot use the folder {} as the cache", folder.display());
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(folder)
            .with_context(cannot_open)?;
        let lock = File::options()
            .create(true)
            .append(true)
            .open(folder.join("lock"))
            .with_context(cannot_open)?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => bail!(
                "{}: another process has it open, and only one may",
                cannot_open()
            ),
            locked => locked.with_context(cannot_open)?,
        }
        let (folder, origin) = (folder.to_owned(), origin.to_owned());
        Ok(Self {
            folder,
            origin,
            orgs: OnceLock::new(),
            files: Mutex::default(),
            _lock: lock,
        })
    }

    fn path(&self, org: &str) -> PathBuf {
        self.folder.join(format!("{org}{SUFFIX}"))
    }

    fn files(&self) -> MutexGuard<'_, HashMap<String, State>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The orgs that have a file.
    pub fn names(&self) -> anyhow::Result<Vec<String>> {
        let files = fs::read_dir(&self.folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let files =
            files.with_context(|| format!("cannot list the cache {}", self.folder.display()))?;
        let names = files
            .iter()
            .filter_map(|file| Some(file.file_name().to_str()?.strip_suffix(SUFFIX)?.to_owned()));
        Ok(names.filter(|name| check_name(name).is_ok()).collect())
    }

    /// Serves the org from its file, if that can be done. The org must know its source.
    pub fn restore(&self, org: &Org) -> bool {
        let path = self.path(org.name());
        let read = file::read(&path, org.name(), &self.origin).unwrap_or_else(|error| {
            tracing::warn!(path = %path.display(), "not starting from the cache: {error:#}");
            None
        });
        let Some((tables, saved)) = read else {
            self.files()
                .extend(path.exists().then(|| (org.name().to_owned(), State::Empty)));
            return false;
        };
        // Where this process numbers the revisions, it may have served later ones than the file has.
        let epoch = if org.source() == Source::Salesforce {
            fastrand::u64(1..)
        } else {
            saved.mark.epoch
        };
        let age_seconds = saved.contact.map(|contact| contact.elapsed().as_secs());
        tracing::info!(
            org = org.name(),
            revision = saved.mark.revision,
            age_seconds,
            "loaded from the cache"
        );
        org.install(
            Snapshot::at(
                tables,
                Mark {
                    epoch,
                    ..saved.mark
                },
            )
            .into(),
        );
        saved
            .contact
            .into_iter()
            .for_each(|contact| org.confirm(contact));
        self.files()
            .insert(org.name().to_owned(), State::Saved(saved));
        true
    }

    /// From here on the files follow the orgs that another process feeds.
    pub fn keep(self: &Arc<Self>, orgs: &Arc<Orgs>) -> anyhow::Result<()> {
        start_counter(
            "grantd_cache_failures_total",
            "Times that the cache could not be written.",
        );
        self.orgs.get_or_init(|| orgs.clone());
        let cache = self.clone();
        let keep = move || {
            loop {
                thread::sleep(INTERVAL);
                cache.update(RETRY);
            }
        };
        process::spawn_giving_way("cache", keep).context("cannot start the cache's thread")?;
        Ok(())
    }

    /// Returns once the files hold what is served now.
    pub fn flush(&self) {
        self.update(Duration::ZERO);
    }

    /// A file that could not be written is left alone for `retry`.
    fn update(&self, retry: Duration) {
        let Some(orgs) = self.orgs.get() else { return };
        let mut files = self.files();
        files
            .extract_if(|name, _| orgs.get(name).is_none())
            .for_each(|(name, _)| self.remove(&name));
        for org in orgs
            .all()
            .iter()
            .filter(|org| matches!(org.source(), Source::Hub(_) | Source::Salesforce))
        {
            let state = match files.remove(org.name()) {
                Some(State::Failed(time)) if time.elapsed() < retry => State::Failed(time),
                state => self.save(org, state).unwrap_or_else(|error| {
                    self.report(org.name(), &error);
                    State::Failed(Instant::now())
                }),
            };
            files.insert(org.name().to_owned(), state);
        }
    }

    fn save(&self, org: &Org, state: Option<State>) -> io::Result<State> {
        let (path, contact) = (self.path(org.name()), org.contact());
        let Some(snapshot) = org.snapshot() else {
            // Its empty file tells the next start that the cache is not whole.
            return if let Some(State::Empty) = state {
                Ok(State::Empty)
            } else {
                file::clear(&path).map(|()| State::Empty)
            };
        };
        if let Some(State::Saved(saved)) = state
            && let Some(saved) = file::extend(&path, saved, &snapshot, contact)?
        {
            return Ok(State::Saved(saved));
        }
        file::write(&path, org.name(), &self.origin, &snapshot, contact).map(State::Saved)
    }

    fn remove(&self, org: &str) {
        match fs::remove_file(self.path(org)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => self.report(org, &error),
            _ => {}
        }
    }

    fn report(&self, org: &str, error: &io::Error) {
        tracing::error!(path = %self.path(org).display(), "cannot write the cache: {error}");
        counter!("grantd_cache_failures_total").increment(1);
    }
}
