//! Compares one page for every subject whom a difference can reach, at every moment and in every session.

use std::borrow::Cow;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use arrayvec::ArrayVec;
use foldhash::{HashMap, HashSet};
use roaring::{MultiOps, RoaringBitmap};

use super::bits::Bits;
use super::page::Page;
use super::roster::{Assignment, Roster, of_grantor};
use super::topics::{Topic, Topics};
use super::{Condition, Direction, Finding};
use crate::model::Millis;
use crate::snapshot::index::NEVER;

/// No check takes more grantors than this: one for the object, one for the field, one for EditReadonlyFields.
const MAX_GRANTORS: usize = 3;
/// Up to this many assignments or sessions of one subject, trying each is quicker than choosing among them.
const FEW: usize = 32;

/// A [`Condition`] in numbers.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Scenario {
    from: Option<Millis>,
    /// Ascending.
    activated: ArrayVec<u32, MAX_GRANTORS>,
}

/// The grants that are held on the old side and on the new.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Held {
    before: Bits,
    after: Bits,
}

impl Held {
    fn with(self, more: Self) -> Self {
        Self {
            before: self.before | more.before,
            after: self.after | more.after,
        }
    }
}

/// The answers that differ.
#[derive(Clone, Copy, Default)]
struct Difference {
    gained: Bits,
    lost: Bits,
}

/// One subject, with at least those of its assignments that bear on the page.
struct Subject<'a> {
    number: u32,
    /// The user's slot on each side, which gates ask for.
    old_slot: Option<u32>,
    new_slot: Option<u32>,
    before: Cow<'a, [Assignment]>,
    after: Cow<'a, [Assignment]>,
}

/// Subjects with the same key make one finding.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
struct FindingKey {
    direction: Direction,
    scenario: Scenario,
    through: Option<u32>,
    bits: Bits,
}

struct Comparison<'a> {
    roster: &'a Roster<'a>,
    old: Page<'a>,
    new: Page<'a>,
    /// What takes no grantor.
    free: Held,
    /// The grantors that give anything of the page on either side, in ascending order, with what they give.
    givers: Vec<(u32, Held)>,
    /// For each grantor, its position in `givers` plus one, or zero.
    positions: Vec<u32>,
    decides_alike: bool,
    found: HashMap<FindingKey, Vec<u32>>,
}

pub fn findings(roster: &Roster<'_>, topics: &Topics, scope: &RoaringBitmap) -> Vec<Finding> {
    // Where the two sides share these records, only those whose assignments differ can gain or lose.
    let is_untouched = roster.is_aligned && topics.are_untouched(roster.snapshots());
    let mut findings = Vec::new();
    if is_untouched
        && roster
            .sides
            .iter()
            .all(|side| side.of_reassigned.all().is_empty())
    {
        return findings;
    }
    for topic in topics.pages(roster.snapshots()) {
        let mut comparison = Comparison::new(roster, &topic, is_untouched);
        for subject in comparison.suspects(scope) {
            comparison.compare(subject);
        }
        findings.extend(comparison.finish(Arc::new(topic)));
    }
    findings
}

impl<'a> Comparison<'a> {
    fn new(roster: &'a Roster<'a>, topic: &Topic, is_untouched: bool) -> Self {
        let [old_side, new_side] = &roster.sides;
        let old = Page::new(old_side.snapshot, topic);
        let new = Page::new(new_side.snapshot, topic);
        let mut givers = HashMap::<u32, Held>::default();
        for (is_old, side, page) in [(true, old_side, &old), (false, new_side, &new)] {
            let shortlist = if is_untouched {
                &side.of_reassigned
            } else {
                &side.assigned
            };
            for (id, bits) in page.givers(shortlist) {
                let Some(number) = side.numbers.get(&id) else {
                    continue;
                };
                let held = givers.entry(*number).or_default();
                if is_old {
                    held.before = bits;
                } else {
                    held.after = bits;
                }
            }
        }
        let mut givers: Vec<_> = givers.into_iter().collect();
        givers.sort_unstable_by_key(|(number, _)| *number);
        let mut positions = vec![0; givers.last().map_or(0, |(last, _)| *last as usize + 1)];
        for (position, (number, _)) in (1..).zip(&givers) {
            if let Some(place) = positions.get_mut(*number as usize) {
                *place = position;
            }
        }
        Self {
            roster,
            free: Held {
                before: old.free(roster.of_sets),
                after: new.free(roster.of_sets),
            },
            decides_alike: old.decides_as(&new) && (roster.has_same_gates || !old.has_gates()),
            old,
            new,
            givers,
            positions,
            found: HashMap::default(),
        }
    }

    #[inline]
    fn given(&self, grantor: u32) -> Held {
        let position = self.positions.get(grantor as usize).copied().unwrap_or(0);
        match self.givers.get((position as usize).wrapping_sub(1)) {
            Some((_, held)) => *held,
            None => Held::default(),
        }
    }

