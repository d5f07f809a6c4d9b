//! The serving threads. Each has a runtime of its own and keeps a connection for life, so that a
//! check crosses no thread and shares no queue.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;
use std::{io, thread};

use tokio::runtime::{Builder, LocalOptions, LocalRuntime};
use tokio::sync::mpsc;

use super::connection::{self, Accepted};
use crate::server::grpc::Router;
use crate::supervisor;

#[derive(Clone)]
pub struct Workers(Arc<[Worker]>);

struct Worker {
    /// Bounded by the connection limit.
    inbox: mpsc::UnboundedSender<(Accepted, Load)>,
    connections: Arc<AtomicUsize>,
}

/// One connection's share of a worker's count.
struct Load(Arc<AtomicUsize>);

impl Drop for Load {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

impl Workers {
    pub fn start(count: usize, router: &Router) -> io::Result<Self> {
        (0..count)
            .map(|index| Worker::start(index, router.clone()))
            .collect::<io::Result<_>>()
            .map(Self)
    }

    pub(super) fn assign(&self, accepted: Accepted) {
        let Some(worker) = self
            .0
            .iter()
            .min_by_key(|worker| worker.connections.load(Relaxed))
        else {
            return;
        };
        worker.connections.fetch_add(1, Relaxed);
        if worker
            .inbox
            .send((accepted, Load(worker.connections.clone())))
            .is_err()
        {
            tracing::error!("a serving thread has stopped");
        }
    }
}

impl Worker {
    fn start(index: usize, router: Router) -> io::Result<Self> {
        let (sender, inbox) = mpsc::unbounded_channel();
        let (report, started) = std::sync::mpsc::channel();
        thread::Builder::new()
            .name(format!("grantd-serve-{index}"))
            .spawn(move || {
                match Builder::new_current_thread()
                    .enable_all()
                    .build_local(LocalOptions::default())
                {
                    Ok(runtime) => report.send(Ok(())).map(|()| serve(&runtime, inbox, router)),
                    Err(error) => report.send(Err(error)),
                }
            })?;
        started.recv().map_err(io::Error::other)??;
        Ok(Self {
            inbox: sender,
            connections: Arc::default(),
        })
    }
}

fn serve(
    runtime: &LocalRuntime,
    mut inbox: mpsc::UnboundedReceiver<(Accepted, Load)>,
    router: Router,
) {
    let router = Rc::new(router);
    runtime.block_on(async {
        // It does nothing, but a thread that has ended or hangs no longer runs it.
        supervisor::every("serving", Duration::from_secs(1), || std::future::ready(()));
        while let Some((accepted, load)) = inbox.recv().await {
            let serving = connection::grpc(accepted, router.clone());
            tokio::task::spawn_local(async move {
                serving.await;
                drop(load);
            });
        }
        router.api.lifecycle.work.wait().await;
    });
}
