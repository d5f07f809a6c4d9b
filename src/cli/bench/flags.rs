//! The flags of `grantd bench`.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::BoolishValueParser;
use clap::value_parser;

use crate::bench::{Draw, Load, Mode, Size, Topic, WriteKind};
use crate::cli::{origin, output, remote};

const LONGEST: Duration = Duration::from_secs(3_600);

/// Measure a server's speed, and check its answers
///
/// The questions come from the server's own org, or from --from, --generate or --questions. Given an org and
/// no --server, it starts a server of its own. Exit code 1 means that a call failed or an answer was wrong.
#[derive(clap::Args)]
#[group(id = "bench")]
#[command(after_help = "\
Examples:
  grantd bench --generate usual
  grantd bench --server 127.0.0.1:50051 --mode batch
  grantd bench --server 127.0.0.1:50051 --rate 5000 --writes 20 --format json")]
pub struct Args {
    /// Which calls to make
    #[arg(
        long,
        env = "GRANTD_BENCH_MODE",
        default_value = "unary",
        ignore_case = true
    )]
    pub mode: Mode,
    /// How long to measure
    #[arg(long, env = "GRANTD_BENCH_DURATION", value_name = "TIME", default_value = "10s", value_parser = duration)]
    duration: Duration,
    /// How long to call before that
    #[arg(long, env = "GRANTD_BENCH_WARMUP", value_name = "TIME", default_value = "1s", value_parser = time)]
    warmup: Duration,
    /// Calls a second, with latency counted from when each was due [default: as many as the server answers]
    #[arg(long, env = "GRANTD_BENCH_RATE", value_name = "N", value_parser = rate)]
    rate: Option<f64>,
    /// Connections to open
    #[arg(
        long,
        env = "GRANTD_BENCH_CONNECTIONS",
        value_name = "N",
        default_value = "4"
    )]
    #[arg(value_parser = value_parser!(u16).range(1..=1_024))]
    connections: u16,
    /// The most calls under way on each connection [default: 32 unary, 4 batch, 512 stream, 1 list]
    #[arg(long, env = "GRANTD_BENCH_CONCURRENCY", value_name = "N", value_parser = value_parser!(u16).range(1..=10_000))]
    concurrency: Option<u16>,
    /// Checks in each batch
    #[arg(
        long,
        env = "GRANTD_BENCH_BATCH_SIZE",
        value_name = "N",
        default_value = "100"
    )]
    #[arg(value_parser = value_parser!(u16).range(1..=50_000))]
    pub batch_size: u16,
    /// Also make this many writes a second. They change no answer, and are undone at the end
    #[arg(long, env = "GRANTD_BENCH_WRITES", value_name = "N", value_parser = rate)]
    pub writes: Option<f64>,
    /// What those writes do
    #[arg(
        long,
        env = "GRANTD_BENCH_WRITE_KIND",
        value_name = "KIND",
        default_value = "assignment"
    )]
    pub write_kind: WriteKind,
    /// The server's process, if it is on this machine, to report its processor use
    #[arg(long, env = "GRANTD_BENCH_SERVER_PID", value_name = "PID")]
    pub server_pid: Option<u32>,
    #[command(flatten)]
    pub output: output::Args,

    /// Make up an org: small, usual, large, huge, or a number of users
    #[arg(
        long,
        env = "GRANTD_BENCH_GENERATE",
        value_name = "SIZE",
        help_heading = "Questions"
    )]
    pub generate: Option<Size>,
    /// Only write that org, as CSV, into this new or empty folder
    #[arg(
        long,
        env = "GRANTD_BENCH_WRITE_ORG",
        value_name = "FOLDER",
        help_heading = "Questions"
    )]
    #[arg(requires = "generate", conflicts_with_all = ["questions", "save_questions"])]
    pub write_org: Option<PathBuf>,
    /// Decides the made-up org and the questions
    #[arg(
        long,
        env = "GRANTD_BENCH_SEED",
        value_name = "N",
        default_value = "1",
        help_heading = "Questions"
    )]
    pub seed: u64,
    /// What to ask about
    #[arg(
        long,
        env = "GRANTD_BENCH_ASK",
        value_name = "TOPICS",
        value_delimiter = ',',
        help_heading = "Questions"
    )]
    #[arg(default_value = "objects,fields,permissions")]
    ask: Vec<Topic>,
    /// How many questions to draw. They are asked in turn, again and again
    #[arg(
        long,
        env = "GRANTD_BENCH_SAMPLE",
        value_name = "N",
        default_value = "100000",
        help_heading = "Questions"
    )]
    #[arg(value_parser = value_parser!(u32).range(1..=5_000_000))]
    sample: u32,
    /// List the permissions that about this many users have
    #[arg(
        long,
        env = "GRANTD_BENCH_LIST_SIZE",
        value_name = "N",
        default_value = "5000",
        help_heading = "Questions"
    )]
    list_size: u64,
    /// Only write the questions and their answers to this file, as JSON
    #[arg(
        long,
        env = "GRANTD_BENCH_SAVE_QUESTIONS",
        value_name = "FILE",
        help_heading = "Questions"
    )]
    pub save_questions: Option<PathBuf>,
    /// Ask the questions in such a file
    #[arg(
        long,
        env = "GRANTD_BENCH_QUESTIONS",
        value_name = "FILE",
        help_heading = "Questions"
    )]
    pub questions: Option<PathBuf>,

    /// For the comparisons in benches/: take any answer
    #[arg(long, hide = true, env = "GRANTD_BENCH_UNCHECKED", value_parser = BoolishValueParser::new())]
    pub unchecked: bool,
    /// For the comparisons in benches/: send the requests in this file, to any gRPC server
    #[arg(long, hide = true, env = "GRANTD_BENCH_REPLAY", value_name = "FILE")]
    pub replay: Option<PathBuf>,

    #[command(flatten)]
    pub files: origin::Files,
    #[command(flatten)]
    pub remote: remote::Args,
}

impl Args {
    pub fn load(&self) -> Load {
        let usual = match self.mode {
            Mode::Unary => 32,
            Mode::Batch => 4,
            Mode::Stream => 512,
            Mode::List => 1,
        };
        let (connections, concurrency) = (
            self.connections.into(),
            self.concurrency.unwrap_or(usual).into(),
        );
        Load {
            connections,
            concurrency,
            rate: self.rate,
            warmup: self.warmup,
            duration: self.duration,
        }
    }

    pub fn draw(&self) -> Draw {
        Draw {
            count: self.sample as usize,
            topics: self.ask.clone(),
            list_size: self.list_size,
            seed: self.seed,
        }
    }
}

fn rate(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|rate| (0.01..=1e8).contains(rate))
        .ok_or("expected a number from 0.01 to 100000000")
}

fn time(text: &str) -> Result<Duration, &'static str> {
    Some(crate::duration::parse(text)?)
        .filter(|time| *time <= LONGEST)
        .ok_or("must be at most 1h")
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    Some(time(text)?)
        .filter(|time| !time.is_zero())
        .ok_or("must be more than zero")
}