    /// The subjects for whom anything that the page turns on differs.
    fn suspects(&self, scope: &RoaringBitmap) -> RoaringBitmap {
        if !self.decides_alike || self.free.before != self.free.after {
            return scope.clone();
        }
        let reached = self.givers.iter().filter_map(|(number, given)| {
            let grantor = self.roster.grantor(*number)?;
            Some(if given.before == given.after {
                &grantor.reassigned
            } else {
                &grantor.subjects
            })
        });
        reached.union() & scope
    }

    /// Of thousands of assignments, few bear on any one page.
    #[inline]
    fn relevant(&self, assignments: &'a [Assignment]) -> Cow<'a, [Assignment]> {
        if assignments.len() <= FEW.max(self.givers.len()) {
            return assignments.into();
        }
        let givers = self.givers.iter();
        givers
            .flat_map(|(number, _)| of_grantor(assignments, *number))
            .copied()
            .collect()
    }

    fn compare(&mut self, number: u32) {
        let [old, new] = &self.roster.sides;
        let [old_slot, new_slot] = self
            .roster
            .slots
            .get(number as usize)
            .copied()
            .unwrap_or_default();
        let subject = Subject {
            number,
            old_slot,
            new_slot,
            before: self.relevant(old.assignments.of(number)),
            after: self.relevant(new.assignments.of(number)),
        };
        let mut held = self.free;
        let mut is_conditional = false;
        let has_condition =
            |assignment: &Assignment| assignment.session_based | (assignment.expiry != NEVER);
        for assignment in subject.before.iter() {
            let given = self.given(assignment.grantor).before;
            is_conditional |= has_condition(assignment) & !given.is_empty();
            held.before = held.before | given;
        }
        for assignment in subject.after.iter() {
            let given = self.given(assignment.grantor).after;
            is_conditional |= has_condition(assignment) & !given.is_empty();
            held.after = held.after | given;
        }
        if is_conditional || self.gate_expiries(&subject).next().is_some() {
            self.compare_in_each_scenario(&subject);
        } else {
            self.record(&subject, &Scenario::default(), held, Difference::default());
        }
    }

    /// The moments still to come at which a gate stops admitting the subject.
    #[inline]
    fn gate_expiries(&self, subject: &Subject<'_>) -> impl Iterator<Item = Millis> {
        let before = self.old.gate_expiries(subject.old_slot);
        let after = self.new.gate_expiries(subject.new_slot);
        before
            .chain(after)
            .filter(|end| *end != NEVER && *end > self.roster.now)
    }

    /// Each of the subject's assignments that gives anything of the page, with what it gives on its side.
    fn grants(&self, subject: &Subject<'_>) -> Vec<(Assignment, Held)> {
        let mut grants = Vec::new();
        for assignment in subject.before.iter() {
            let before = self.given(assignment.grantor).before;
            grants.push((
                *assignment,
                Held {
                    before,
                    ..Held::default()
                },
            ));
        }
        for assignment in subject.after.iter() {
            let after = self.given(assignment.grantor).after;
            grants.push((
                *assignment,
                Held {
                    after,
                    ..Held::default()
                },
            ));
        }
        grants.retain(|(_, given)| *given != Held::default());
        grants
    }

    /// Tries the present and the moment of each expiry.
    fn compare_in_each_scenario(&mut self, subject: &Subject<'_>) {
        let grants = self.grants(subject);
        let mut moments = vec![None];
        let expiries = grants.iter().map(|(assignment, _)| assignment.expiry);
        moments.extend(expiries.filter(|expiry| *expiry != NEVER).map(Some));
        moments.extend(self.gate_expiries(subject).map(Some));
        moments.sort_unstable();
        moments.dedup();

        let mut reported = Vec::new();
        for from in moments {
            let mut held = self.free;
            let mut sessions = BTreeMap::<u32, Held>::new();
            for (assignment, given) in &grants {
                if from.is_some_and(|from| from >= assignment.expiry) {
                    continue;
                }
                let total = match self.activation(assignment) {
                    Some(session) => sessions.entry(session).or_default(),
                    None => &mut held,
                };
                *total = total.with(*given);
            }
            let sessions: Vec<_> = sessions.into_iter().collect();
            self.compare_in_each_session(subject, from, held, &sessions, &mut reported);
        }
    }

    /// Tries nothing activated, then each session, then pairs and triples. Grants only add up, so whatever shows
    /// with many sets activated also shows with the few that it takes. A difference is reported for the simplest
    /// scenario alone.
    fn compare_in_each_session(
        &mut self,
        subject: &Subject<'_>,
        from: Option<Millis>,
        unactivated: Held,
        sessions: &[(u32, Held)],
        reported: &mut Vec<(Scenario, Difference)>,
    ) {
        let max_activated = if self.old.is_of_fields() || self.new.is_of_fields() {
            MAX_GRANTORS
        } else {
            1
        };
        let combinable = distinct_if_many(sessions);
        let plain = Scenario {
            from,
            activated: ArrayVec::new(),
        };
        let mut queue = VecDeque::from([(unactivated, plain)]);
        while let Some((held, scenario)) = queue.pop_front() {
            let mut known = Difference::default();
            for (simpler, difference) in reported.iter() {
                if simpler
                    .activated
                    .iter()
                    .all(|one| scenario.activated.contains(one))
                {
                    known.gained = known.gained | difference.gained;
                    known.lost = known.lost | difference.lost;
                }
            }
            let difference = self.record(subject, &scenario, held, known);
            if !(difference.gained | difference.lost).is_empty() {
                reported.push((scenario.clone(), difference));
            }
            let last = scenario.activated.last();
            let candidates = match last {
                None => sessions,
                Some(_) if scenario.activated.len() == max_activated => continue,
                Some(last) if combinable.iter().any(|(session, _)| session == last) => &combinable,
                Some(_) => continue,
            };
            for (session, given) in candidates {
                if last < Some(session) && held.with(*given) != held {
                    let mut wider = scenario.clone();
                    wider.activated.push(*session);
                    queue.push_back((held.with(*given), wider));
                }
            }
        }
    }

    /// What a session must activate for the assignment to count.
    fn activation(&self, assignment: &Assignment) -> Option<u32> {
        if !assignment.session_based {
            return None;
        }
        Some(self.roster.grantor(assignment.grantor)?.activation)
    }

    fn counts(&self, assignment: &Assignment, scenario: &Scenario) -> bool {
        let is_unexpired = scenario.from.is_none_or(|from| from < assignment.expiry);
        let needed = self.activation(assignment);
        is_unexpired && needed.is_none_or(|needed| scenario.activated.contains(&needed))
    }

    /// Notes and returns what is gained and lost, apart from what is `known` already.
    #[inline]
    fn record(
        &mut self,
        subject: &Subject<'_>,
        scenario: &Scenario,
        held: Held,
        known: Difference,
    ) -> Difference {
        if held.before == held.after && self.decides_alike {
            return Difference::default();
        }
        let moment = scenario.from.unwrap_or(self.roster.now);
        let could = self.old.answers(held.before, subject.old_slot, moment);
        let can = self.new.answers(held.after, subject.new_slot, moment);
        let gained = can - could - known.gained;
        let lost = could - can - known.lost;
        self.attribute(subject, scenario, Direction::Gain, gained, held);
        self.attribute(subject, scenario, Direction::Loss, lost, held);
        Difference { gained, lost }
    }

    /// Finds the grantor behind each of the `unexplained` answers. It takes away, grantor by grantor, the grants
    /// that only the side with more access has, and sees which answers go with them.
    fn attribute(
        &mut self,
        subject: &Subject<'_>,
        scenario: &Scenario,
        direction: Direction,
        mut unexplained: Bits,
        held: Held,
    ) {
        let is_gain = direction == Direction::Gain;
        let page = if is_gain { &self.new } else { &self.old };
        let assignments = if is_gain {
            &subject.after
        } else {
            &subject.before
        };
        let mut richer = if is_gain { held.after } else { held.before };
        let poorer = if is_gain { held.before } else { held.after };
        let slot = if is_gain {
            subject.new_slot
        } else {
            subject.old_slot
        };
        let moment = scenario.from.unwrap_or(self.roster.now);
        let key = |through, bits| FindingKey {
            direction,
            scenario: scenario.clone(),
            through,
            bits,
        };
        for assignment in assignments.iter() {
            if unexplained.is_empty() {
                return;
            }
            let given = self.given(assignment.grantor);
            let given = if is_gain { given.after } else { given.before };
            let its_own = (given & richer) - poorer;
            if its_own.is_empty() || !self.counts(assignment, scenario) {
                continue;
            }
            richer = richer - its_own;
            let explained = unexplained - page.answers(richer, slot, moment);
            if !explained.is_empty() {
                self.found
                    .entry(key(Some(assignment.grantor), explained))
                    .or_default()
                    .push(subject.number);
                unexplained = unexplained - explained;
            }
        }
        if !unexplained.is_empty() {
            self.found
                .entry(key(None, unexplained))
                .or_default()
                .push(subject.number);
        }
    }

    fn finish(self, topic: Arc<Topic>) -> Vec<Finding> {
        let named = |number| Some(self.roster.grantor(number)?.named.clone());
        let mut found: Vec<_> = self.found.into_iter().collect();
        found.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
        let mut findings = Vec::new();
        for (key, subjects) in found {
            let activated = key.scenario.activated.into_iter().filter_map(named);
            findings.push(Finding {
                direction: key.direction,
                condition: Condition {
                    from: key.scenario.from,
                    activated: activated.map(|named| named.name).collect(),
                },
                through: key.through.and_then(named),
                subjects: RoaringBitmap::from_iter(subjects),
                topic: topic.clone(),
                bits: key.bits,
            });
        }
        findings
    }
}

/// Sessions that give the same are alike in every combination, so among many the first stands for the rest.
fn distinct_if_many(sessions: &[(u32, Held)]) -> Cow<'_, [(u32, Held)]> {
    if sessions.len() <= FEW {
        return sessions.into();
    }
    let mut seen = HashSet::default();
    sessions
        .iter()
        .filter(|(_, given)| seen.insert(*given))
        .copied()
        .collect()
}
