use std::collections::HashSet;
use std::sync::mpsc;

use super::*;

fn is_stuck(name: &'static str) -> bool {
    thread::sleep(Duration::from_millis(5));
    stuck_for(Duration::from_millis(1)).contains(&name)
}

#[test]
fn a_task_that_panics_or_returns_starts_again() {
    let (started, starts) = mpsc::channel();
    let mut run = 0;
    let task = move || {
        run += 1;
        started.send(run).unwrap();
        match run {
            1 => panic!("on purpose"),
            2 => {}
            _ => sleep(Duration::MAX),
        }
    };
    spawn("failing", task).unwrap();
    assert_eq!(starts.iter().take(3).collect::<Vec<_>>(), [1, 2, 3]);
}

#[test]
fn a_task_is_stuck_while_it_hangs_but_not_while_it_waits_for_work() {
    let (release, released) = mpsc::channel();
    let (reached, stages) = mpsc::channel();
    let task = move || {
        reached.send(()).unwrap();
        let () = released.recv().unwrap();
        idle(|| {
            reached.send(()).unwrap();
            thread::sleep(Duration::MAX);
        });
    };
    spawn("hanging", task).unwrap();
    stages.recv().unwrap();
    assert!(is_stuck("hanging"));
    release.send(()).unwrap();
    stages.recv().unwrap();
    assert!(!is_stuck("hanging"));
}

#[tokio::test]
async fn a_step_runs_again_after_a_panic_and_is_stuck_when_it_hangs() {
    let (started, mut starts) = tokio::sync::mpsc::unbounded_channel();
    let mut run = 0;
    every("stepping", Duration::from_millis(1), move || {
        run += 1;
        started.send(run).unwrap();
        assert!(run > 1, "on purpose");
        std::future::pending()
    });
    assert_eq!(
        (starts.recv().await, starts.recv().await),
        (Some(1), Some(2))
    );
    assert!(is_stuck("stepping"));
}

#[test]
fn a_pool_keeps_to_its_threads_and_outlives_a_panic() {
    static POOL: Pool = Pool::new("pooled", 2);
    let (done, threads) = mpsc::channel();
    POOL.run(|| panic!("on purpose")).unwrap();
    for _ in 0..20 {
        let done = done.clone();
        let job = move || {
            thread::sleep(Duration::from_millis(1));
            done.send(thread::current().id()).unwrap();
        };
        POOL.run(job).unwrap();
    }
    let threads: HashSet<_> = threads.iter().take(20).collect();
    assert!(threads.len() <= 2);
}
