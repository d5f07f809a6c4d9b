//! `grantd serve`.

use std::io::{self, IsTerminal};

use anyhow::{Context, ensure};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::LevelFilter;

use super::sources;
use crate::server;

/// These threads only shuffle bytes: long work has blocking threads, and checks have their own.
const BACKGROUND_THREADS: usize = 2;

/// Answer checks over gRPC, with health, metrics, AuthZEN and REST over HTTP
#[derive(clap::Args)]
#[group(id = "serve")]
#[command(after_help = "\
Examples:
  grantd serve --from examples/org
  grantd serve --follow hub-a:50051,hub-b:50051 --cache /var/cache/grantd
  grantd serve --from export/ --listen unix:/run/grantd/grantd.sock --http 0.0.0.0:9464
  grantd serve --from export/ --listen 0.0.0.0:50051 --callers callers.yaml \\
    --tls-cert tls.crt --tls-key tls.key")]
pub struct Args {
    #[command(flatten)]
    sources: sources::Args,
    #[command(flatten)]
    config: server::Config,
    /// How to write the log, which goes to standard error
    #[arg(
        long,
        env = "GRANTD_LOG_FORMAT",
        value_name = "FORMAT",
        default_value = "text",
        help_heading = "Log"
    )]
    log_format: LogFormat,
    /// What to log: error, warn, info or debug, or a list such as warn,grantd::source=info
    #[arg(
        long,
        env = "GRANTD_LOG_LEVEL",
        value_name = "FILTER",
        default_value = "info",
        help_heading = "Log"
    )]
    log_level: String,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    start_log(args.log_format, &args.log_level)?;
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(BACKGROUND_THREADS)
        .thread_name("grantd-background")
        .enable_all()
        .build()?;
    let cache = args.sources.open_cache()?;
    let kept = cache.clone();
    let outcome = runtime.block_on(server::run(args.config, move |orgs| {
        args.sources.start(orgs, kept.as_ref())
    }));
    cache.iter().for_each(|cache| cache.flush());
    // A load that is still running must not hold up the exit.
    runtime.shutdown_background();
    outcome
}

fn start_log(format: LogFormat, level: &str) -> anyhow::Result<()> {
    // The filter would take a misspelt level for the name of a module, and log nothing.
    let is_known = |part: &str| part.contains('=') || part.parse::<LevelFilter>().is_ok();
    ensure!(
        level.split(',').all(is_known),
        "--log-level: expected error, warn, info or debug"
    );
    // A quiet level keeps the audit log. The transport's own logs would show headers, and so tokens.
    let silenced = "h2=off,hyper=off,ureq_proto=off,ureq_proto::util=off";
    let filter =
        EnvFilter::try_new(format!("audit=info,{level},{silenced}")).context("--log-level")?;
    let log = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(io::stderr);
    match format {
        LogFormat::Text => log.with_ansi(io::stderr().is_terminal()).init(),
        LogFormat::Json => log.json().flatten_event(true).init(),
    }
    Ok(())
}
