//! Writes decisions to standard output. A slow reader loses lines and never delays a check.

use std::io::{self, BufWriter, Write};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use metrics::Counter;

use super::tally::reason_name;
use crate::model::{Millis, Permission};
use crate::server::Asking;
use crate::server::config::{Decisions, Telemetry};
use crate::snapshot::Decision;

const QUEUE: usize = 16_384;
/// Keeps a queue of entries small, however many sets a request activates.
const MAX_ACTIVATED: usize = 8;
/// Between rounds the writer sleeps rather than waits on the queue, so that no check has to wake it.
const ROUND: Duration = Duration::from_millis(10);

pub struct DecisionLog {
    queue: SyncSender<Message>,
    denials_only: bool,
    sample: f64,
    dropped: Counter,
}

enum Message {
    Decided(Box<Entry>),
    Flush(SyncSender<()>),
}

struct Entry {
    time: Millis,
    caller: String,
    org: String,
    revision: u64,
    user: String,
    permission: Permission<String>,
    activated: Vec<String>,
    decision: Decision,
}

impl DecisionLog {
    pub fn start(telemetry: &Telemetry) -> io::Result<Option<Self>> {
        if telemetry.decision_log == Decisions::Off {
            return Ok(None);
        }
        let (queue, messages) = mpsc::sync_channel(QUEUE);
        thread::Builder::new().name("grantd-decisions".to_owned()).spawn(move || {
            if let Err(error) = write_all(&messages) {
                tracing::error!(%error, "cannot write the decision log; decisions are dropped from now on");
            }
        })?;
        Ok(Some(Self {
            queue,
            denials_only: telemetry.decision_log == Decisions::Denials,
            sample: telemetry.decision_sample,
            dropped: metrics::counter!("grantd_decision_log_dropped_total"),
        }))
    }

    pub fn offer(
        &self,
        asking: &Asking<'_>,
        user: &str,
        permission: Permission<&str>,
        activated: &[String],
        decision: Decision,
    ) {
        if (self.denials_only && decision.allowed()) || fastrand::f64() >= self.sample {
            return;
        }
        let entry = Entry {
            time: asking.clock.now(),
            caller: asking.identity.name.clone(),
            org: asking.org.to_owned(),
            revision: asking.snapshot.revision(),
            user: user.to_owned(),
            permission: permission.owned(),
            activated: activated.iter().take(MAX_ACTIVATED).cloned().collect(),
            decision,
        };
        if self
            .queue
            .try_send(Message::Decided(Box::new(entry)))
            .is_err()
        {
            self.dropped.increment(1);
        }
    }

    /// Blocks until what is queued is written, or for `patience`.
    pub fn flush(&self, patience: Duration) {
        let ((done, flushed), start) = (mpsc::sync_channel(1), Instant::now());
        while self.queue.try_send(Message::Flush(done.clone())).is_err()
            && start.elapsed() < patience
        {
            thread::sleep(ROUND);
        }
        if flushed
            .recv_timeout(patience.saturating_sub(start.elapsed()))
            .is_err()
        {
            tracing::warn!("the last decisions could not be written");
        }
    }
}

fn write_all(messages: &Receiver<Message>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(64 << 10, io::stdout());
    while let Ok(first) = messages.recv() {
        thread::sleep(ROUND);
        for message in std::iter::once(first).chain(messages.try_iter()) {
            match message {
                Message::Decided(entry) => entry.write(&mut out)?,
                Message::Flush(done) => out
                    .flush()
                    .map(|()| done.try_send(()).unwrap_or_default())?,
            }
        }
        out.flush()?;
    }
    Ok(())
}

impl Entry {
    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let line = serde_json::json!({
            "time": jiff::Timestamp::from_millisecond(self.time).unwrap_or_default().to_string(),
            "caller": self.caller,
            "org": self.org,
            "revision": self.revision,
            "user": self.user,
            "permission": self.permission.to_string(),
            "activated": self.activated,
            "allowed": self.decision.allowed(),
            "reason": reason_name(self.decision.reason().into()),
        });
        serde_json::to_writer(&mut *out, &line)?;
        out.write_all(b"\n")
    }
}
