//! The caller's budget and its power to stop a query.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::{limits, wide_org};
use crate::query::{ErrorCode, Limits, Links, MemoryBudget, PageRequest, Pager, select};
use crate::snapshot::Snapshot;

struct Pool {
    size: usize,
    used: AtomicUsize,
}

impl MemoryBudget for Pool {
    fn reserve(&self, bytes: usize) -> bool {
        let fits = self.used.load(SeqCst) + bytes <= self.size;
        if fits {
            self.used.fetch_add(bytes, SeqCst);
        }
        fits
    }

    fn release(&self, bytes: usize) {
        self.used.fetch_sub(bytes, SeqCst);
    }
}

fn budget(size: usize) -> (Arc<Pool>, Limits) {
    let used = AtomicUsize::new(0);
    let pool = Arc::new(Pool { size, used });
    let limits = Limits {
        memory: Some(pool.clone()),
        ..limits()
    };
    (pool, limits)
}

#[test]
fn groups_and_sorts_are_refused_past_the_budget_and_give_all_back() {
    let tables = wide_org(20, 50);
    for soql in [
        "SELECT ParentId, Field, COUNT(Id) FROM FieldPermissions GROUP BY ParentId, Field",
        "SELECT COUNT(Id) FROM FieldPermissions GROUP BY CUBE(Id, ParentId, Field) LIMIT 1",
        "SELECT COUNT_DISTINCT(Id) FROM FieldPermissions",
        "SELECT Id FROM FieldPermissions ORDER BY Id LIMIT 1",
    ] {
        let (pool, small) = budget(128 << 10);
        let error = select(&tables, soql, &small).err().unwrap();
        assert_eq!(error.code, ErrorCode::OutOfMemory, "{soql}");
        assert_eq!(pool.used.load(SeqCst), 0);

        let (pool, large) = budget(64 << 20);
        drop(select(&tables, soql, &large).unwrap());
        assert_eq!(pool.used.load(SeqCst), 0);
    }
}

#[test]
fn a_query_stops_when_its_caller_has_gone() {
    let asked = Arc::new(AtomicUsize::new(0));
    let counter = asked.clone();
    let limits = Limits {
        is_cancelled: Some(Arc::new(move || counter.fetch_add(1, SeqCst) >= 2)),
        ..limits()
    };
    let soql = "SELECT COUNT() FROM FieldPermissions WHERE PermissionsEdit = false";
    let error = select(&wide_org(20, 50), soql, &limits).err().unwrap();
    assert_eq!(error.to_string(), "the query's caller has gone");
    assert_eq!(asked.load(SeqCst), 3);
}

#[test]
fn a_cursor_pays_for_the_old_revision_that_it_keeps_alive() {
    let revision = |number| Arc::new(Snapshot::new(wide_org(20, 50), 1, number));
    for (size, survives) in [(64 << 20, true), (128 << 10, false)] {
        let (pool, limits) = budget(size);
        let pager = Pager::default();
        let mut request = PageRequest {
            org: "a",
            soql: "SELECT Id FROM FieldPermissions",
            token: "",
            rows: Some(1),
            links: &Links::Tokens,
            limits: &limits,
        };
        let first = revision(1);
        let token = pager
            .page(&first, &request)
            .unwrap()
            .0
            .next
            .unwrap()
            .to_string();
        pager.sweep(|_| Some(first.clone()));
        assert_eq!(pool.used.load(SeqCst), 0);

        let second = revision(2);
        pager.sweep(|_| Some(second.clone()));
        assert_eq!(pool.used.load(SeqCst) > 0, survives);
        request.token = &token;
        assert_eq!(pager.page(&second, &request).is_ok(), survives);

        pager.sweep(|_| None);
        assert_eq!(pool.used.load(SeqCst), 0);
    }
}
