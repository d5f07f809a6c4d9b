//! One table's rows, in slices by a range of ids, so that a change costs a search and one slice.

use std::ops::Range;
use std::time::Instant;

use super::Pace;
use super::facts::Facts;
use super::fetch::{fetch, text};
use super::mark::{self, Mark};
use super::plan::Plan;
use super::rows::Rows;
use crate::model::{Id, Kind};
use crate::salesforce::client::{Client, QUERIES_PER_CALL};
use crate::salesforce::error::{Error, Result};

/// The size that slices are cut to. One is cut again when it has grown to twice that.
const SLICE_ROWS: u64 = 5_000;
const MAX_SLICES: usize = 20_000;

/// What reading a table needs besides the table.
pub struct Reading<'a> {
    pub client: &'a mut Client,
    pub facts: &'a mut Facts,
    pub pace: Pace,
}

pub struct Table {
    pub plan: Plan,
    slices: Vec<Slice>,
    /// The column that slices are ranges of, and the type whose ids it holds. A user's assignments, and a
    /// set's rows, are always in one slice, and so are read at one moment.
    key: Option<(&'static str, Kind)>,
    /// When to probe every slice, for an update that a later stamp in another slice hides.
    review: Option<Instant>,
    /// How many searches in a row found no slice to explain the table's mark.
    fruitless: u8,
}

#[derive(Default)]
struct Slice {
    /// The lowest key. The first slice has none.
    start: Option<Id>,
    rows: Rows,
    /// What the org said before the rows were read, so that any later change shows. `None` matches nothing.
    mark: Option<Mark>,
    /// When to read it again although no probe asks for that. `None` until it is read.
    due: Option<Instant>,
}

impl Table {
    pub fn new(plan: Plan) -> Self {
        let key = match plan.kind {
            Kind::User => Some(("Id", Kind::User)),
            Kind::PermissionSetAssignment | Kind::PermissionSetLicenseAssign => {
                Some(("AssigneeId", Kind::User))
            }
            Kind::ObjectPermissions | Kind::FieldPermissions | Kind::SetupEntityAccess => {
                Some(("ParentId", Kind::PermissionSet))
            }
            _ => None,
        };
        Self {
            plan,
            slices: vec![Slice::default()],
            key,
            review: None,
            fruitless: 0,
        }
    }

    pub fn rows(&self) -> Vec<&Rows> {
        self.slices.iter().map(|slice| &slice.rows).collect()
    }

    /// The slice that is due first, and when.
    pub fn next_due(&self) -> Option<(Instant, usize)> {
        self.slices
            .iter()
            .enumerate()
            .filter_map(|(index, slice)| Some((slice.due?, index)))
            .min()
    }

    pub fn matches(&self, mark: Mark) -> bool {
        self.mark_of(0..self.slices.len()) == Some(mark)
    }

    fn mark_of(&self, slices: Range<usize>) -> Option<Mark> {
        self.slices
            .get(slices)?
            .iter()
            .try_fold(Mark::default(), |sum, slice| Some(sum.plus(slice.mark?)))
    }

    /// Reads the slices that explain why the whole table's mark is now `mark`. Says whether it read any.
    pub fn catch_up(&mut self, reading: &mut Reading<'_>, mark: Mark) -> Result<bool> {
        let (now, matched) = (Instant::now(), self.matches(mark));
        let is_review = self.review.is_some_and(|review| review <= now);
        let has_read = match self.search(reading, mark, is_review) {
            Err(Error::Refused(refusal))
                if refusal.rejects_query()
                    && self.slices.len() > 1
                    && self.refuses_only_ranges(reading)? =>
            {
                self.stop_slicing(reading, mark)?
            }
            Ok(false) if !matched && self.fruitless >= 2 => self.stop_slicing(reading, mark)?,
            result => result?,
        };
        self.fruitless = if has_read || matched {
            0
        } else {
            self.fruitless.saturating_add(1)
        };
        if is_review || self.review.is_none() {
            self.review = mark.may_hide_updates().then(|| reading.pace.second_look());
        }
        Ok(has_read)
    }

    fn search(&mut self, reading: &mut Reading<'_>, mark: Mark, is_review: bool) -> Result<bool> {
        // The last suspect comes first, so that cutting a slice moves none that is still on the stack.
        let (mut suspects, mut has_read) = (vec![(0..self.slices.len(), mark)], false);
        while let Some((slices, mark)) = suspects.pop() {
            let differs = self.mark_of(slices.clone()) != Some(mark);
            if slices.len() > 1 && (differs || is_review) {
                let parts = divided(slices);
                let probes: Vec<_> = parts.iter().map(|part| self.probe(part.clone())).collect();
                suspects.extend(
                    parts
                        .into_iter()
                        .zip(mark::probe_all(reading.client, &probes)?),
                );
            } else if differs {
                match self.cut(reading.client, slices.start, mark.count)? {
                    1 => self
                        .read(reading, slices.start, Some(mark))
                        .map(|()| has_read = true)?,
                    pieces => suspects.push((slices.start..slices.start + pieces, mark)),
                }
            }
        }
        Ok(has_read)
    }

