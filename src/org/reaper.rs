//! Frees old snapshots on a thread of its own, so that a request never pays for it.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, LazyLock};
use std::thread;
use std::time::Duration;

use crate::process;
use crate::snapshot::Snapshot;

const PATIENCE: Duration = Duration::from_millis(20);

static REAPER: LazyLock<Sender<Arc<Snapshot>>> = LazyLock::new(|| {
    let (sender, retired) = mpsc::channel();
    // Without the thread, sending fails and the last holder frees the snapshot after all.
    drop(process::spawn_giving_way("reaper", move || reap(&retired)));
    sender
});

pub fn free_later(snapshot: Arc<Snapshot>) {
    drop(REAPER.send(snapshot));
}

fn reap(retired: &Receiver<Arc<Snapshot>>) {
    while let Ok(first) = retired.recv() {
        let mut waiting = vec![first];
        while !waiting.is_empty() {
            thread::sleep(PATIENCE);
            waiting.extend(retired.try_iter());
            waiting.retain(|snapshot| Arc::strong_count(snapshot) > 1);
        }
    }
}
