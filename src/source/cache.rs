//! Keeps a copy of each org on disk, to start from while its source is down.
//!
//! It looks at the orgs a few times a second, so no source waits for a disk, and a disk that fails stops nothing.

pub(crate) mod file;
mod frames;
mod replaced;

use std::collections::HashMap;
use std::fs::{self, DirBuilder, File, TryLockError};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use file::Saved;
use metrics::{counter, describe_gauge, gauge};

use super::start_counter;
use crate::org::{Org, Orgs, Source, check_name};
use crate::snapshot::{Mark, Snapshot};
use crate::supervisor;
use crate::tables::Provenance;

const INTERVAL: Duration = Duration::from_millis(200);
const RETRY: Duration = Duration::from_secs(5);
const EXPIRY_INTERVAL: Duration = Duration::from_secs(600);
const SUFFIX: &str = ".cache";
const LOCK: &str = "lock";
/// What a follower's cache is of. It names no address, since hubs move.
pub const FROM_HUB: &str = "a hub";

/// What an org's file holds.
#[derive(Clone, Copy, Default)]
enum Content {
    #[default]
    NoFile,
    /// Nothing that a start would serve.
    Unusable,
    /// Records that an earlier process had moved on from.
    Outdated,
    Saved(Saved),
}

#[derive(Default)]
struct OrgFile {
    content: Content,
    failed_at: Option<Instant>,
}

impl OrgFile {
    /// Whether a start would serve something else than `served`.
    fn is_behind(&self, served: Option<&Snapshot>) -> bool {
        match self.content {
            Content::NoFile | Content::Unusable => false,
            Content::Outdated => true,
            // By digest, since an org from Salesforce gets a new epoch at each start.
            Content::Saved(saved) => {
                served.is_none_or(|served| served.mark().digest != saved.mark.digest)
            }
        }
    }
}

#[derive(Default)]
struct Files {
    by_org: HashMap<String, OrgFile>,
    /// What the lock file says now.
    is_marked_behind: bool,
}

