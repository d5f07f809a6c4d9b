//! Listeners and the thin adapters behind them.
//!
//! Checks are answered on the serving threads (`transport`). All else runs on the runtime that
//! [`run`] is called on: loading, HTTP, scrapes, lists and writes.

mod api;
mod asking;
mod config;
mod grpc;
mod guard;
pub(crate) mod http;
mod intake;
mod lifecycle;
mod limits;
mod observe;
pub(crate) mod page_tokens;
mod rotation;
mod statuses;
mod transport;

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::Ordering::Release;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, ensure};
use tokio::runtime::Handle;
use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;

use crate::client::Address;
use crate::org::Orgs;
use crate::process;
use api::Api;
use asking::Asking;
pub use config::Config;
use guard::{Caller, Guard, Role};
use intake::Intake;
use lifecycle::{Lifecycle, Signals};
use observe::{DecisionLog, Metrics, Tracer};
use transport::{Listener, Seats, Tls, Workers};

/// Enough that one slow query does not hold up every list.
const MIN_LONG_WORK: usize = 4;
const FLUSH_PATIENCE: Duration = Duration::from_secs(1);

/// Serves until a signal says to stop. `load` blocks until the orgs have their data, with the ports already open.
pub async fn run(
    config: Config,
    load: impl FnOnce(&Arc<Orgs>) -> anyhow::Result<()> + Send + 'static,
) -> anyhow::Result<()> {
    let started = Instant::now();
    let mut signals = Signals::catch()?;
    let metrics = Metrics::install()?;
    let threads = config
        .capacity
        .threads
        .or_else(|| thread::available_parallelism().ok())
        .map_or(1, NonZeroUsize::get);
    let api = Arc::new(assemble(&config, threads)?);
    listen(&config, threads, &api, metrics).await?;
    watch_credentials(&api)?;

    let loading = async {
        let orgs = api.orgs.clone();
        spawn_blocking(move || load(&orgs)).await??;
        api.lifecycle.loaded.store(true, Release);
        tracing::info!(
            threads,
            milliseconds = started.elapsed().as_millis() as u64,
            "ready"
        );
        std::future::pending().await
    };
    let outcome = tokio::select! {
        failure = loading => failure,
        () = api.lifecycle.until_told_to_stop(&mut signals, &api.capacity) => Ok(()),
    };
    api.lifecycle.drain(&api.capacity).await;
    if let Some(tracer) = &api.tracer {
        tracer.flush(FLUSH_PATIENCE).await;
    }
    spawn_blocking(move || {
        api.decision_log
            .iter()
            .for_each(|log| log.flush(FLUSH_PATIENCE))
    })
    .await?;
    outcome
}

/// Reads every file of credentials, so that a fault in one stops the start before a port is bound.
fn assemble(config: &Config, threads: usize) -> anyhow::Result<Api> {
    let collects_over_tls = matches!(
        config.telemetry.otlp_endpoint,
        Some(Address::Tcp { https: true, .. })
    );
    ensure!(
        !collects_over_tls,
        "--otlp-endpoint cannot be https: send spans to a collector on this node or pod"
    );
    Ok(Api {
        orgs: Arc::default(),
        guard: Guard::load(&config.security)?,
        tls: Tls::load(&config.security)?,
        http_hosts: config.listen.http_host.clone(),
        authzen: config.authzen.clone(),
        capacity: config.capacity,
        max_staleness: config.max_staleness,
        intake: Intake::new(&config.capacity),
        lifecycle: Lifecycle::default(),
        background: Handle::current(),
        long_work: Arc::new(Semaphore::new(threads.max(MIN_LONG_WORK))),
        decision_log: DecisionLog::start(&config.telemetry)?,
        tracer: Tracer::export(&config.telemetry),
    })
}

async fn listen(
    config: &Config,
    threads: usize,
    api: &Arc<Api>,
    metrics: Metrics,
) -> anyhow::Result<()> {
    let bind = async |flag: &str, address: &Address| {
        let bound = Listener::bind(address, config.listen.socket_mode).await;
        bound.map_err(|error| {
            anyhow!("cannot listen on {address}: {error}\n  help: {flag} names another address")
        })
    };
    let mut grpc = Vec::new();
    for address in &config.listen.grpc {
        let listener = bind("--listen", address).await?;
        ensure!(
            listener.is_local() || api.guard.admits_remote_callers(),
            "other machines can reach {address}, and no caller is set up\n  help: pass --callers FILE, or --insecure to let anyone in"
        );
        grpc.push(listener);
    }
    let http = bind("--http", &config.listen.http).await?;
    for exposed in grpc
        .iter()
        .chain([&http])
        .filter(|listener| !listener.is_local())
    {
        if config.security.insecure {
            tracing::warn!(address = %exposed.address, "--insecure: anyone who reaches this address may do anything");
        } else if api.guard.callers.is_some() && api.tls.is_none() {
            tracing::warn!(address = %exposed.address, "tokens travel in plain text: pass --tls-cert, unless a mesh encrypts");
        }
    }

    transport::raise_descriptor_limit();
    let workers = Workers::start(threads, &grpc::Router::new(api)?)
        .with_context(|| format!("--threads: cannot start {threads} serving threads"))?;
    let seats = Seats::new("grpc", api.capacity.max_connections.get() as usize);
    for listener in grpc {
        tracing::info!("serving gRPC on {}", listener.address);
        api.lifecycle.work.spawn(transport::serve_grpc(
            listener,
            seats.clone(),
            workers.clone(),
            api.clone(),
        ));
    }
    tracing::info!("serving HTTP on {}", http.address);
    api.lifecycle.work.spawn(transport::serve_http(
        http,
        http::router(api, metrics.clone()),
        api.clone(),
    ));
    tokio::spawn(metrics.keep_up());
    tokio::spawn(process::release_freed_memory());
    Ok(())
}

fn watch_credentials(api: &Arc<Api>) -> std::io::Result<()> {
    let watch = |watching: fn(&Api)| {
        let api = api.clone();
        thread::Builder::new()
            .name("grantd-rotation".to_owned())
            .spawn(move || watching(&api))
    };
    if api.tls.is_some() {
        watch(|api| api.tls.iter().for_each(rotation::watch))?;
    }
    if api.guard.callers.is_some() {
        watch(|api| api.guard.callers.iter().for_each(rotation::watch))?;
    }
    Ok(())
}
