//! How the server is set up. Each field is a flag of `grantd serve`.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use bytesize::ByteSize;

use super::limits::MAX_THREADS;
use crate::client::Address;
use crate::duration;

#[derive(Debug, clap::Args)]
pub struct Config {
    /// Answer UNAVAILABLE for an org whose source has been out of reach for this long [default: go on answering]
    #[arg(long, env = "GRANTD_MAX_STALENESS", value_name = "TIME", value_parser = staleness, help_heading = None::<&str>)]
    pub max_staleness: Option<Duration>,
    #[command(flatten)]
    pub listen: Listen,
    #[command(flatten)]
    pub security: Security,
    #[command(flatten)]
    pub capacity: Capacity,
    #[command(flatten)]
    pub telemetry: Telemetry,
    #[command(flatten)]
    pub authzen: Authzen,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Listening")]
pub struct Listen {
    /// Where to serve gRPC: HOST:PORT or unix:PATH. May be repeated
    #[arg(
        long = "listen",
        env = "GRANTD_LISTEN",
        value_name = "ADDRESS",
        value_delimiter = ','
    )]
    #[arg(default_value = "127.0.0.1:50051")]
    pub grpc: Vec<Address>,
    /// Where to serve HTTP (health, metrics, JSON, AuthZEN and REST): HOST:PORT or unix:PATH. May be repeated
    #[arg(
        long,
        env = "GRANTD_HTTP",
        value_name = "ADDRESS",
        value_delimiter = ','
    )]
    #[arg(default_value = "127.0.0.1:9464")]
    pub http: Vec<Address>,
    /// A host name by which callers reach the HTTP port, besides localhost and IP addresses. May be repeated
    #[arg(
        long,
        env = "GRANTD_HTTP_HOST",
        value_name = "NAME",
        value_delimiter = ','
    )]
    pub http_host: Vec<String>,
    /// Who may use a Unix socket, as an octal file mode
    #[arg(long, env = "GRANTD_SOCKET_MODE", value_name = "MODE", default_value = "660", value_parser = file_mode)]
    pub socket_mode: u32,
}

#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Security")]
pub struct Security {
    /// A YAML file of callers, with their tokens or certificate names, roles and orgs. Reloaded when it changes
    #[arg(long, env = "GRANTD_CALLERS", value_name = "FILE")]
    pub callers: Option<PathBuf>,
    /// Serve TLS on every TCP port, with this certificate chain (PEM). Reloaded when it changes
    #[arg(
        long,
        env = "GRANTD_TLS_CERT",
        value_name = "FILE",
        requires = "tls_key"
    )]
    pub tls_cert: Option<PathBuf>,
    /// The private key of --tls-cert (PEM)
    #[arg(
        long,
        env = "GRANTD_TLS_KEY",
        value_name = "FILE",
        requires = "tls_cert"
    )]
    pub tls_key: Option<PathBuf>,
    /// The authorities that sign callers' certificates (PEM)
    #[arg(long, env = "GRANTD_TLS_CLIENT_CA", value_name = "FILE", requires_all = ["tls_cert", "callers"])]
    pub tls_client_ca: Option<PathBuf>,
    /// Let anyone who can reach a port read and change everything
    #[arg(long, env = "GRANTD_INSECURE", conflicts_with = "callers")]
    pub insecure: bool,
}

#[derive(Clone, Copy, Debug, clap::Args)]
#[command(next_help_heading = "Capacity and shutdown")]
pub struct Capacity {
    /// Threads that answer checks [default: the CPU quota]
    #[arg(long, env = "GRANTD_THREADS", value_name = "N", value_parser = threads)]
    pub threads: Option<NonZeroUsize>,
    /// The memory that the server must stay within, such as 128Mi. Large calls past it are refused [default: the cgroup's limit]
    #[arg(long, env = "GRANTD_MEMORY_LIMIT", value_name = "SIZE", value_parser = memory_limit)]
    pub memory_limit: Option<usize>,
    /// Open gRPC connections
    #[arg(
        long,
        env = "GRANTD_MAX_CONNECTIONS",
        value_name = "N",
        default_value = "4096"
    )]
    pub max_connections: NonZeroU32,
    /// Open calls on one connection. Clients queue the rest
    #[arg(
        long,
        env = "GRANTD_MAX_STREAMS",
        value_name = "N",
        default_value = "1024"
    )]
    pub max_streams: NonZeroU32,
    /// Open calls in all. A check that is answered at once does not count
    #[arg(
        long,
        env = "GRANTD_MAX_CALLS",
        value_name = "N",
        default_value = "8192"
    )]
    pub max_calls: NonZeroU32,
    /// Close a connection that has had no call for this long
    #[arg(long, env = "GRANTD_IDLE_TIMEOUT", value_name = "TIME", default_value = "10m", value_parser = duration::positive)]
    pub idle_timeout: Duration,
    /// How long a client may take over a handshake, over sending a request, or before reading on
    #[arg(long, env = "GRANTD_CLIENT_TIMEOUT", value_name = "TIME", default_value = "30s", value_parser = duration::positive)]
    pub client_timeout: Duration,
    /// After SIGTERM, report unready and keep serving for this long
    #[arg(long, env = "GRANTD_SHUTDOWN_DELAY", value_name = "TIME", default_value = "0s", value_parser = duration::parse)]
    pub shutdown_delay: Duration,
    /// After that delay, give open calls this long to finish
    #[arg(long, env = "GRANTD_SHUTDOWN_GRACE", value_name = "TIME", default_value = "10s", value_parser = duration::parse)]
    pub shutdown_grace: Duration,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Decision log and traces")]
