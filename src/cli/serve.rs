//! `grantd serve`.

use super::sources;
use crate::process::logging;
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
    let format = match args.log_format {
        LogFormat::Text => logging::Format::Text,
        LogFormat::Json => logging::Format::Json,
    };
    logging::start(format, &args.log_level)?;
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
    if let Some(cache) = cache {
        cache.flush();
    }
    // A load that is still running must not hold up the exit.
    runtime.shutdown_background();
    logging::flush();
    outcome
}
