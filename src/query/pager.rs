//! Runs a query, or goes on with one from a page token.

use std::sync::Arc;
use std::time::Instant;

use super::answer::{MAX_PAGE_ROWS, Page, select};
use super::cursors::Cursors;
use super::error::{QueryError, Result};
use super::limits::Limits;
use super::position::Position;
use super::render::Links;
use crate::snapshot::Snapshot;

/// The most that cursors hold together, unless the caller sets less.
const MAX_CURSOR_BYTES: usize = 256 << 20;

pub struct PageRequest<'r> {
    pub org: &'r str,
    pub soql: &'r str,
    /// Empty for the first page.
    pub token: &'r str,
    /// By default the first page's size, or else the largest.
    pub rows: Option<usize>,
    pub links: &'r Links,
    pub limits: &'r Limits,
}

/// What a query's later pages take from its first.
#[derive(Clone)]
struct FirstPage {
    soql: Arc<str>,
    epoch: u64,
    revision: u64,
    rows: usize,
}

pub struct Pager {
    cursors: Cursors<FirstPage>,
}

impl Default for Pager {
    fn default() -> Self {
        Self::new(MAX_CURSOR_BYTES)
    }
}

impl Pager {
    /// Open cursors hold at most `max_bytes` together, the old revisions that they keep alive included.
    pub fn new(max_bytes: usize) -> Self {
        Self {
            cursors: Cursors::new(max_bytes.min(MAX_CURSOR_BYTES)),
        }
    }

    /// One page, and the revision that it shows. `latest` is the snapshot of an org that the caller may read.
    pub fn page(&self, latest: &Snapshot, request: &PageRequest<'_>) -> Result<(Page, u64)> {
        self.cursors
            .remeasure(request.org, latest.tables(), Instant::now());
        if request.token.is_empty() {
            self.first_page(latest, request)
        } else {
            self.later_page(latest, request)
        }
    }

    fn first_page(&self, latest: &Snapshot, request: &PageRequest<'_>) -> Result<(Page, u64)> {
        let rows = request.rows.unwrap_or(MAX_PAGE_ROWS);
        let answer = select(latest.tables(), request.soql, request.limits)?;
        let page = answer.page(answer.start(), rows, request.links, request.limits)?;
        if page.goes_on {
            let first = FirstPage {
                soql: request.soql.into(),
                epoch: latest.epoch(),
                revision: latest.revision(),
                rows,
            };
            let pinned = request.limits.reservation();
            self.cursors
                .keep(request.org, Arc::new(answer), first, pinned, Instant::now());
        }
        Ok((page, latest.revision()))
    }

    fn later_page(&self, latest: &Snapshot, request: &PageRequest<'_>) -> Result<(Page, u64)> {
        let at: Position = request.token.parse()?;
        let (answer, first) = self.cursors.find(request.org, at, Instant::now())?;
        if first.epoch != latest.epoch() {
            return Err(QueryError::bad_token(
                "the org has been replaced since this page token was given",
            ));
        }
        if !request.soql.is_empty() && request.soql != &*first.soql {
            return Err(QueryError::bad_token(
                "this page token belongs to another query",
            ));
        }
        // A caller who asked for few parents to a page still gets full pages of their children.
        let default_rows = if at.is_nested() {
            MAX_PAGE_ROWS
        } else {
            first.rows
        };
        let rows = request.rows.unwrap_or(default_rows);
        let page = answer.page(at, rows, request.links, request.limits)?;
        Ok((page, first.revision))
    }

    /// Closes the cursors that have expired, that no longer fit, or whose org has gone. Call it every second
    /// or so: a cursor grows as its org changes, whether or not a query comes.
    pub fn sweep(&self, latest: impl Fn(&str) -> Option<Arc<Snapshot>>) {
        let now = Instant::now();
        for org in self.cursors.orgs(now) {
            match latest(&org) {
                Some(snapshot) => self.cursors.remeasure(&org, snapshot.tables(), now),
                None => self.cursors.close_all(&org, now),
            }
        }
    }
}
