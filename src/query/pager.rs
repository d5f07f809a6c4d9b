//! Runs a query, or goes on with one from a page token.

use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use super::answer::{MAX_PAGE_ROWS, Page, select};
use super::context::Clock;
use super::cursors::Cursors;
use super::error::QueryError;
use super::position::Position;
use super::render::Links;
use crate::snapshot::Snapshot;

const SWEEP_INTERVAL: Duration = Duration::from_secs(30);

pub struct PageRequest<'r> {
    pub org: &'r str,
    pub soql: &'r str,
    /// Empty for the first page.
    pub token: &'r str,
    /// By default the first page's size, or else the largest.
    pub rows: Option<usize>,
    pub links: &'r Links,
}

/// What a query's later pages take from its first.
#[derive(Clone)]
struct First {
    soql: Arc<str>,
    epoch: u64,
    revision: u64,
    rows: usize,
}

pub struct Pager {
    cursors: Arc<Cursors<First>>,
    sweeper: Once,
}

impl Default for Pager {
    fn default() -> Self {
        Self {
            cursors: Arc::default(),
            sweeper: Once::new(),
        }
    }
}

impl Pager {
    /// One page, and the revision that it shows. `latest` is the snapshot of an org that the caller may read.
    pub fn page(
        &self,
        latest: &Snapshot,
        request: &PageRequest<'_>,
    ) -> Result<(Page, u64), QueryError> {
        let (org, clock) = (request.org, Clock::start());
        if request.token.is_empty() {
            let rows = request.rows.unwrap_or(MAX_PAGE_ROWS);
            let answer = select(latest.tables(), request.soql, clock)?;
            let page = answer.page(answer.start(), rows, request.links, clock)?;
            if page.goes_on {
                let first = First {
                    soql: request.soql.into(),
                    epoch: latest.epoch(),
                    revision: latest.revision(),
                    rows,
                };
                self.cursors
                    .keep(org, Arc::new(answer), first, Instant::now());
                self.sweeper.call_once(|| self.start_sweeping());
            }
            return Ok((page, latest.revision()));
        }
        let at: Position = request.token.parse()?;
        let (answer, first) = self.cursors.find(org, at, Instant::now())?;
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
        // A small page of parents is no wish for small pages of their children.
        let rows = request.rows.unwrap_or(if at.is_nested() {
            MAX_PAGE_ROWS
        } else {
            first.rows
        });
        Ok((answer.page(at, rows, request.links, clock)?, first.revision))
    }

    /// Frees abandoned answers, and the old revisions that they hold, even when no query comes.
    fn start_sweeping(&self) {
        let cursors = Arc::downgrade(&self.cursors);
        let sweep = move || {
            while cursors
                .upgrade()
                .inspect(|cursors| cursors.sweep(Instant::now()))
                .is_some()
            {
                std::thread::sleep(SWEEP_INTERVAL);
            }
        };
        // Without the thread, they are still freed by the next query that pages.
        drop(
            std::thread::Builder::new()
                .name("grantd-cursors".to_owned())
                .spawn(sweep),
        );
    }
}
