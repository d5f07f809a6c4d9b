//! Which orgs a stream covers, as orgs come and go.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::stream::{self, AbortHandle, Abortable, BoxStream, SelectAll, StreamExt};
use tokio::sync::watch;

use super::Call;
use super::feed::{self, CallerCopy, Feed};
use crate::org::{DEFAULT_ORG, Org, Source};
use crate::proto::v1::WatchOrgs;
use crate::proto::v1::watch_response::Event;
use crate::service::{Caller, Result, Role};

/// Longer than from one heartbeat to the next, so that a stream with an org sends nothing else when idle.
const KEEP_ALIVE: Duration = Duration::from_millis(1_500);
/// How often to look whether the list would change although no org has come or gone.
const REVIEW_INTERVAL: Duration = Duration::from_millis(500);

/// The orgs that a stream should cover. `None` for one that the caller holds, and that this server may not have
/// heard of yet.
type Coverage = BTreeMap<String, Option<Arc<Org>>>;

struct Covered {
    org: Option<Arc<Org>>,
    feed: AbortHandle,
}

/// What a list says besides the names.
#[derive(Clone, Copy, PartialEq)]
struct StoreState {
    id: u64,
    never_written: bool,
    reset: bool,
}

pub struct Roster {
    call: Arc<Call>,
    caller: Caller,
    /// Empty for all.
    wanted: Vec<String>,
    /// The caller's copies of orgs that this server lacks, once the first list is made.
    copies: HashMap<String, CallerCopy>,
    covered: BTreeMap<String, Covered>,
    feeds: SelectAll<Abortable<BoxStream<'static, Result<Event>>>>,
    changes: watch::Receiver<()>,
    /// As in the last list. `None` before the first.
    listed_state: Option<StoreState>,
    reviewed: Instant,
}

impl Roster {
    pub fn new(
        call: Call,
        caller: Caller,
        wanted: Vec<String>,
        mut copies: HashMap<String, CallerCopy>,
    ) -> Self {
        let named: HashSet<_> = wanted.iter().collect();
        copies.retain(|org, _| {
            caller.may(Role::Follow, org) && (named.is_empty() || named.contains(org))
        });
        Self {
            changes: call.service.orgs.changes(),
            call: call.into(),
            caller,
            wanted,
            copies,
            covered: BTreeMap::new(),
            feeds: SelectAll::new(),
            listed_state: None,
            reviewed: Instant::now(),
        }
    }

    /// `None` where there is nothing to say but that the link is alive.
    pub async fn next(&mut self) -> Result<Option<Event>> {
        let mut is_list_due = self.listed_state.is_none() || self.review();
        let mut quiet = std::pin::pin!(tokio::time::sleep(KEEP_ALIVE));
        loop {
            if is_list_due && let Some(list) = self.list() {
                return Ok(Some(Event::Orgs(list)));
            }
            tokio::select! {
                biased;
                Ok(()) = self.changes.changed() => is_list_due = true,
                Some(event) = self.feeds.next() => return event.map(Some),
                () = &mut quiet => return Ok(None),
            }
        }
    }

    /// Says whether the list may have changed.
    fn review(&mut self) -> bool {
        if self.reviewed.elapsed() < REVIEW_INTERVAL {
            return false;
        }
        self.reviewed = Instant::now();
        self.listed_state != Some(self.store_state())
            || (!self.copies.is_empty() && self.knows_every_org())
    }

    fn store_state(&self) -> StoreState {
        let orgs = &self.call.service.orgs;
        // The default org lasts as long as its store, so its epoch tells one store from another.
        let default = orgs.get(DEFAULT_ORG).and_then(|org| org.snapshot());
        StoreState {
            id: default.map_or(0, |snapshot| snapshot.epoch()),
            never_written: orgs.are_never_written(),
            reset: orgs.resets_followers(),
        }
    }

    /// Whether an org that the caller holds, and this server does not, was deleted rather than just created.
    fn knows_every_org(&self) -> bool {
        let mut orgs = self.call.service.orgs.all();
        orgs.retain(|org| matches!(org.source(), Source::Store(_) | Source::Hub { .. }));
        orgs.is_empty()
            || orgs
                .iter()
                .any(|org| feed::is_current_since_call(org.contact(), &self.call))
    }

    fn coverage(&self) -> Coverage {
        let mut coverage = Coverage::new();
        // Asked first, since it vouches for what is read after it.
        if !self.copies.is_empty() && !self.knows_every_org() {
            for (name, copy) in &self.copies {
                if copy.mark().is_some() {
                    coverage.insert(name.clone(), None);
                }
            }
        }
        let orgs = &self.call.service.orgs;
        let here = match self.wanted.as_slice() {
            [] => orgs.all(),
            wanted => wanted.iter().filter_map(|name| orgs.get(name)).collect(),
        };
        for org in here {
            if self.caller.may(Role::Follow, org.name()) {
                coverage.insert(org.name().to_owned(), Some(org));
            }
        }
        coverage
    }

    /// Starts and stops feeds to match the registry. Gives the list if it is news.
    fn list(&mut self) -> Option<WatchOrgs> {
        let coverage = self.coverage();
        let state = self.store_state();
        let is_news = self.listed_state != Some(state) || !coverage.keys().eq(self.covered.keys());
        self.listed_state = Some(state);
        let copy_of = |name| self.copies.get(name).and_then(CallerCopy::mark);
        let marks = coverage.keys().map(|name| (name.as_str(), copy_of(name)));
        self.call.registration.set_orgs(marks.collect());

        // An org that was deleted and created again has its old name, and another address.
        let address = |org: &Option<Arc<Org>>| org.as_ref().map(Arc::as_ptr);
        self.covered.retain(|name, covered| {
            let stays = coverage.get(name).map(address) == Some(address(&covered.org));
            if !stays {
                covered.feed.abort();
            }
            stays
        });
        for (name, org) in coverage {
            if !self.covered.contains_key(&name) {
                self.cover(name, org);
            }
        }
        self.copies
            .retain(|name, _| self.covered.contains_key(name));
        is_news.then(|| WatchOrgs {
            names: self.covered.keys().cloned().collect(),
            store_id: state.id,
            never_written: state.never_written,
            reset: state.reset,
        })
    }

    fn cover(&mut self, name: String, org: Option<Arc<Org>>) {
        let events = match org.clone() {
            Some(org) => {
                let feed = Feed::new(self.call.clone(), org, self.copies.remove(&name));
                stream::unfold(
                    feed,
                    |mut feed| async move { Some((feed.next().await, feed)) },
                )
                .boxed()
            }
            None => stream::iter([Ok(feed::without_data(&name, false))]).boxed(),
        };
        let (events, feed) = stream::abortable(events);
        self.feeds.push(events);
        self.covered.insert(name, Covered { org, feed });
    }
}