pub struct Cache {
    folder: PathBuf,
    /// What the orgs come from. A copy of anything else is not served.
    origin: String,
    orgs: OnceLock<Arc<Orgs>>,
    files: Mutex<Files>,
    /// It has a length while a change could not be saved. Setting that needs neither room nor access to the folder.
    lock: File,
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
            .open(folder.join(LOCK))
            .with_context(cannot_open)?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                bail!(
                    "{}: another process has it open, and only one may",
                    cannot_open()
                )
            }
            locked => locked.with_context(cannot_open)?,
        }
        let files = Files {
            by_org: HashMap::new(),
            is_marked_behind: lock.metadata().with_context(cannot_open)?.len() > 0,
        };
        let cache = Self {
            folder: folder.to_owned(),
            origin: origin.to_owned(),
            orgs: OnceLock::new(),
            files: Mutex::new(files),
            lock,
        };
        cache.note_outdated_files()?;
        Ok(cache)
    }

    /// If the last process could not keep the cache current, none of its files can be trusted.
    fn note_outdated_files(&self) -> anyhow::Result<()> {
        let mut files = self.files();
        if files.is_marked_behind {
            for name in self.names()? {
                files.by_org.entry(name).or_default().content = Content::Outdated;
            }
        }
        Ok(())
    }

    fn path(&self, org: &str) -> PathBuf {
        self.folder.join(format!("{org}{SUFFIX}"))
    }

    fn files(&self) -> MutexGuard<'_, Files> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The orgs that have a file.
    pub fn names(&self) -> anyhow::Result<Vec<String>> {
        let cannot_list = || format!("cannot list the cache {}", self.folder.display());
        let mut names = Vec::new();
        for entry in fs::read_dir(&self.folder).with_context(cannot_list)? {
            let file_name = entry.with_context(cannot_list)?.file_name();
            if let Some(name) = file_name
                .to_str()
                .and_then(|name| name.strip_suffix(SUFFIX))
                && check_name(name).is_ok()
            {
                names.push(name.to_owned());
            }
        }
        Ok(names)
    }

    /// Serves the org from its file, if that can be done.
    pub fn restore(&self, org: &Org) -> bool {
        let path = self.path(org.name());
        let mut files = self.files();
        let file = files.by_org.entry(org.name().to_owned()).or_default();
        if let Content::Outdated = file.content {
            tracing::warn!(
                path = %path.display(),
                "not starting from the cache: the last process could not write it, so it may lack a revoke. \
                 To serve it anyway, delete the file {LOCK:?} beside it and restart"
            );
            return false;
        }
        let read = file::read(&path, org.name(), &self.origin).unwrap_or_else(|error| {
            tracing::warn!(path = %path.display(), "not starting from the cache: {error:#}");
            None
        });
        let Some((tables, saved)) = read else {
            if path.exists() {
                file.content = Content::Unusable;
            }
            return false;
        };
        let mut mark = saved.mark;
        // Where this process numbers the revisions, it may have served later ones than the file has.
        if let Source::Salesforce = org.source() {
            mark.epoch = fastrand::u64(1..);
        }
        let age_seconds = saved.contact.map(|contact| contact.elapsed().as_secs());
        tracing::info!(
            org = org.name(),
            revision = mark.revision,
            age_seconds,
            "loaded from the cache"
        );
        let mut transaction = org.begin();
        transaction.start_from(Snapshot::at(tables, mark), Provenance::now("cache"));
        transaction.commit();
        if let Some(contact) = saved.contact {
            org.confirm(contact);
        }
        file.content = Content::Saved(saved);
        true
    }

    /// From here on the files follow the orgs that another process feeds.
    pub fn keep(self: &Arc<Self>, orgs: &Arc<Orgs>) -> anyhow::Result<()> {
        start_counter(
            "grantd_cache_failures_total",
            "Times that the cache could not be written.",
        );
        describe_gauge!(
            "grantd_cache_behind",
            "1 while the cache lacks a change, so that a start would not use it."
        );
        self.orgs.get_or_init(|| orgs.clone());
        let cache = self.clone();
        let keep = move || {
            loop {
                replaced::remove_expired(&cache.folder);
                let start = Instant::now();
                while start.elapsed() < EXPIRY_INTERVAL {
                    supervisor::sleep(INTERVAL);
                    cache.update(RETRY);
                }
            }
        };
        supervisor::spawn("cache", keep).context("cannot start the cache's thread")
    }

    /// Returns once the files hold what is served now.
    pub fn flush(&self) {
        self.update(Duration::ZERO);
    }

    /// A file that could not be written is left alone for `retry`.
    fn update(&self, retry: Duration) {
        let Some(orgs) = self.orgs.get() else { return };
        let mut files = self.files();
        for org in orgs.all() {
            let is_cached = matches!(org.source(), Source::Hub { .. } | Source::Salesforce);
            if is_cached && !files.by_org.contains_key(org.name()) {
                files
                    .by_org
                    .insert(org.name().to_owned(), OrgFile::default());
            }
        }
        let mut is_behind = false;
        files.by_org.retain(|name, file| {
            let org = orgs.get(name);
            let contact = org.as_ref().and_then(|org| org.contact());
            let snapshot = org.as_ref().and_then(|org| org.snapshot());
            if file.failed_at.is_none_or(|time| time.elapsed() >= retry) {
                let result = match (&org, &snapshot) {
                    (_, Some(snapshot)) => self.save(name, file.content, snapshot, contact),
                    (Some(_), None) => self.clear(name, file.content),
                    (None, None) => self.remove(name),
                };
                self.note_result(name, file, result);
            }
            is_behind |= file.is_behind(snapshot.as_deref());
            org.is_some() || file.failed_at.is_some()
        });
        self.mark_behind(&mut files, is_behind);
    }

    fn note_result(&self, org: &str, file: &mut OrgFile, result: io::Result<Content>) {
        supervisor::progress();
        match result {
            Ok(content) => {
                file.content = content;
                file.failed_at = None;
            }
            Err(error) => {
                tracing::error!(path = %self.path(org).display(), "cannot write the cache: {error}");
                counter!("grantd_cache_failures_total").increment(1);
                file.failed_at = Some(Instant::now());
            }
        }
    }

    fn mark_behind(&self, files: &mut Files, is_behind: bool) {
        if files.is_marked_behind != is_behind {
            let marked = self
                .lock
                .set_len(is_behind.into())
                .and_then(|()| self.lock.sync_all());
            // After a failure, the next update tries again.
            if marked.is_ok() {
                files.is_marked_behind = is_behind;
            }
        }
        gauge!("grantd_cache_behind").set(u8::from(is_behind));
    }

    fn save(
        &self,
        org: &str,
        content: Content,
        snapshot: &Snapshot,
        contact: Option<Instant>,
    ) -> io::Result<Content> {
        let path = self.path(org);
        let is_worth_keeping = match content {
            Content::Saved(saved) => match file::extend(&path, saved, snapshot, contact)? {
                Some(saved) => return Ok(Content::Saved(saved)),
                None => !is_successor(snapshot.mark(), saved.mark),
            },
            Content::Outdated => true,
            Content::NoFile | Content::Unusable => false,
        };
        if is_worth_keeping {
            replaced::keep(&path);
        }
        file::write(&path, org, &self.origin, snapshot, contact).map(Content::Saved)
    }

    /// For an org without data. Its empty file tells the next start that the cache is not whole.
    fn clear(&self, org: &str, content: Content) -> io::Result<Content> {
        if let Content::Unusable | Content::Outdated = content {
            return Ok(content);
        }
        self.remove(org)?;
        file::create(&self.path(org))?;
        Ok(Content::Unusable)
    }

    fn remove(&self, org: &str) -> io::Result<Content> {
        let path = self.path(org);
        replaced::keep(&path);
        match fs::remove_file(path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => Ok(Content::NoFile),
        }
    }
}

fn is_successor(new: Mark, old: Mark) -> bool {
    new == old || (new.epoch == old.epoch && new.revision > old.revision)
}
