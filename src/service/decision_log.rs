//! Writes decisions to standard output. A slow reader loses lines and never delays a check.

use std::fs::File;
use std::io;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use metrics::Counter;

use super::decisions::reason_name;
use crate::model::Millis;
use crate::process::logging::{self, LineWriter};
use crate::proto::v1::Reason;

const QUEUE: usize = 16_384;
/// Keeps a queue of entries small, however many sets a request activates.
const MAX_ACTIVATED: usize = 8;
/// Between rounds the writer sleeps rather than waits on the queue, so that no check has to wake it.
const ROUND: Duration = Duration::from_millis(10);
const BATCH_BYTES: usize = 64 << 10;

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

pub(super) struct Entry {
    pub time: Millis,
    pub caller: String,
    pub org: String,
    pub revision: u64,
    pub user: String,
    pub permission: String,
    pub activated: Vec<String>,
    pub reason: Reason,
}

impl DecisionLog {
    /// `sample` is the share of decisions to write, from 0 to 1.
    pub fn start(denials_only: bool, sample: f64) -> io::Result<Self> {
        let (queue, messages) = mpsc::sync_channel(QUEUE);
        let dropped = metrics::counter!("grantd_decision_log_dropped_total");
        let writer = Writer {
            output: LineWriter::new(logging::unlocked(io::stdout())?),
            batch: Vec::new(),
            is_failing: false,
            dropped: dropped.clone(),
        };
        thread::Builder::new()
            .name("grantd-decisions".to_owned())
            .spawn(move || writer.run(&messages))?;
        Ok(Self {
            queue,
            denials_only,
            sample,
            dropped,
        })
    }

    /// Whether a decision is to be written. Asked first, so that the others cost no copies.
    pub(super) fn wants(&self, reason: Reason) -> bool {
        let is_left_out = self.denials_only && reason == Reason::Granted;
        !is_left_out && fastrand::f64() < self.sample
    }

    pub(super) fn push(&self, entry: Entry) {
        if self
            .queue
            .try_send(Message::Decided(Box::new(entry)))
            .is_err()
        {
            self.dropped.increment(1);
        }
    }

    /// Blocks until what is queued is written, or for `timeout`.
    pub fn flush(&self, timeout: Duration) {
        let (done, flushed) = mpsc::sync_channel(1);
        let start = Instant::now();
        while self.queue.try_send(Message::Flush(done.clone())).is_err()
            && start.elapsed() < timeout
        {
            thread::sleep(ROUND);
        }
        if flushed
            .recv_timeout(timeout.saturating_sub(start.elapsed()))
            .is_err()
        {
            tracing::warn!("the last decisions could not be written");
        }
    }
}

struct Writer {
    output: LineWriter<File>,
    batch: Vec<u8>,
    is_failing: bool,
    dropped: Counter,
}

impl Writer {
    fn run(mut self, messages: &Receiver<Message>) {
        while let Ok(first) = messages.recv() {
            thread::sleep(ROUND);
            self.take(first);
            for message in messages.try_iter() {
                self.take(message);
            }
            self.write_batch();
        }
    }

    fn take(&mut self, message: Message) {
        match message {
            Message::Decided(entry) => {
                self.batch.extend(entry.to_json().as_bytes());
                self.batch.push(b'\n');
                if self.batch.len() >= BATCH_BYTES {
                    self.write_batch();
                }
            }
            Message::Flush(done) => {
                self.write_batch();
                // Whoever asked may have stopped waiting.
                let _ = done.try_send(());
            }
        }
    }

    fn write_batch(&mut self) {
        if self.batch.is_empty() {
            return;
        }
        let outcome = self.output.write(&self.batch);
        self.batch.clear();
        match &outcome {
            Ok(()) if self.is_failing => tracing::info!("the decision log is written again"),
            Ok(()) => {}
            Err(dropped) => {
                self.dropped.increment(dropped.lines);
                if !self.is_failing {
                    tracing::error!(
                        error = %dropped.error,
                        "cannot write the decision log; decisions are dropped until it can be"
                    );
                }
            }
        }
        self.is_failing = outcome.is_err();
    }
}

impl Entry {
    pub fn first_of(activated: &[String]) -> Vec<String> {
        activated.iter().take(MAX_ACTIVATED).cloned().collect()
    }

    fn to_json(&self) -> String {
        let line = serde_json::json!({
            "time": jiff::Timestamp::from_millisecond(self.time).unwrap_or_default().to_string(),
            "caller": self.caller,
            "org": self.org,
            "revision": self.revision,
            "user": self.user,
            "permission": self.permission,
            "activated": self.activated,
            "allowed": self.reason == Reason::Granted,
            "reason": reason_name(self.reason),
        });
        line.to_string()
    }
}