    /// Tells a refused range from a type or a column that is gone.
    fn refuses_only_ranges(&self, reading: &mut Reading<'_>) -> Result<bool> {
        let marks = mark::probe(
            reading.client,
            &[self.probe(0..self.slices.len()), self.probe(0..1)],
        )?;
        Ok(matches!(marks.as_slice(), [Ok(_), Err(_)]))
    }

    fn stop_slicing(&mut self, reading: &mut Reading<'_>, mark: Mark) -> Result<bool> {
        tracing::warn!(
            "the org cannot count {} by ranges of ids, so each change reads all of it",
            self.plan.kind
        );
        (self.key, self.slices) = (None, vec![Slice::default()]);
        self.read(reading, 0, Some(mark)).map(|()| true)
    }

    fn probe(&self, slices: Range<usize>) -> String {
        self.plan.probe(
            self.key
                .and_then(|(column, _)| self.within(column, slices))
                .as_deref(),
        )
    }

    /// The condition that `column` is in the range of these slices. The whole table has none.
    fn within(&self, column: &str, slices: Range<usize>) -> Option<String> {
        let bound = |index: usize, sign| {
            Some(format!(
                "{column} {sign} '{}'",
                self.slices.get(index)?.start.as_ref()?
            ))
        };
        bound(slices.start, ">=")
            .into_iter()
            .chain(bound(slices.end, "<"))
            .reduce(|a, b| format!("{a} AND {b}"))
    }

    /// Cuts a slice of `count` rows if that is too many, at ids that the org puts in order. Returns its pieces.
    fn cut(&mut self, client: &mut Client, index: usize, count: u64) -> Result<usize> {
        let is_too_large = count > 2 * SLICE_ROWS && self.slices.len() < MAX_SLICES;
        let Some((_, owner)) = self.key.filter(|_| is_too_large) else {
            return Ok(1);
        };
        let condition = self
            .within("Id", index..index + 1)
            .map(|range| format!(" WHERE {range}"))
            .unwrap_or_default();
        let mut ids = Vec::new();
        client.query(
            &format!("SELECT Id FROM {owner}{condition} ORDER BY Id"),
            |record| {
                ids.extend(Id::salesforce(text(&record, "Id")));
                Ok(())
            },
        )?;
        let pieces = (count.div_ceil(SLICE_ROWS) as usize).min(MAX_SLICES);
        let step = ids.len().div_ceil(pieces).max(1);
        let later = ids.into_iter().step_by(step).skip(1).map(|id| Slice {
            start: Some(id),
            ..Slice::default()
        });
        let before = self.slices.len();
        self.slices.splice(index + 1..index + 1, later);
        if let Some(first) = self.slices.get_mut(index) {
            *first = Slice {
                start: first.start.take(),
                ..Slice::default()
            };
        }
        Ok(self.slices.len() - before + 1)
    }

    /// Reads a slice although its mark has not changed.
    pub fn refresh(&mut self, reading: &mut Reading<'_>, index: usize) -> Result<()> {
        self.read(
            reading,
            index,
            self.slices.get(index).and_then(|slice| slice.mark),
        )
    }

    fn read(&mut self, reading: &mut Reading<'_>, index: usize, mark: Option<Mark>) -> Result<()> {
        let condition = self
            .key
            .and_then(|(column, _)| self.within(column, index..index + 1));
        let may_hide_updates = mark.is_some_and(Mark::may_hide_updates);
        let fetched = fetch(
            reading.client,
            &self.plan,
            condition.as_deref(),
            reading.facts,
        )?;
        let Some(slice) = self.slices.get_mut(index) else {
            return Ok(());
        };
        let refresh = reading.pace.next_refresh();
        slice.due = Some(if may_hide_updates {
            refresh.min(reading.pace.second_look())
        } else {
            refresh
        });
        // A row that came after the mark could be deleted again, which would bring the old mark back.
        slice.mark = mark.filter(|mark| fetched.latest <= mark.latest);
        slice.rows = fetched.rows;
        Ok(())
    }
}

/// At most as many parts as one call can probe, sized so that their own parts fill calls too.
fn divided(slices: Range<usize>) -> Vec<Range<usize>> {
    let size = QUERIES_PER_CALL.pow((slices.len() - 1).ilog(QUERIES_PER_CALL));
    slices
        .clone()
        .step_by(size)
        .map(|start| start..slices.end.min(start + size))
        .collect()
}
