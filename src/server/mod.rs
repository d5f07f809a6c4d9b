//! Listeners, and an adapter for each protocol between them and `service`.
//!
//! Checks are answered on the serving threads (`transport`). All else runs on the runtime that
//! [`run`] is called on: loading, HTTP, scrapes, lists and writes.

mod api;
mod config;
mod grpc;
mod guard;
pub(crate) mod http;
mod intake;
mod lifecycle;
mod limits;
mod observe;
mod rotation;
mod tls;
mod transport;

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, ensure};
use api::Api;
pub use config::Config;
// The command line asks about files with the same messages that it would send to a server.
use config::Decisions;
pub use grpc::sharing;
use guard::Guard;
use intake::Intake;
use lifecycle::{Lifecycle, Signals};
use observe::{Metrics, Tracer};
use tls::Tls;
use tokio::runtime::Handle;
use tokio::task::spawn_blocking;
use transport::{Listener, Workers};

use crate::client::Address;
use crate::org::Orgs;
use crate::process;
use crate::service::{self, DecisionLog, Service, Settings};
use crate::supervisor;

const FLUSH_TIMEOUT: Duration = Duration::from_secs(1);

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
        let orgs = api.service.orgs.clone();
        spawn_blocking(move || load(&orgs)).await??;
        api.service.set_loaded();
        api.service.watch_memory();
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
        tracer.flush(FLUSH_TIMEOUT).await;
    }
    let flush_decisions = move || {
        if let Some(log) = &api.service.decision_log {
            log.flush(FLUSH_TIMEOUT);
        }
    };
    spawn_blocking(flush_decisions).await?;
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
    let guard = Guard::load(&config.security)?;
    let tls = Tls::load(&config.security)?;
    let sample = config.telemetry.decision_sample;
    let decision_log = match config.telemetry.decision_log {
        Decisions::Off => None,
        which => Some(DecisionLog::start(which == Decisions::Denials, sample)?),
    };
    let service = Service::new(Settings {
        max_staleness: config.max_staleness,
        memory_limit: config.capacity.memory_limit.or_else(service::cgroup_limit),
        threads,
        decision_log,
    });
    Ok(Api {
        guard,
        tls,
        http_hosts: config.listen.http_host.clone(),
        authzen: config.authzen.clone(),
        capacity: config.capacity,
        intake: Intake::new(&config.capacity, service.budget.clone()),
        lifecycle: Lifecycle::new(service.leaving.clone()),
        background: Handle::current(),
        tracer: Tracer::export(&config.telemetry),
        service: Arc::new(service),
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
    let mut grpc_listeners = Vec::new();
    for address in &config.listen.grpc {
        let listener = bind("--listen", address).await?;
        ensure!(
            listener.is_local() || api.guard.admits_remote_callers(),
            "other machines can reach {address}, and no caller is set up\n  help: pass --callers FILE, or --insecure to let anyone in"
        );
        grpc_listeners.push(listener);
    }
    let mut http_listeners = Vec::new();
    for address in &config.listen.http {
        http_listeners.push(bind("--http", address).await?);
    }
    for listener in grpc_listeners.iter().chain(&http_listeners) {
        warn_if_exposed(listener, config, api);
    }

    let max_connections = api.capacity.max_connections.get() as usize;
    let (grpc_limit, http_limit) = transport::connection_limits(max_connections, threads);
    let workers = Workers::start(threads, &grpc::Router::new(api)?)
        .with_context(|| format!("--threads: cannot start {threads} serving threads"))?;
    let grpc_limit = Arc::new(grpc_limit);
    for listener in grpc_listeners {
        tracing::info!("serving gRPC on {}", listener.address);
        let serving =
            transport::serve_grpc(listener, grpc_limit.clone(), workers.clone(), api.clone());
        api.lifecycle.work.spawn(serving);
    }
    let http_limit = Arc::new(http_limit);
    let router = http::router(api, metrics.clone());
    for listener in http_listeners {
        tracing::info!("serving HTTP on {}", listener.address);
        let serving =
            transport::serve_http(listener, http_limit.clone(), router.clone(), api.clone());
        api.lifecycle.work.spawn(serving);
    }
    metrics.keep_up();
    process::refuse_huge_pages();
    supervisor::every(
        "allocator",
        process::RELEASE_INTERVAL,
        process::release_freed_memory,
    );
    Ok(())
}

fn warn_if_exposed(listener: &Listener, config: &Config, api: &Api) {
    if listener.is_local() {
        return;
    }
    let address = &listener.address;
    if config.security.insecure {
        tracing::warn!(%address, "--insecure: anyone who reaches this address may do anything");
    } else if api.guard.callers.is_some() && api.tls.is_none() {
        tracing::warn!(%address, "tokens travel in plain text: pass --tls-cert, unless a mesh encrypts");
    }
}

fn watch_credentials(api: &Arc<Api>) -> std::io::Result<()> {
    let watch = |watching: fn(&Api)| {
        let api = api.clone();
        supervisor::spawn("rotation", move || watching(&api))
    };
    if api.tls.is_some() {
        watch(|api| api.tls.iter().for_each(rotation::watch))?;
    }
    if api.guard.callers.is_some() {
        watch(|api| api.guard.callers.iter().for_each(rotation::watch))?;
    }
    Ok(())
}
