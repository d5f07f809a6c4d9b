//! Which orgs a stream covers, as orgs come and go.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use futures_util::stream::{self, AbortHandle, Abortable, BoxStream, SelectAll, StreamExt};
use tokio::sync::watch;
use tonic::Status;

use super::Call;
use super::feed::{self, Feed, Held};
use crate::org::{Org, Source};
use crate::proto::v1::WatchOrgs;
use crate::proto::v1::watch_response::Event;
use crate::service::{Caller, Role};

/// Longer than from one heartbeat to the next, so that a stream with an org sends nothing else when idle.
const KEEP_ALIVE: Duration = Duration::from_millis(1_500);

struct Covered {
    /// `None` for an org that the caller holds, and that this server may not have heard of yet.
    org: Option<Arc<Org>>,
    feed: AbortHandle,
}

pub struct Roster {
    call: Arc<Call>,
    caller: Caller,
    /// Empty for all.
    wanted: Vec<String>,
    /// The caller's copies of orgs that this server lacks, once the first list is made.
    copies: HashMap<String, Held>,
    covered: BTreeMap<String, Covered>,
    feeds: SelectAll<Abortable<BoxStream<'static, Result<Event, Status>>>>,
    changes: watch::Receiver<()>,
    has_listed: bool,
}

impl Roster {
    pub fn new(
        call: Call,
        caller: Caller,
        wanted: Vec<String>,
        mut copies: HashMap<String, Held>,
    ) -> Self {
        let named: HashSet<_> = wanted.iter().collect();
        copies.retain(|org, _| {
            caller.may(Role::Follow, org) && (named.is_empty() || named.contains(org))
        });
        let (changes, feeds) = (call.hub.service.orgs.changes(), SelectAll::new());
        Self {
            call: call.into(),
            caller,
            wanted,
            copies,
            covered: BTreeMap::new(),
            feeds,
            changes,
            has_listed: false,
        }
    }

    /// `None` where there is nothing to say but that the link is alive.
    pub async fn next(&mut self) -> Result<Option<Event>, Status> {
        let mut is_due = !self.has_listed || (!self.copies.is_empty() && self.lacks_no_org());
        let mut quiet = std::pin::pin!(tokio::time::sleep(KEEP_ALIVE));
        loop {
            if is_due && let Some(list) = self.list() {
                return Ok(Some(Event::Orgs(list)));
            }
            tokio::select! {
                biased;
                Ok(()) = self.changes.changed() => is_due = true,
                Some(event) = self.feeds.next() => return event.map(Some),
                () = &mut quiet => return Ok(None),
            }
        }
    }

    /// Whether an org that the caller holds, and this server does not, was deleted rather than just created.
    fn lacks_no_org(&self) -> bool {
        let mut orgs = self.call.hub.service.orgs.all();
        orgs.retain(|org| matches!(org.source(), Source::Store | Source::Hub(_)));
        orgs.is_empty()
            || orgs
                .iter()
                .any(|org| feed::outranks_caller(org.contact(), &self.call))
    }

    /// Starts and stops feeds to match the registry. Gives the names if they are news.
    fn list(&mut self) -> Option<WatchOrgs> {
        // Asked first, since it vouches for what is read after it.
        let is_whole = self.copies.is_empty() || self.lacks_no_org();
        let orgs = &self.call.hub.service.orgs;
        let here = match self.wanted.as_slice() {
            [] => orgs.all(),
            wanted => wanted.iter().filter_map(|name| orgs.get(name)).collect(),
        };
        let here = here
            .into_iter()
            .filter(|org| self.caller.may(Role::Follow, org.name()));
        let in_doubt = self
            .copies
            .iter()
            .filter(|(_, held)| held.exists() && !is_whole);
        let mut due: BTreeMap<_, _> = in_doubt.map(|(name, _)| (name.clone(), None)).collect();
        due.extend(here.map(|org| (org.name().to_owned(), Some(org))));
        let is_news =
            !std::mem::replace(&mut self.has_listed, true) || !due.keys().eq(self.covered.keys());

        let address = |org: &Option<Arc<Org>>| org.as_ref().map(Arc::as_ptr);
        let is_over = |name: &String, covered: &mut Covered| {
            due.get(name).map(address) != Some(address(&covered.org))
        };
        self.covered
            .extract_if(.., is_over)
            .for_each(|(_, covered)| covered.feed.abort());
        for (name, org) in due {
            if !self.covered.contains_key(&name) {
                self.cover(name, org);
            }
        }
        self.copies
            .retain(|name, _| self.covered.contains_key(name));
        is_news.then(|| WatchOrgs {
            names: self.covered.keys().cloned().collect(),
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
            None => stream::iter([Ok(feed::without_data(&name))]).boxed(),
        };
        let (events, feed) = stream::abortable(events);
        self.feeds.push(events);
        self.covered.insert(name, Covered { org, feed });
    }
}
