//! Runs a load test, all on one thread.

mod caller;
mod link;
mod pace;
mod writes;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::Result;
use caller::Caller;
use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use link::Link;
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::{JoinSet, LocalSet};
use tokio::time::sleep_until;
pub use writes::{WriteKind, Writes};

use super::Script;
use super::report::{Faults, Report, Times};
use super::usage::processor_seconds;
use crate::client::{Address, Credentials};

/// How long a call may go unanswered.
pub const TIMEOUT: Duration = Duration::from_secs(10);
const PROGRESS_EVERY: Duration = Duration::from_millis(500);
const BUSY: f64 = 0.9;

#[derive(Clone)]
pub struct Target {
    pub address: Address,
    pub credentials: Credentials,
    pub org: Option<String>,
    /// The server's process, if it is on this machine.
    pub pid: Option<u32>,
}

#[derive(Clone, Copy)]
pub struct Load {
    pub connections: usize,
    /// The most calls under way on each connection.
    pub concurrency: usize,
    /// Calls a second, over all connections. Without it, each answer sets off the next call.
    pub rate: Option<f64>,
    pub warmup: Duration,
    pub duration: Duration,
}

/// What the callers and the writers share.
pub struct Run {
    pub target: Target,
    load: Load,
    script: Script,
    pub start: Instant,
    pub measured_from: Instant,
    pub end: Cell<Instant>,
    pub tally: RefCell<Tally>,
}

pub struct Tally {
    times: Times,
    calls: u64,
    unsent: u64,
    answers: u64,
    verified: u64,
    wrong: Faults,
    pub failed: Faults,
}

impl Run {
    /// How long it measured. Never zero.
    pub fn seconds(&self) -> f64 {
        self.end
            .get()
            .saturating_duration_since(self.measured_from)
            .as_secs_f64()
            .max(1e-9)
    }

    fn stop(&self) {
        self.end.set(self.end.get().min(Instant::now()));
    }

    fn verify(&self, index: usize, answer: &[u8]) {
        let tally = &mut *self.tally.borrow_mut();
        let verdict = self.script.verify(index, answer, tally.answers);
        tally.answers += 1;
        tally.verified += u64::from(verdict.is_some());
        if let Some(Err(cause)) = verdict {
            tally.wrong.add(cause, 1);
        }
    }

    fn record(&self, due: Instant, now: Instant) {
        let tally = &mut *self.tally.borrow_mut();
        tally.calls += u64::from(self.measured_from <= now && now <= self.end.get());
        if due >= self.measured_from {
            tally.times.add(now.saturating_duration_since(due), 1);
        }
    }

    fn processor_seconds(&self) -> [Option<f64>; 2] {
        [Some(std::process::id()), self.target.pid].map(|pid| processor_seconds(pid?))
    }

    /// Shows progress until the end, and gives the cores that the client and the server used.
    async fn watch(&self) -> [Option<f64>; 2] {
        let style = ProgressStyle::with_template("[{bar:30}] {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(self.load.duration.as_millis() as u64)
            .with_style(style.progress_chars("=> "));
        bar.set_message("warming up");
        while Instant::now() < self.measured_from.min(self.end.get()) {
            sleep_until(
                self.measured_from
                    .min(Instant::now() + PROGRESS_EVERY)
                    .into(),
            )
            .await;
        }
        let (since, [client, server]) = (Instant::now(), self.processor_seconds());
        while Instant::now() < self.end.get() {
            sleep_until(self.end.get().min(Instant::now() + PROGRESS_EVERY).into()).await;
            let (tally, elapsed) = (self.tally.borrow(), self.measured_from.elapsed());
            let rate = HumanCount((tally.calls as f64 / elapsed.as_secs_f64()) as u64);
            bar.set_position(elapsed.as_millis() as u64);
            bar.set_message(format!(
                "{rate} calls/s, {} wrong, {} failed",
                tally.wrong.count, tally.failed.count
            ));
        }
        bar.finish_and_clear();
        let (seconds, [client_now, server_now]) =
            (since.elapsed().as_secs_f64(), self.processor_seconds());
        [(client, client_now), (server, server_now)]
            .map(|(then, now)| Some((now? - then?) / seconds))
    }
}

/// SIGINT and SIGTERM end the run early, with its report and with the writes undone.
pub fn run(target: Target, script: Script, load: Load, writes: Option<Writes>) -> Result<Report> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    LocalSet::new().block_on(&runtime, measure(target, script, load, writes))
}

async fn measure(
    target: Target,
    script: Script,
    load: Load,
    writes: Option<Writes>,
) -> Result<Report> {
    let mut links = Vec::new();
    for _ in 0..load.connections {
        links.push(Link::open(&target, &script).await?);
    }
    let (times, write_times) = (Times::new()?, Times::new()?);
    let signals = [
        signal(SignalKind::interrupt())?,
        signal(SignalKind::terminate())?,
    ];
    let writer = match writes {
        Some(writes) => Some(writes.prepare(&target).await?),
        None => None,
    };
    let start = Instant::now();
    let (wrong, failed) = Default::default();
    let tally = RefCell::new(Tally {
        times,
        calls: 0,
        unsent: 0,
        answers: 0,
        verified: 0,
        wrong,
        failed,
    });
    let (measured_from, end) = (
        start + load.warmup,
        Cell::new(start + load.warmup + load.duration),
    );
    let run = Rc::new(Run {
        target,
        load,
        script,
        start,
        measured_from,
        end,
        tally,
    });
    for mut signals in signals {
        let run = run.clone();
        tokio::task::spawn_local(async move { signals.recv().await.inspect(|()| run.stop()) });
    }
    let mut callers = JoinSet::new();
    for (position, link) in links.into_iter().enumerate() {
        callers.spawn_local(Caller::new(run.clone(), link, position).call());
    }
    let writing = async { Some(writer?.write(&run, write_times).await) };
    let ([client_cpu, server_cpu], _, writes) =
        tokio::join!(run.watch(), callers.join_all(), writing);

    let (tally, seconds) = (&mut *run.tally.borrow_mut(), run.seconds());
    Ok(Report {
        mode: run.script.mode,
        connections: load.connections,
        concurrency: load.concurrency,
        rate: load.rate,
        seconds,
        calls: tally.calls,
        calls_per_second: tally.calls as f64 / seconds,
        checks_per_second: tally.calls as f64 * run.script.checks_per_call as f64 / seconds,
        latency_us: tally.times.latency(),
        unsent: tally.unsent,
        verified: tally.verified,
        wrong: std::mem::take(&mut tally.wrong),
        failed: std::mem::take(&mut tally.failed),
        client_cpu,
        server_cpu,
        client_bound: load.rate.is_none() && client_cpu.is_some_and(|cores| cores > BUSY),
        writes,
    })
}
