//! One org on one stream: what its caller needs next.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::encoding::{self, Parts};
use super::turns::Turn;
use super::{Call, SNAPSHOTS};
use crate::model::Kind;
use crate::org::Org;
use crate::proto::v1::watch_response::Event;
use crate::proto::v1::{WatchChange, WatchCopy, WatchHeartbeat, WatchPosition, WatchSnapshot};
use crate::service::{Error, Result};
use crate::snapshot::{Mark, Snapshot};
use crate::tables::Edit;
use crate::tables::codec::decode_edits;

const HEARTBEAT: Duration = Duration::from_secs(1);
/// Far more than the error with which a follower knows its own last contact.
const MARGIN: Duration = Duration::from_secs(2);
/// A caller that reads just fast enough to be kept must not hold a turn for good.
const TRANSFER_LIMIT: Duration = Duration::from_secs(600);

/// Whether this server has heard from its source since the call came, and so has all that the caller can have had.
pub fn is_current_since_call(contact: Option<Instant>, call: &Call) -> bool {
    contact.is_some_and(|contact| contact > call.arrived + MARGIN)
}

/// The caller's copy of an org.
#[derive(Clone, Copy)]
pub struct CallerCopy {
    mark: Mark,
    contact: Option<Instant>,
    afresh: bool,
    /// It is known to be a revision of this server's, so it goes wherever this server does.
    is_ours: bool,
}

impl CallerCopy {
    pub fn new(mark: Mark, copy: &WatchCopy, arrived: Instant) -> Result<Self> {
        let age = copy.age.map(Duration::try_from).transpose();
        let age = age.map_err(|_| Error::invalid_argument("copies: an age is negative"))?;
        Ok(Self {
            mark,
            contact: age.and_then(|age| arrived.checked_sub(age)),
            afresh: copy.afresh,
            is_ours: false,
        })
    }

    /// `None` where the caller only remembers that it has dropped the org.
    pub fn mark(&self) -> Option<Mark> {
        (self.mark.epoch != 0).then_some(self.mark)
    }

    fn ours(mark: Mark) -> Self {
        Self {
            mark,
            contact: None,
            afresh: false,
            is_ours: true,
        }
    }

    /// Whether a snapshot at `latest` may replace it.
    fn may_be_replaced(&self, latest: Mark, contact: Option<Instant>, call: &Call) -> bool {
        if self.is_ours {
            return true;
        }
        // A server that is behind the copy either lags or was restored, and only its source can tell which.
        if self.mark.epoch == latest.epoch && self.mark.revision > latest.revision {
            return is_current_since_call(contact, call);
        }
        contact >= self.contact
    }
}

struct Transfer {
    mark: Mark,
    parts: Parts,
    /// The fields of the first part, until that is sent.
    head: Option<WatchSnapshot>,
    deadline: Instant,
    _turn: Turn,
}

pub struct Feed {
    call: Arc<Call>,
    org: Arc<Org>,
    copy: Option<CallerCopy>,
    transfer: Option<Box<Transfer>>,
    heartbeat_due: Instant,
    /// What the next heartbeat says, once the caller has got that far. Under steady writes it never has the very latest.
    vouched: Option<(Mark, Option<Instant>)>,
    /// The digest of the records that the caller's copy goes without. The marks that are kept here
    /// include it, and those on the wire do not, so that an upgraded follower fetches the rest.
    omitted: Option<u64>,
}

impl Feed {
    pub fn new(call: Arc<Call>, org: Arc<Org>, copy: Option<CallerCopy>) -> Self {
        Self {
            heartbeat_due: call.arrived,
            call,
            org,
            copy,
            transfer: None,
            vouched: None,
            omitted: None,
        }
    }

    pub async fn next(&mut self) -> Result<Event> {
        let mut turn = None;
        loop {
            if let Some(part) = self.next_part()? {
                return Ok(Event::Snapshot(part));
            }
            let contact = self.org.contact();
            let is_due = self.heartbeat_due <= Instant::now();
            let Some(snapshot) = self.org.snapshot() else {
                if is_due {
                    self.heartbeat_due = Instant::now() + HEARTBEAT;
                    return Ok(without_data(self.org.name(), self.org.is_damaged()));
                }
                self.pause(None).await;
                continue;
            };
            let latest = self.call.service.mark(&snapshot).await?;
            self.complete_first_mark(&snapshot);
            if is_due {
                self.vouched.get_or_insert((latest, contact));
            }
            let resumable = self.copy.filter(|copy| !copy.afresh).map(|copy| copy.mark);
            if let Some((mark, contact)) = self.vouched
                && resumable == Some(mark)
            {
                self.note_caller_is_at(mark);
                return Ok(self.heartbeat(mark, contact, false));
            }
            if let Some(change) = resumable.and_then(|from| self.change(&snapshot, from)) {
                return Ok(Event::Change(change));
            }
            let is_elsewhere = resumable != Some(latest);
            let may_replace = self
                .copy
                .is_none_or(|copy| copy.may_be_replaced(latest, contact, &self.call));
            if is_elsewhere && may_replace {
                match turn.take() {
                    Some(turn) => self.begin_transfer(&snapshot, contact, turn),
                    // The org may move on during the wait, so all is weighed again after it.
                    None => {
                        let records = snapshot.tables().total();
                        drop(snapshot);
                        turn = Some(self.call.turns.take(records).await);
                    }
                }
            } else if is_due {
                return Ok(self.heartbeat(latest, contact, is_elsewhere));
            } else {
                turn = None;
                self.pause(Some(snapshot)).await;
            }
        }
    }

