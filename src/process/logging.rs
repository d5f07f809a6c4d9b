//! A server's log. Writing to it never blocks and never panics, whatever becomes of standard error.
//!
//! The threads that apply revokes also log. So a line only joins a queue, and one thread of its
//! own writes the queue out. A line that finds no room, or cannot be written, is dropped and counted.

mod lines;
mod queue;

use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::time::Duration;

use anyhow::{Context, ensure};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::LevelFilter;

pub use lines::{LineWriter, unlocked};
use queue::Queue;

const MAX_QUEUED_BYTES: usize = 4 << 20;
const FLUSH_TIMEOUT: Duration = Duration::from_secs(1);

/// Empty in every command but `serve`.
static QUEUE: OnceLock<Queue> = OnceLock::new();

#[derive(Clone, Copy)]
pub enum Format {
    Text,
    Json,
}

/// Sends `tracing`'s events and the messages of panics to standard error, through the queue.
pub fn start(format: Format, level: &str) -> anyhow::Result<()> {
    let filter = filter(level)?;
    let queue = Queue::start(unlocked(io::stderr())?, MAX_QUEUED_BYTES)?;
    let queue = QUEUE.get_or_init(|| queue);
    let subscriber = tracing_subscriber::fmt()
        .with_env_filter(filter)
        // It would report them with `eprintln!`, which can block and panic.
        .log_internal_errors(false)
        .with_writer(move || queue);
    match format {
        Format::Text => subscriber.with_ansi(io::stderr().is_terminal()).init(),
        Format::Json => subscriber.json().flatten_event(true).init(),
    }
    // The default hook writes to standard error itself, and would hang with it.
    std::panic::set_hook(Box::new(|panic| {
        let thread = std::thread::current();
        let backtrace = std::backtrace::Backtrace::capture();
        tracing::error!(thread = thread.name(), %backtrace, "{panic}");
    }));
    Ok(())
}

fn filter(level: &str) -> anyhow::Result<EnvFilter> {
    // The filter would take a misspelt level for the name of a module, and log nothing.
    let is_known = |part: &str| part.contains('=') || part.parse::<LevelFilter>().is_ok();
    ensure!(
        level.split(',').all(is_known),
        "--log-level: expected error, warn, info or debug"
    );
    // A quiet level keeps the audit log, and what this module says of panics and dropped lines.
    let kept = "audit=info,grantd::process::logging=warn";
    // The transport's own logs would show headers, and so tokens.
    let silenced = "h2=off,hyper=off,ureq_proto=off,ureq_proto::util=off";
    EnvFilter::try_new(format!("{kept},{level},{silenced}")).context("--log-level")
}

/// How many lines have been dropped since the start.
pub fn dropped_lines() -> u64 {
    QUEUE.get().map_or(0, Queue::dropped)
}

/// Waits until the queue is written out, but no longer than a second.
pub fn flush() {
    if let Some(queue) = QUEUE.get() {
        queue.flush(FLUSH_TIMEOUT);
    }
}

/// Writes a message that is no log event, such as the error that ends the process.
pub fn write_to_stderr(text: &[u8]) {
    match QUEUE.get() {
        Some(queue) => {
            queue.push(text);
            queue.flush(FLUSH_TIMEOUT);
        }
        // Standard error has nowhere to report its own failure.
        None => drop(io::stderr().write_all(text)),
    }
}
