//! One org on one stream: what its caller needs next.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::OwnedSemaphorePermit;
use tonic::Status;

use super::Call;
use super::encoding::{self, Parts};
use crate::org::Org;
use crate::proto::v1::watch_response::Event;
use crate::proto::v1::{WatchChange, WatchCopy, WatchHeartbeat, WatchPosition, WatchSnapshot};
use crate::snapshot::{Mark, Snapshot};

const HEARTBEAT: Duration = Duration::from_secs(1);
/// Far more than the error with which a follower knows its own last contact.
const MARGIN: Duration = Duration::from_secs(2);
/// A caller that reads just fast enough to be kept must not hold a turn for good.
const TRANSFER_LIMIT: Duration = Duration::from_secs(600);

/// Whether this server has heard from its source since the call came, and so has all that the caller can have had.
pub fn outranks_caller(contact: Option<Instant>, call: &Call) -> bool {
    contact.is_some_and(|contact| contact > call.arrived + MARGIN)
}

/// The caller's copy of an org.
#[derive(Clone, Copy)]
pub struct Held {
    mark: Mark,
    contact: Option<Instant>,
    afresh: bool,
    /// It is known to lie on this server's way, so it goes wherever this server does.
    is_ours: bool,
}

impl Held {
    pub fn new(mark: Mark, copy: &WatchCopy, arrived: Instant) -> Result<Self, Status> {
        let age = copy.age.map(Duration::try_from).transpose();
        let age = age.map_err(|_| Status::invalid_argument("copies: an age is negative"))?;
        Ok(Self {
            mark,
            contact: age.and_then(|age| arrived.checked_sub(age)),
            afresh: copy.afresh,
            is_ours: false,
        })
    }

    /// False for the mere memory of an org that the caller has dropped.
    pub fn exists(&self) -> bool {
        self.mark.epoch != 0
    }

    fn ours(mark: Mark) -> Self {
        Self {
            mark,
            contact: None,
            afresh: false,
            is_ours: true,
        }
    }

    /// A server that is behind the copy either lags or was restored, and only its source can tell which.
    fn yields_to(&self, latest: Mark, contact: Option<Instant>, call: &Call) -> bool {
        let is_ahead = self.mark.epoch == latest.epoch && self.mark.revision > latest.revision;
        self.is_ours
            || if is_ahead {
                outranks_caller(contact, call)
            } else {
                contact >= self.contact
            }
    }
}

/// The stream's turn, and the server's.
type Turn = [Option<OwnedSemaphorePermit>; 2];

struct Transfer {
    mark: Mark,
    parts: Parts,
    has_begun: bool,
    deadline: Instant,
    _turn: Turn,
}

pub struct Feed {
    call: Arc<Call>,
    org: Arc<Org>,
    held: Option<Held>,
    transfer: Option<Box<Transfer>>,
    heartbeat_due: Instant,
    /// What the next heartbeat says, once the caller has got that far. Under steady writes it never has the very latest.
    vouched: Option<(Mark, Option<Instant>)>,
}

impl Feed {
    pub fn new(call: Arc<Call>, org: Arc<Org>, held: Option<Held>) -> Self {
        Self {
            heartbeat_due: call.arrived,
            call,
            org,
            held,
            transfer: None,
            vouched: None,
        }
    }

