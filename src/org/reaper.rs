//! Frees old snapshots on a thread of its own, so that a request never pays for it.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use crate::snapshot::Snapshot;
use crate::supervisor;

const INTERVAL: Duration = Duration::from_millis(20);

static REAPER: LazyLock<Sender<Arc<Snapshot>>> = LazyLock::new(|| {
    let (sender, retired) = mpsc::channel();
    // Without the thread, sending fails and the last holder frees the snapshot after all.
    drop(supervisor::spawn("reaper", move || reap(&retired)));
    sender
});

pub fn free_later(snapshot: Arc<Snapshot>) {
    drop(REAPER.send(snapshot));
}

fn reap(retired: &Receiver<Arc<Snapshot>>) {
    while let Ok(first) = supervisor::idle(|| retired.recv()) {
        let mut waiting = vec![first];
        while !waiting.is_empty() {
            supervisor::sleep(INTERVAL);
            waiting.extend(retired.try_iter());
            waiting.retain(|snapshot| Arc::strong_count(snapshot) > 1);
        }
    }
}
