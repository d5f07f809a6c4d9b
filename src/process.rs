//! How a server shares its cores and memory, and how it logs.

pub mod logging;

use std::io;
use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use libmimalloc_sys::{mi_collect, mi_option_set, mi_option_t};

/// Against a serving thread that never rests, this leaves a tenth of a core: slower, but never held back.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 10;
pub const RELEASE_INTERVAL: Duration = Duration::from_secs(1);
/// `mi_option_purge_delay`, which the bindings do not name, and its default in milliseconds.
const PURGE_DELAY: (mi_option_t, i16) = (15, 1_000);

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

/// Starts a thread that has [given way](give_way).
pub fn spawn_giving_way(
    name: &str,
    work: impl FnOnce() + Send + 'static,
) -> io::Result<JoinHandle<()>> {
    thread::Builder::new().name(name.to_owned()).spawn(move || {
        give_way();
        work();
    })
}

/// While one of these exists, freed memory is handed back to the system at once. That takes a fifth off the
/// peak of a reload, but slows it by a tenth, and long lists by more.
#[derive(Debug)]
pub struct EagerRelease(());

impl EagerRelease {
    pub fn begin() -> Self {
        Self::count(1);
        Self(())
    }

    #[expect(unsafe_code, reason = "mimalloc has no safe wrapper for it")]
    fn count(change: isize) {
        static HOLDERS: Mutex<isize> = Mutex::new(0);
        let mut holders = HOLDERS.lock().unwrap_or_else(PoisonError::into_inner);
        *holders += change;
        let (option, usual_delay) = PURGE_DELAY;
        let delay = if *holders > 0 { 0 } else { usual_delay };
        // SAFETY: the lock makes this the only writer of one aligned word, and any delay is safe at any moment.
        unsafe { mi_option_set(option, delay.into()) };
    }
}

impl Drop for EagerRelease {
    fn drop(&mut self) {
        Self::count(-1);
    }
}

/// Runs a load with [`EagerRelease`].
pub fn thriftily<T>(load: impl FnOnce() -> T) -> T {
    let _eager = EagerRelease::begin();
    load()
}

/// Where the kernel gives huge pages unasked, they would double what a small org keeps resident.
pub fn refuse_huge_pages() {
    #[cfg(target_os = "linux")]
    let _ = rustix::thread::disable_transparent_huge_pages(true);
}

/// The allocator hands freed memory back only in the course of later large allocations, and checks make none.
/// Unless this runs now and then, a server stays as large as it ever was.
#[expect(unsafe_code, reason = "mimalloc has no safe wrapper for it")]
pub async fn release_freed_memory() {
    let release = tokio::task::spawn_blocking(|| {
        give_way();
        // SAFETY: it takes no pointer, touches only free memory, and may be called from any thread.
        unsafe { mi_collect(true) };
    });
    drop(release.await);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[expect(unsafe_code, reason = "it only reads an option")]
    fn the_allocator_still_numbers_its_purge_delay_as_we_do() {
        let delay = || unsafe { libmimalloc_sys::mi_option_get(PURGE_DELAY.0) };
        assert_eq!((delay(), thriftily(delay), delay()), (1_000, 0, 1_000));
        assert!(std::panic::catch_unwind(|| thriftily(|| panic!("on purpose"))).is_err());
        assert_eq!(delay(), 1_000);
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn giving_way_lowers_one_thread_once() {
        let own = || rustix::process::getpriority_process(Some(rustix::thread::gettid())).unwrap();
        let usual = own();
        let lowered = (usual + NICENESS).min(19);
        let work = move || assert_eq!((own(), give_way(), own()), (lowered, (), lowered));
        spawn_giving_way("lowered", work).unwrap().join().unwrap();
        assert_eq!(own(), usual);
    }
}