    pub async fn next(&mut self) -> Result<Event, Status> {
        let mut turn = None;
        loop {
            if let Some(part) = self.next_part()? {
                return Ok(Event::Snapshot(part));
            }
            let (contact, is_due) = (self.org.contact(), self.heartbeat_due <= Instant::now());
            let Some(snapshot) = self.org.snapshot() else {
                if is_due {
                    self.heartbeat_due = Instant::now() + HEARTBEAT;
                    return Ok(without_data(self.org.name()));
                }
                self.pause(None).await;
                continue;
            };
            let latest = self.call.hub.service.mark(&snapshot).await?;
            if is_due {
                self.vouched.get_or_insert((latest, contact));
            }
            let resumable = self.held.filter(|held| !held.afresh).map(|held| held.mark);
            if let Some((mark, contact)) = self.vouched.filter(|(mark, _)| resumable == Some(*mark))
            {
                self.held = Some(Held::ours(mark));
                return Ok(self.heartbeat(mark, contact, false));
            }
            if let Some(change) = resumable.and_then(|from| self.change(&snapshot, from)) {
                return Ok(Event::Change(change));
            }
            if resumable != Some(latest)
                && self
                    .held
                    .is_none_or(|held| held.yields_to(latest, contact, &self.call))
            {
                match turn.take() {
                    Some(turn) => self.begin_transfer(&snapshot, contact, turn),
                    // The org may move on meanwhile, so all is weighed again.
                    None => {
                        drop(snapshot);
                        turn = Some(self.take_turn().await);
                    }
                }
            } else if is_due {
                return Ok(self.heartbeat(latest, contact, resumable != Some(latest)));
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

    fn position(&self, mark: Mark) -> Option<WatchPosition> {
        Some(WatchPosition::of(self.org.name(), mark))
    }

    fn heartbeat(&mut self, mark: Mark, contact: Option<Instant>, withheld: bool) -> Event {
        let now = Instant::now();
        (self.heartbeat_due, self.vouched) = (now + HEARTBEAT, None);
        Event::Heartbeat(WatchHeartbeat {
            position: self.position(mark),
            withheld,
            age: contact.and_then(|contact| (now - contact).try_into().ok()),
            elapsed: (now - self.call.arrived).try_into().ok(),
            cut_off: self.org.is_cut_off(),
            takes_writes: self.org.source_takes_writes(),
        })
    }

    fn change(&mut self, snapshot: &Snapshot, from: Mark) -> Option<WatchChange> {
        let (edits, to) = snapshot.step_from(from)?;
        let change = encoding::change(self.call.encoding, &edits, snapshot.tables())?;
        self.held = Some(Held::ours(to));
        Some(WatchChange {
            position: self.position(to),
            latest_revision: snapshot.revision(),
            ..change
        })
    }

    fn take_turn(&self) -> impl Future<Output = Turn> + use<> {
        let (own, shared) = (self.call.transfer.clone(), self.call.hub.transfers.clone());
        async {
            [
                own.acquire_owned().await.ok(),
                shared.acquire_owned().await.ok(),
            ]
        }
    }

    fn begin_transfer(&mut self, snapshot: &Snapshot, contact: Option<Instant>, turn: Turn) {
        let (mark, parts) = (
            snapshot.mark(),
            encoding::parts(self.call.encoding, snapshot.tables()),
        );
        let deadline = Instant::now() + TRANSFER_LIMIT;
        self.transfer = Some(Box::new(Transfer {
            mark,
            parts,
            has_begun: false,
            deadline,
            _turn: turn,
        }));
        (self.held, self.vouched) = (Some(Held::ours(mark)), Some((mark, contact)));
        self.call.hub.snapshots.increment(1);
    }

    fn next_part(&mut self) -> Result<Option<WatchSnapshot>, Status> {
        let Some(transfer) = &mut self.transfer else {
            return Ok(None);
        };
        if transfer.deadline < Instant::now() {
            let limit = TRANSFER_LIMIT.as_secs();
            return Err(Status::deadline_exceeded(format!(
                "a snapshot was not read within {limit} seconds"
            )));
        }
        let (mark, first) = (
            transfer.mark,
            !std::mem::replace(&mut transfer.has_begun, true),
        );
        let part = transfer.parts.next().unwrap_or_else(|| WatchSnapshot {
            last: true,
            ..WatchSnapshot::default()
        });
        self.transfer.take_if(|_| part.last);
        Ok(Some(WatchSnapshot {
            position: self.position(mark),
            first,
            ..part
        }))
    }
}

/// The heartbeat of an org of which this server has no snapshot.
pub fn without_data(org: &str) -> Event {
    let position = Some(WatchPosition {
        org: org.to_owned(),
        ..WatchPosition::default()
    });
    Event::Heartbeat(WatchHeartbeat {
        position,
        withheld: true,
        ..WatchHeartbeat::default()
    })
}