    /// Until the next heartbeat, or a snapshot other than `seen`, which is not kept alive meanwhile.
    async fn pause(&mut self, seen: Option<Arc<Snapshot>>) {
        let stamp = |snapshot: &Snapshot| (snapshot.revision(), snapshot.created());
        let seen = seen.map(|seen| stamp(&seen));
        let swap = self.org.wait_for(|snapshot| Some(stamp(snapshot)) != seen);
        drop(tokio::time::timeout_at(self.heartbeat_due.into(), swap).await);
    }

    /// Adds the omitted records to the mark that the caller came with. If they have changed since,
    /// the sum matches no revision, and the caller gets a snapshot.
    fn complete_first_mark(&mut self, snapshot: &Snapshot) {
        if !self.call.is_first_release || self.omitted.is_some() {
            return;
        }
        let omitted = snapshot.tables().digest_of(Kind::InputTable);
        self.omitted = Some(omitted);
        if let Some(copy) = &mut self.copy {
            copy.mark.digest = copy.mark.digest.wrapping_add(omitted);
        }
    }

    fn position(&self, mut mark: Mark) -> Option<WatchPosition> {
        mark.digest = mark.digest.wrapping_sub(self.omitted.unwrap_or(0));
        Some(WatchPosition::of(self.org.name(), mark))
    }

    fn note_caller_is_at(&mut self, mark: Mark) {
        self.copy = Some(CallerCopy::ours(mark));
        self.call.registration.note_sent(self.org.name(), mark);
    }

    fn heartbeat(&mut self, mark: Mark, contact: Option<Instant>, withheld: bool) -> Event {
        let now = Instant::now();
        let elapsed = now - self.call.arrived;
        // All orgs of a stream are due at the same moments, so their heartbeats share a write to the socket.
        self.heartbeat_due = now + HEARTBEAT - Duration::from_nanos(elapsed.subsec_nanos().into());
        self.vouched = None;
        Event::Heartbeat(WatchHeartbeat {
            position: self.position(mark),
            withheld,
            age: contact.and_then(|contact| (now - contact).try_into().ok()),
            elapsed: elapsed.try_into().ok(),
            cut_off: self.org.is_cut_off(),
            takes_writes: self.org.source().takes_writes(),
            damaged: self.org.is_damaged(),
        })
    }

    fn change(&mut self, snapshot: &Snapshot, from: Mark) -> Option<WatchChange> {
        let step = snapshot.step_from(from)?;
        if step.provenance.is_whole_input && !self.call.all_changes {
            return None;
        }
        if self.call.is_first_release && changes_input_tables(&step.edits) {
            return None;
        }
        let change = encoding::change(self.call.encoding, &step.edits, snapshot.tables())?;
        self.note_caller_is_at(step.to);
        Some(WatchChange {
            position: self.position(step.to),
            latest_revision: snapshot.revision(),
            provenance: Some(encoding::provenance(&step.provenance)),
            ..change
        })
    }

    fn begin_transfer(&mut self, snapshot: &Snapshot, contact: Option<Instant>, turn: Turn) {
        let mark = snapshot.mark();
        let head = WatchSnapshot {
            first: true,
            forked: self
                .copy
                .is_some_and(|copy| snapshot.has_forked_from(copy.mark)),
            provenance: Some(encoding::provenance(snapshot.provenance())),
            ..WatchSnapshot::default()
        };
        let mut tables = snapshot.tables().clone();
        if self.call.is_first_release {
            self.omitted = Some(tables.digest_of(Kind::InputTable));
            tables = tables.without_input_tables();
        }
        self.transfer = Some(Box::new(Transfer {
            mark,
            parts: encoding::parts(self.call.encoding, &tables),
            head: Some(head),
            deadline: Instant::now() + TRANSFER_LIMIT,
            _turn: turn,
        }));
        self.copy = Some(CallerCopy::ours(mark));
        self.vouched = Some((mark, contact));
        metrics::counter!(SNAPSHOTS).increment(1);
    }

    fn next_part(&mut self) -> Result<Option<WatchSnapshot>> {
        let Some(transfer) = &mut self.transfer else {
            return Ok(None);
        };
        if transfer.deadline < Instant::now() {
            let limit = TRANSFER_LIMIT.as_secs();
            return Err(Error::deadline_exceeded(format!(
                "a snapshot was not read within {limit} seconds"
            )));
        }
        let mut part = transfer.head.take().unwrap_or_default();
        let mark = transfer.mark;
        match transfer.parts.next() {
            Some(content) => {
                part.records = content.records;
                part.packed = content.packed;
            }
            None => {
                part.last = true;
                self.transfer = None;
            }
        }
        part.position = self.position(mark);
        Ok(Some(part))
    }
}

fn changes_input_tables(packed: &[u8]) -> bool {
    let Ok(edits) = decode_edits(packed) else {
        return true;
    };
    edits.iter().any(|edit| match edit {
        Edit::Put(record) => record.kind() == Kind::InputTable,
        Edit::Delete(kind, _) => *kind == Kind::InputTable,
    })
}

/// The heartbeat of an org of which this server has no snapshot.
pub fn without_data(org: &str, damaged: bool) -> Event {
    let position = Some(WatchPosition {
        org: org.to_owned(),
        ..WatchPosition::default()
    });
    Event::Heartbeat(WatchHeartbeat {
        position,
        withheld: true,
        damaged,
        ..WatchHeartbeat::default()
    })
}
