//! Spreads a report's work over a few threads.

use std::sync::LazyLock;
use std::thread;

const MAX_THREADS: usize = 4;

static THREADS: LazyLock<usize> = LazyLock::new(|| {
    thread::available_parallelism()
        .map_or(1, usize::from)
        .min(MAX_THREADS)
});

/// The results keep the order of `items`. A share for which no thread can be started is done by the caller.
pub fn flat_map_in_parallel<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> Vec<R> + Sync,
) -> Vec<R> {
    let run = |share: &[T]| share.iter().flat_map(&work).collect::<Vec<_>>();
    let mut shares = items.chunks(items.len().div_ceil(*THREADS).max(1));
    let own = shares.next().unwrap_or_default();
    thread::scope(|scope| {
        let mut helpers = Vec::new();
        for share in shares {
            helpers.push((
                share,
                thread::Builder::new().spawn_scoped(scope, move || run(share)),
            ));
        }
        let mut results = run(own);
        for (share, helper) in helpers {
            match helper.map(|helper| helper.join()) {
                Ok(Ok(done)) => results.extend(done),
                _ => results.extend(run(share)),
            }
        }
        results
    })
}
