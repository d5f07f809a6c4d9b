//! One table's rows, in slices by a range of ids, so that a change costs a search and one slice.

use std::ops::Range;
use std::time::Instant;

use super::facts::Facts;
use super::fetch::fetch;
use super::kinds::SliceKey;
use super::mark::{self, Mark};
use super::pace::{Pace, polls_per_unwatched_read};
use super::plan::Plan;
use super::rows::Rows;
use crate::format::LoadError;
use crate::model::{Id, Kind, Millis};
use crate::salesforce::client::Record;
use crate::salesforce::client::{Client, QUERIES_PER_CALL, text};
use crate::salesforce::error::Result;

/// The size that slices are cut to. One is cut again when it has grown to twice that.
const SLICE_ROWS: u64 = 5_000;
const MAX_SLICES: usize = 20_000;
/// A table that cannot be sliced is read at each change only while that takes no more calls than this.
const MAX_CALLS_PER_CHANGE: u64 = 25;
/// After this many reads that only the stamps of made-up rows had asked for, stamps are ignored.
const MAX_FALSE_ALARMS: u8 = 3;
const MAX_FRUITLESS_SEARCHES: u8 = 2;

/// What reading a table needs besides the table.
pub struct Reading<'a> {
    pub client: &'a mut Client,
    pub facts: &'a mut Facts,
    pub pace: Pace,
}

pub struct Slices {
    pub plan: Plan,
    slices: Vec<Slice>,
    /// `None` where the table is never cut.
    key: Option<SliceKey>,
    /// False while the org refuses the table's probe.
    can_count: bool,
    /// When to probe every slice, for an update that a later stamp in another slice hides.
    review: Option<Instant>,
    /// How many searches in a row found no slice to explain the table's mark.
    fruitless_searches: u8,
    false_alarms: u8,
}

/// A row that the importer refuses.
pub struct Rejected {
    pub record: Record,
    pub reason: LoadError,
}

#[derive(Default)]
pub struct Slice {
    /// The lowest key. The first slice has none.
    start: Option<Id>,
    pub rows: Rows,
    /// The rows that could not be loaded. `None` until a failed load has asked for them.
    pub rejected: Option<Vec<Rejected>>,
    pub is_short: bool,
    /// What the org said before the rows were read, so that any later change shows. `None` matches nothing.
    mark: Option<Mark>,
    /// When to read it again although no probe asks for that. `None` until it is read.
    due: Option<Instant>,
    /// Of the rows as they came, the rejected ones included.
    digest: u128,
    latest_made_up: Option<Millis>,
    /// What reading it cost.
    calls: u64,
}

impl Slices {
    pub fn new(plan: Plan) -> Self {
        Self {
            key: plan.source.key,
            plan,
            slices: vec![Slice::default()],
            can_count: true,
            review: None,
            fruitless_searches: 0,
            false_alarms: 0,
        }
    }

    pub fn all(&self) -> &[Slice] {
        &self.slices
    }

    pub fn all_mut(&mut self) -> &mut [Slice] {
        &mut self.slices
    }

    pub fn are_all_read(&self) -> bool {
        self.slices.iter().all(|slice| slice.due.is_some())
    }

    pub fn digest(&self) -> u128 {
        let digests = self.slices.iter().map(|slice| slice.digest);
        digests.fold(0, u128::wrapping_add)
    }

    fn calls(&self) -> u64 {
        self.slices.iter().map(|slice| slice.calls).sum()
    }

    fn latest_made_up(&self) -> Option<Millis> {
        let slices = self.slices.iter();
        slices.filter_map(|slice| slice.latest_made_up).max()
    }

    fn trusts_stamps(&self) -> bool {
        self.plan.stamp.is_some() && self.false_alarms < MAX_FALSE_ALARMS
    }

    /// Gives the stamps another chance, since the org may have had a reason to move them.
    pub fn forget_false_alarms(&mut self) {
        self.false_alarms = 0;
    }

    fn has_stopped_slicing(&self) -> bool {
        self.key.is_none() && self.plan.source.key.is_some()
    }

    /// Whether a change is searched for as soon as a probe shows it.
    pub fn follows_probes(&self) -> bool {
        self.can_count && !(self.has_stopped_slicing() && self.calls() > MAX_CALLS_PER_CHANGE)
    }

    /// Whether probes find every kind of change. Otherwise the table is read again and again, at a pace.
    pub fn is_watched(&self) -> bool {
        self.follows_probes() && self.trusts_stamps()
    }

    /// Why the table is read at a pace, and how often.
    pub fn caveat(&self) -> Option<String> {
        let kind = self.plan.source.kind;
        let cause = if !self.can_count {
            format!("the org cannot count {kind}")
        } else if !self.follows_probes() {
            format!("the org cannot count {kind} by ranges of ids")
        } else if !self.trusts_stamps() {
            format!("the stamps of {kind} do not show its changes")
        } else if self.has_stopped_slicing() {
            return Some(format!(
                "the org cannot count {kind} by ranges of ids, so each change reads all of it"
            ));
        } else {
            return None;
        };
        Some(match polls_per_unwatched_read(self.calls()) {
            1 => format!("{cause}, so each poll reads all rows"),
            polls => format!(
                "{cause}, so all rows are read every {polls} polls, and a revoke may wait that long"
            ),
        })
    }

