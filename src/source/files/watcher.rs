//! Decides when one org's files are read, so that a read never mixes two versions or takes half a file.
//!
//! Files are read once they rest. If some never rest, such as a log in the folder, all are read anyway, and the
//! result counts once two reads in a row have given the same records.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use super::reload::Reloader;
use crate::format::{self, Fingerprint, Options};
use crate::org::Org;
use crate::process;
use crate::source::surviving;

/// How long files must stay unchanged before they are read.
const REST: Duration = Duration::from_millis(500);
/// How long to wait for that, before they are read anyway.
const MAX_WAIT_FOR_REST: Duration = Duration::from_secs(1);
/// After this many reads in a row that disagree, the reload counts as failing.
const MAX_UNSETTLED_READS: u32 = 6;
/// A failed reload is tried again with no change in sight, since its cause may have passed.
const RETRY: Duration = Duration::from_secs(60);
/// How late the next look may be, before the org begins to age.
const GRACE: Duration = Duration::from_secs(1);

const SHORTEST_POLL: Duration = Duration::from_millis(100);
const LONGEST_POLL: Duration = Duration::from_secs(5);
/// With more than 500 orgs, the longest poll grows by this much for each.
const LONGEST_POLL_PER_ORG: Duration = Duration::from_millis(10);
/// Looking at one org takes at most a 200th of a core, and looking at all of them a 50th.
const ONE_ORG_RATIO: u32 = 200;
const ALL_ORGS_RATIO: u32 = 50;

/// A change that has been seen and is not served yet.
struct Pending {
    /// When to stop waiting for the files to rest.
    deadline: Instant,
    /// What the last read gave while files were changing: the digest of the records, or the error.
    last_read: Option<Result<u64, String>>,
    unsettled_reads: u32,
}

impl Pending {
    fn new() -> Self {
        Self {
            deadline: Instant::now() + MAX_WAIT_FOR_REST,
            last_read: None,
            unsettled_reads: 0,
        }
    }
}

pub struct Watcher {
    org: Arc<Org>,
    paths: Vec<PathBuf>,
    options: Options,
    reloader: Reloader,
    /// What the files looked like. `None` where they cannot be listed, which the load then explains.
    seen: Option<Fingerprint>,
    pending: Option<Pending>,
    /// Set while the last reload has failed.
    retry_at: Option<Instant>,
    hangups_seen: u64,
    /// How many orgs share the time for polling.
    org_count: u32,
    last_look_took: Duration,
    poll: Duration,
}

impl Watcher {
    /// Returns once the org is loaded.
    pub fn start(
        org: Arc<Org>,
        paths: Vec<PathBuf>,
        options: Options,
        org_count: usize,
    ) -> anyhow::Result<Self> {
        let mut watcher = Self {
            reloader: Reloader::new(org.clone()),
            org,
            seen: format::fingerprint(&paths).ok(),
            paths,
            options,
            pending: None,
            retry_at: None,
            hangups_seen: 0,
            org_count: org_count as u32,
            last_look_took: Duration::ZERO,
            poll: SHORTEST_POLL,
        };
        watcher.read(false)?;
        while watcher.org.snapshot().is_none() {
            thread::sleep(REST);
            let is_changing = watcher.look();
            watcher.read(is_changing)?;
        }
        watcher.options.progress = None;
        Ok(watcher)
    }

    /// Looks at the files, and reloads them if it is time. Returns the pause until the next step.
    pub fn step(&mut self, hangups: u64) -> Duration {
        if let Err(error) = surviving(|| self.try_step(hangups)) {
            self.reloader.fail(&error);
            self.retry_at = Some(Instant::now() + RETRY);
        }
        if self.pending.is_some() {
            REST
        } else {
            self.poll
        }
    }

    fn try_step(&mut self, hangups: u64) -> anyhow::Result<()> {
        let now = Instant::now();
        let has_changed = self.look();
        match &self.pending {
            Some(pending) if has_changed && now < pending.deadline => {}
            Some(_) => process::thriftily(|| self.read(has_changed))?,
            None if has_changed
                || hangups != self.hangups_seen
                || self.retry_at.is_some_and(|time| time <= now) =>
            {
                self.hangups_seen = hangups;
                self.pending = Some(Pending::new());
            }
            None if self.retry_at.is_none() => self.org.confirm(now + self.poll + GRACE),
            None => {}
        }
        Ok(())
    }

    /// Says whether the files differ from the last look.
    fn look(&mut self) -> bool {
        let start = Instant::now();
        let fingerprint = format::fingerprint(&self.paths).ok();
        let took = start.elapsed();
        // The quicker of two looks, since one may have had to wait for a core.
        let cost = took.min(self.last_look_took);
        self.last_look_took = took;
        let ratio = ONE_ORG_RATIO.max(ALL_ORGS_RATIO.saturating_mul(self.org_count));
        let longest = LONGEST_POLL.max(LONGEST_POLL_PER_ORG * self.org_count);
        self.poll = cost.saturating_mul(ratio).clamp(SHORTEST_POLL, longest);

        let has_changed = fingerprint != self.seen;
        self.seen = fingerprint;
        has_changed
    }

    /// Reads the files, and serves the result if it can be trusted. Otherwise the change stays pending.
    fn read(&mut self, were_changing: bool) -> anyhow::Result<()> {
        let earlier = self.pending.take();
        let start = Instant::now();
        let options = Options {
            previous: self.org.snapshot().map(|served| served.tables().clone()),
            ..self.options.clone()
        };
        let result = format::load(&self.paths, &options);
        drop(options);
        let mut current_at = Instant::now();
        if self.look() || were_changing {
            current_at = start;
            let this_read = match &result {
                Ok(loaded) => Ok(loaded.tables.digest()),
                Err(error) => Err(error.to_string()),
            };
            let pending = self.pending.insert(earlier.unwrap_or_else(Pending::new));
            if pending.last_read.as_ref() != Some(&this_read) {
                pending.last_read = Some(this_read);
                pending.unsettled_reads += 1;
                if pending.unsettled_reads == MAX_UNSETTLED_READS {
                    self.reloader.fail(&anyhow::anyhow!(
                        "the files keep changing, and no two reads give the same records"
                    ));
                }
                return Ok(());
            }
            pending.unsettled_reads = 0;
            // A file that never rests must not keep a core busy with reading.
            pending.deadline = Instant::now() + 2 * start.elapsed();
        }
        self.reloader.accept(result?, self.pending.is_some());
        self.retry_at = None;
        self.org.confirm(current_at + GRACE);
        Ok(())
    }
}
