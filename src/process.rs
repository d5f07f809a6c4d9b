//! How a server shares its cores and memory.

use std::time::Duration;

/// Against a serving thread that never rests, this leaves a tenth of a core: slower, but never held back.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 10;
const RELEASE_INTERVAL: Duration = Duration::from_secs(1);

/// From now on, a check that wants this thread's core gets it first. Threads that it starts inherit that.
pub fn give_way() {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{getpid, getpriority_process, setpriority_process};
        // On Linux each thread has its own priority. Where it cannot be set, checks only wait a little longer.
        let usual = getpriority_process(Some(getpid())).unwrap_or_default();
        let _ = setpriority_process(Some(rustix::thread::gettid()), usual + NICENESS);
    }
}

/// The allocator hands freed memory back only in the course of later large allocations, and checks make none.
/// Without this, a server would stay as large as the peak of its last load.
pub async fn release_freed_memory() {
    loop {
        tokio::time::sleep(RELEASE_INTERVAL).await;
        #[expect(unsafe_code, reason = "mimalloc has no safe wrapper for it")]
        // SAFETY: it takes no pointer, touches only free memory, and may be called from any thread.
        let release = || unsafe { libmimalloc_sys::mi_collect(true) };
        drop(tokio::task::spawn_blocking(move || (give_way(), release())).await);
    }
}