    /// Whether a change may take more than a poll to be seen.
    pub fn is_slow(&self) -> bool {
        !self.is_watched() && polls_per_unwatched_read(self.calls()) > 1
    }

    pub fn can_count(&self) -> bool {
        self.can_count
    }

    pub fn set_can_count(&mut self, can_count: bool, pace: Pace) {
        self.can_count = can_count;
        self.advance_unwatched_reads(pace);
    }

    /// A table that probes have stopped watching must not wait for its refresh.
    fn advance_unwatched_reads(&mut self, pace: Pace) {
        if !self.is_watched() {
            let latest = pace.next_unwatched_read(self.calls());
            for slice in &mut self.slices {
                slice.due = slice.due.map(|due| due.min(latest));
            }
        }
    }

    /// The slice that is due first, and when.
    pub fn next_due(&self) -> Option<(Instant, usize)> {
        let slices = self.slices.iter().enumerate();
        let dues = slices.filter_map(|(index, slice)| Some((slice.due?, index)));
        dues.min()
    }

    /// Reads the slices that are due or were never read. Says whether any row changed.
    pub fn read_due(&mut self, reading: &mut Reading<'_>) -> Result<bool> {
        let before = self.digest();
        let now = Instant::now();
        for index in 0..self.slices.len() {
            let due = self.slices.get(index).and_then(|slice| slice.due);
            if due.is_none_or(|due| due <= now) {
                self.refresh(reading, index)?;
            }
        }
        Ok(self.digest() != before)
    }

    pub fn matches(&self, mark: Mark) -> bool {
        self.mark_of(0..self.slices.len()) == Some(mark)
    }

    fn mark_of(&self, slices: Range<usize>) -> Option<Mark> {
        let mut sum = Mark::default();
        for slice in self.slices.get(slices)? {
            sum = sum.plus(slice.mark?);
        }
        if !self.trusts_stamps() {
            sum.latest = None;
        }
        Some(sum)
    }

    /// Reads the slices that explain why the whole table's mark is now `mark`. Says whether the
    /// table may have changed: it has not where the rows that were read are those that were held.
    pub fn catch_up(&mut self, reading: &mut Reading<'_>, mark: Mark) -> Result<bool> {
        let matched = self.matches(mark);
        let digest = self.digest();
        let latest_made_up = self.latest_made_up();
        let is_review = self.review.is_some_and(|review| review <= Instant::now());
        let has_read = match self.search(reading, mark, is_review) {
            Err(error) if error.rejects_query() && self.refuses_only_ranges(reading)? => {
                self.stop_slicing(reading, mark)?
            }
            Ok(false) if !matched && self.fruitless_searches >= MAX_FRUITLESS_SEARCHES => {
                self.stop_slicing(reading, mark)?
            }
            result => result?,
        };
        let is_fruitless = !has_read && !matched;
        self.fruitless_searches = match is_fruitless {
            true => self.fruitless_searches.saturating_add(1),
            false => 0,
        };
        if is_review || self.review.is_none() {
            self.review = mark.may_hide_updates().then(|| reading.pace.second_look());
        }
        let has_changed = self.digest() != digest;
        if !has_changed && self.latest_made_up() != latest_made_up {
            self.false_alarms = self.false_alarms.saturating_add(1);
            self.advance_unwatched_reads(reading.pace);
        }
        Ok(has_changed || is_fruitless)
    }

    /// Says whether it read any slice.
    fn search(&mut self, reading: &mut Reading<'_>, mark: Mark, is_review: bool) -> Result<bool> {
        // The last suspect comes first, so that cutting a slice moves none that is still on the stack.
        let mut suspects = vec![(0..self.slices.len(), mark)];
        let mut has_read = false;
        while let Some((slices, mark)) = suspects.pop() {
            let differs = self.mark_of(slices.clone()) != Some(mark);
            if slices.len() > 1 && (differs || is_review) {
                let parts = divided(slices);
                let probes: Vec<_> = parts
                    .iter()
                    .map(|part| self.probe_of(part.clone()))
                    .collect();
                let marks = mark::probe_all(reading.client, &probes)?;
                suspects.extend(parts.into_iter().zip(marks));
            } else if differs {
                let pieces = self.cut(reading.client, slices.start, mark.count)?;
                if pieces > 1 {
                    suspects.push((slices.start..slices.start + pieces, mark));
                } else {
                    self.read(reading, slices.start, Some(mark))?;
                    has_read = true;
                }
            }
        }
        Ok(has_read)
    }

    /// Tells a refused range from a type or a column that is gone, and from a refusal that has passed.
    fn refuses_only_ranges(&self, reading: &mut Reading<'_>) -> Result<bool> {
        if self.slices.len() == 1 {
            return Ok(false);
        }
        let marks = mark::probe(reading.client, &[self.probe(), self.probe_of(0..1)])?;
        Ok(matches!(marks.as_slice(), [Ok(_), Err(error)] if error.rejects_query()))
    }

