//! Feeds an org from files, and again whenever they change.
//!
//! It polls, because notifications miss what matters most here: a ConfigMap's symlink swap, a renamed
//! folder, a network mount.

mod reload;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Context;
use reload::Reloader;
use tokio::signal::unix::{SignalKind, signal};

use crate::format::{self, Fingerprint, Options};
use crate::org::Org;
use crate::process;

/// How long files must stay unchanged before they are read.
const REST: Duration = Duration::from_millis(500);
const SHORTEST_POLL: Duration = Duration::from_millis(100);
const LONGEST_POLL: Duration = Duration::from_secs(5);
/// A large folder is polled less often, so that polling takes about this share of a core.
const POLL_COST_RATIO: u32 = 200;
/// A failed reload is tried again with no change in sight, since its cause may have passed.
const RETRY: Duration = Duration::from_secs(60);

/// What the files look like. `None` where they cannot be listed, which the load then explains.
type Look = Option<Fingerprint>;

/// Loads the org once, then keeps it current from a thread of its own. It needs a Tokio runtime, for SIGHUP.
pub fn watch(org: Arc<Org>, paths: Vec<PathBuf>, options: Options) -> anyhow::Result<()> {
    let mut watcher = Watcher {
        seen: format::fingerprint(&paths).ok(),
        paths,
        hangups: hangups()?,
        poll: SHORTEST_POLL,
    };
    let mut reloader = Reloader::new(org);
    let first = watcher.load(&options, &mut reloader)?;
    reloader.accept(first)?;

    let options = Options {
        progress: None,
        ..options
    };
    let watch = move || {
        let mut retry_at = None;
        while watcher.wait_for_change(retry_at) {
            watcher.wait_for_rest(&mut reloader);
            let is_served =
                process::thriftily(|| reloader.reload(|reloader| watcher.load(&options, reloader)));
            retry_at = (!is_served).then(|| Instant::now() + RETRY);
        }
    };
    process::spawn_giving_way("files", watch)
        .context("cannot start the thread that watches files")?;
    Ok(())
}

/// Signals that arrive during one reload ask for one more.
fn hangups() -> anyhow::Result<Receiver<()>> {
    let mut signals = signal(SignalKind::hangup()).context("cannot listen for SIGHUP")?;
    let (sender, receiver) = mpsc::sync_channel(1);
    tokio::spawn(async move {
        while signals.recv().await.is_some() {
            let _already_asked = sender.try_send(());
        }
    });
    Ok(receiver)
}

struct Watcher {
    paths: Vec<PathBuf>,
    seen: Look,
    hangups: Receiver<()>,
    poll: Duration,
}

impl Watcher {
    /// Looks at the files, and says whether they differ from the last look.
    fn has_changed(&mut self) -> bool {
        let start = Instant::now();
        let look = format::fingerprint(&self.paths).ok();
        self.poll = (start.elapsed() * POLL_COST_RATIO).clamp(SHORTEST_POLL, LONGEST_POLL);
        std::mem::replace(&mut self.seen, look) != self.seen
    }

    /// False once the process is shutting down.
    fn wait_for_change(&mut self, retry_at: Option<Instant>) -> bool {
        loop {
            match self.hangups.recv_timeout(self.poll) {
                Ok(()) => return true,
                Err(RecvTimeoutError::Disconnected) => return false,
                Err(RecvTimeoutError::Timeout)
                    if self.has_changed()
                        || retry_at.is_some_and(|time| time <= Instant::now()) =>
                {
                    return true;
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }

    fn wait_for_rest(&mut self, reloader: &mut Reloader) {
        loop {
            reloader.note_delay();
            thread::sleep(REST);
            if !self.has_changed() {
                return;
            }
        }
    }

    /// Reads the files again if they changed meanwhile, so that the result never mixes two versions.
    fn load(
        &mut self,
        options: &Options,
        reloader: &mut Reloader,
    ) -> Result<format::Loaded, format::LoadError> {
        loop {
            let result = format::load(&self.paths, options);
            if !self.has_changed() {
                return result;
            }
            drop(result);
            tracing::info!("the files changed while they were read: waiting for them to rest");
            self.wait_for_rest(reloader);
        }
    }
}