pub struct Telemetry {
    /// Which decisions to write to standard output, as lines of JSON
    #[arg(
        long,
        env = "GRANTD_DECISION_LOG",
        value_name = "WHICH",
        default_value = "off"
    )]
    pub decision_log: Decisions,
    /// The share of those decisions to write, from 0 to 1
    #[arg(long, env = "GRANTD_DECISION_SAMPLE", value_name = "SHARE", default_value = "1", value_parser = share)]
    pub decision_sample: f64,
    /// Send traces to this OpenTelemetry collector, over OTLP/HTTP: http://HOST:4318
    #[arg(long, env = "GRANTD_OTLP_ENDPOINT", value_name = "ADDRESS")]
    pub otlp_endpoint: Option<Address>,
    /// The share of calls without a traceparent to trace. Calls with one follow its sampled flag
    #[arg(long, env = "GRANTD_TRACE_SAMPLE", value_name = "SHARE", default_value = "0", value_parser = share)]
    pub trace_sample: f64,
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "AuthZEN")]
pub struct Authzen {
    /// The address that AuthZEN's metadata gives for this server, where a proxy stands before it: https://HOST
    #[arg(long, env = "GRANTD_AUTHZEN_URL", value_name = "URL", value_parser = https_origin)]
    pub authzen_url: Option<String>,
    /// A resource type whose ids are the names of objects, as those of the type "object" are. May be repeated
    #[arg(
        long,
        env = "GRANTD_AUTHZEN_OBJECT_TYPE",
        value_name = "TYPE",
        value_delimiter = ','
    )]
    pub authzen_object_type: Vec<String>,
    /// Take a resource's id and properties for a record, and decide by its sharing too
    #[arg(long, env = "GRANTD_AUTHZEN_RECORDS")]
    pub authzen_records: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Decisions {
    Off,
    Denials,
    All,
}

fn staleness(text: &str) -> Result<Duration, &'static str> {
    let limit = duration::parse(text)?;
    if limit < Duration::from_secs(3) {
        return Err(
            "must be at least 3s, since a healthy source is heard from only about once a second",
        );
    }
    Ok(limit)
}

fn memory_limit(text: &str) -> Result<usize, &'static str> {
    const LEAST: u64 = 32 << 20;
    match text.parse::<ByteSize>() {
        Ok(ByteSize(bytes)) if bytes >= LEAST => Ok(usize::try_from(bytes).unwrap_or(usize::MAX)),
        _ => Err("expected a size of at least 32Mi, such as 128Mi, 500MB or 2Gi"),
    }
}

fn file_mode(text: &str) -> Result<u32, &'static str> {
    u32::from_str_radix(text, 8)
        .ok()
        .filter(|mode| *mode <= 0o777)
        .ok_or("expected an octal mode, such as 660")
}

fn https_origin(text: &str) -> Result<String, &'static str> {
    let is_origin =
        |url: url::Url| url.as_str() == format!("{}/", url.origin().ascii_serialization());
    let fits = text.starts_with("https://") && text.parse().is_ok_and(is_origin);
    fits.then(|| text.trim_end_matches('/').to_owned())
        .ok_or("expected https://HOST or https://HOST:PORT, with no path")
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or("expected a number from 0 to 1")
}

fn threads(text: &str) -> Result<NonZeroUsize, String> {
    let count = text
        .parse::<NonZeroUsize>()
        .ok()
        .filter(|count| count.get() <= MAX_THREADS);
    count.ok_or_else(|| format!("expected a number from 1 to {MAX_THREADS}"))
}