    fn stop_slicing(&mut self, reading: &mut Reading<'_>, mark: Mark) -> Result<bool> {
        self.key = None;
        self.slices = vec![Slice::default()];
        self.read(reading, 0, Some(mark))?;
        Ok(true)
    }

    /// The query for the whole table's mark.
    pub fn probe(&self) -> String {
        self.probe_of(0..self.slices.len())
    }

    fn probe_of(&self, slices: Range<usize>) -> String {
        let range = self.range_of(slices);
        self.plan.probe(range.as_deref(), self.trusts_stamps())
    }

    fn range_of(&self, slices: Range<usize>) -> Option<String> {
        let (column, _) = self.key?;
        self.within(column, slices)
    }

    /// The condition that `column` is in the range of these slices. The whole table has none.
    fn within(&self, column: &str, slices: Range<usize>) -> Option<String> {
        let start_of = |index: usize| self.slices.get(index)?.start.as_ref();
        match (start_of(slices.start), start_of(slices.end)) {
            (Some(low), Some(high)) => Some(format!("{column} >= '{low}' AND {column} < '{high}'")),
            (Some(low), None) => Some(format!("{column} >= '{low}'")),
            (None, Some(high)) => Some(format!("{column} < '{high}'")),
            (None, None) => None,
        }
    }

    /// Cuts a slice of `count` rows if that is too many, at ids that the org puts in order. Returns its pieces.
    fn cut(&mut self, client: &mut Client, index: usize, count: u64) -> Result<usize> {
        let Some((_, owner)) = self.key else {
            return Ok(1);
        };
        if count <= 2 * SLICE_ROWS || self.slices.len() >= MAX_SLICES {
            return Ok(1);
        }
        let soql = match self.within("Id", index..index + 1) {
            Some(range) => format!("SELECT Id FROM {owner} WHERE {range} ORDER BY Id"),
            None => format!("SELECT Id FROM {owner} ORDER BY Id"),
        };
        let mut ids = Vec::new();
        client.query(&soql, |record| {
            ids.extend(Id::salesforce(text(&record, "Id")));
            Ok(())
        })?;
        let wanted = (count.div_ceil(SLICE_ROWS) as usize).min(MAX_SLICES);
        let step = ids.len().div_ceil(wanted).max(1);
        let mut starts = vec![self.slices.get(index).and_then(|slice| slice.start.clone())];
        starts.extend(ids.into_iter().step_by(step).skip(1).map(Some));
        let pieces = starts.len();
        let unread = starts.into_iter().map(|start| Slice {
            start,
            ..Slice::default()
        });
        self.slices.splice(index..=index, unread);
        Ok(pieces)
    }

    /// Reads a slice although its mark has not changed.
    pub fn refresh(&mut self, reading: &mut Reading<'_>, index: usize) -> Result<()> {
        // If the read fails, the slice is left without a mark, so that the next probe asks for it.
        let mark = self
            .slices
            .get_mut(index)
            .and_then(|slice| slice.mark.take());
        self.read(reading, index, mark)
    }

    fn read(&mut self, reading: &mut Reading<'_>, index: usize, mark: Option<Mark>) -> Result<()> {
        let range = self.range_of(index..index + 1);
        let mut due = reading.pace.next_refresh();
        let may_hide_updates = mark.is_some_and(Mark::may_hide_updates);
        let calls = reading.client.calls();
        let fetched = fetch(reading.client, &self.plan, range.as_deref(), reading.facts)?;
        // Where the org's own count agrees with what came, only the announced total was wrong.
        // Logins get no such benefit of the doubt, since a missing one is a missed freeze.
        let count_agrees = mark.is_some_and(|mark| mark.count == fetched.count)
            && self.plan.source.kind != Kind::UserLogin;
        let is_short = fetched.is_short && !count_agrees;
        if may_hide_updates || is_short {
            due = due.min(reading.pace.second_look());
        }
        // A row that came after the mark could be deleted again, which would bring the old mark back.
        let mark = mark.filter(|mark| fetched.latest <= mark.latest || !self.trusts_stamps());
        if let Some(slice) = self.slices.get_mut(index) {
            *slice = Slice {
                start: slice.start.take(),
                digest: fetched.rows.digest,
                rows: fetched.rows,
                rejected: None,
                is_short,
                mark,
                due: Some(due),
                latest_made_up: fetched.latest_made_up,
                calls: reading.client.calls() - calls,
            };
        }
        self.advance_unwatched_reads(reading.pace);
        Ok(())
    }
}

/// At most as many parts as one call can probe, sized so that their own parts fill calls too.
fn divided(slices: Range<usize>) -> Vec<Range<usize>> {
    let size = QUERIES_PER_CALL.pow((slices.len() - 1).ilog(QUERIES_PER_CALL));
    let starts = slices.clone().step_by(size);
    starts
        .map(|start| start..slices.end.min(start + size))
        .collect()
}
