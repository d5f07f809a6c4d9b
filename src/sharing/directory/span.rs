//! Spans: the one way in which users and the targets of grants are described.
//!
//! A user is a few spans, such as the position of their role. A target is spans too, such as a
//! subtree of roles. A grant reaches a user if one span of each overlap.

use std::ops::Range;

/// What a span counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Axis {
    /// Slots of users.
    User,
    /// Slots of guests, for guest rules alone.
    Guest,
    /// Values of `UserType`.
    UserType,
    /// Positions of roles.
    Role,
    /// The same, but only a user whose role is internal has such a span.
    InternalRole,
    /// A target lists roles whose bosses it reaches. A user spans the roles below their own.
    AboveRole,
    /// Positions in the tree of managers.
    Reports,
    /// A target lists users whose managers it reaches. A user spans all who report to them.
    ManagersOf,
    /// Positions of territories.
    Territory,
    /// As `AboveRole`, for territories.
    AboveTerritory,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub axis: Axis,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(axis: Axis, range: Range<u32>) -> Self {
        Self {
            axis,
            start: range.start,
            end: range.end,
        }
    }

    pub fn point(axis: Axis, at: u32) -> Self {
        Self::new(axis, at..at + 1)
    }

    pub fn range(self) -> Range<u32> {
        self.start..self.end
    }

    /// Whether it reaches bosses, who count only where hierarchies are on.
    pub fn is_for_bosses(self) -> bool {
        matches!(self.axis, Axis::AboveRole | Axis::AboveTerritory)
    }

    /// Its start on one line that holds all axes, one after another.
    fn low(self) -> u64 {
        (self.axis as u64) << 32 | u64::from(self.start)
    }

    fn high(self) -> u64 {
        (self.axis as u64) << 32 | u64::from(self.end)
    }
}

/// Spans that are sorted, and neither overlap nor touch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SpanSet(Box<[Span]>);

impl SpanSet {
    pub fn new(mut spans: Vec<Span>) -> Self {
        spans.retain(|span| span.start < span.end);
        spans.sort_unstable();
        spans.dedup_by(|next, kept| {
            let touches = next.low() <= kept.high();
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
        Self(spans.into())
    }

    pub fn iter(&self) -> impl Iterator<Item = Span> {
        self.0.iter().copied()
    }

    pub fn overlaps(&self, other: Span) -> bool {
        let first = self.0.partition_point(|span| span.high() <= other.low());
        self.0
            .get(first)
            .is_some_and(|span| span.low() < other.high())
    }
}

struct Entry {
    low: u64,
    high: u64,
    /// The highest end among the entries of the slice that this one is the middle of.
    highest: u64,
    value: u32,
}

/// Finds the spans that overlap a given one: an interval tree, laid out as a sorted list.
pub struct SpanIndex(Vec<Entry>);

impl SpanIndex {
    pub fn new(spans: Vec<(Span, u32)>) -> Self {
        let entry = |(span, value): (Span, u32)| Entry {
            low: span.low(),
            high: span.high(),
            highest: 0,
            value,
        };
        let mut entries: Vec<Entry> = spans.into_iter().map(entry).collect();
        entries.sort_unstable_by_key(|entry| entry.low);
        record_highest(&mut entries);
        Self(entries)
    }

    /// Adds the value of each span that overlaps `span`.
    pub fn find(&self, span: Span, found: &mut Vec<u32>) {
        search(&self.0, span.low()..span.high(), found);
    }
}

fn record_highest(entries: &mut [Entry]) -> u64 {
    let (before, rest) = entries.split_at_mut(entries.len() / 2);
    let Some((middle, after)) = rest.split_first_mut() else {
        return 0;
    };
    let on_either_side = record_highest(before).max(record_highest(after));
    middle.highest = middle.high.max(on_either_side);
    middle.highest
}

fn search(mut entries: &[Entry], wanted: Range<u64>, found: &mut Vec<u32>) {
    loop {
        let (before, rest) = entries.split_at(entries.len() / 2);
        let Some((middle, after)) = rest.split_first() else {
            return;
        };
        if middle.highest <= wanted.start {
            return;
        }
        if middle.low >= wanted.end {
            entries = before;
            continue;
        }
        search(before, wanted.clone(), found);
        if middle.high > wanted.start {
            found.push(middle.value);
        }
        entries = after;
    }
}
