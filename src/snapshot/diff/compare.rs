//! Compares one page for every subject whom a difference can reach, at every moment and in every session.

use std::sync::Arc;

use arrayvec::ArrayVec;
use foldhash::HashMap;
use roaring::{MultiOps, RoaringBitmap};

use super::bits::Bits;
use super::page::Page;
use super::roster::{Assignment, NEVER, Roster};
use super::topics::{Topic, Topics};
use super::{Condition, Direction, Finding};
use crate::model::Millis;

/// No check takes more grantors than this: one for the object, one for the field, one for EditReadonlyFields.
const MOST_GRANTORS: usize = 3;

/// A [`Condition`] in numbers.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Scenario {
    from: Option<Millis>,
    /// Ascending.
    activated: ArrayVec<u32, MOST_GRANTORS>,
}

/// A page, and what each of one side's grantors gives of it.
struct Side<'a> {
    page: Page<'a>,
    free: Bits,
    given: Vec<Bits>,
    /// Each subject's slot on this side. Empty where the subjects are sets.
    slots: &'a [Option<u32>],
}

impl Side<'_> {
    #[inline]
    fn slot(&self, subject: u32) -> Option<u32> {
        self.slots.get(subject as usize).copied().flatten()
    }

    #[inline]
    fn answers(&self, held: Bits, subject: u32, moment: Millis) -> Bits {
        self.page.answers(held, self.slot(subject), moment)
    }

    #[inline]
    fn given(&self, grantor: u32) -> Bits {
        self.given
            .get(grantor as usize)
            .copied()
            .unwrap_or_default()
    }
}

struct Comparison<'a> {
    roster: &'a Roster<'a>,
    sides: [Side<'a>; 2],
    decides_alike: bool,
    found: HashMap<(Direction, Scenario, Option<u32>, Bits), Vec<u32>>,
}

pub fn findings(roster: &Roster<'_>, topics: &Topics, scope: &RoaringBitmap) -> Vec<Finding> {
    let is_untouched = roster.is_aligned && topics.are_untouched(roster.sides);
    if is_untouched && roster.of_the_moved.is_empty() {
        return Vec::new();
    }
    let grantors = if is_untouched {
        roster.of_the_moved.clone()
    } else {
        (0..roster.grantors.len() as u32).collect()
    };
    let of_page = |topic| {
        let mut comparison = Comparison::new(roster, &topic, &grantors);
        comparison
            .suspects(&grantors, scope)
            .iter()
            .for_each(|subject| comparison.compare(subject));
        comparison.finish(Arc::new(topic))
    };
    topics
        .pages(roster.sides)
        .into_iter()
        .flat_map(of_page)
        .collect()
}

impl<'a> Comparison<'a> {
    fn new(roster: &'a Roster<'a>, topic: &Topic, grantors: &[u32]) -> Self {
        let [old, new] = roster.sides;
        let sides = [(0, old), (1, new)].map(|(side, snapshot)| {
            let (page, mut given) = (
                Page::new(snapshot, topic),
                vec![Bits::default(); roster.grantors.len()],
            );
            for number in grantors {
                let grantor = roster
                    .grantor(*number)
                    .filter(|grantor| !grantor.subjects.is_empty());
                let id = grantor.and_then(|grantor| *grantor.ids.get(side)?);
                if let Some((id, given)) = id.zip(given.get_mut(*number as usize)) {
                    *given = page.given_by(id);
                }
            }
            Side {
                free: page.free(roster.of_sets),
                page,
                given,
                slots: roster.slots.get(side).map_or(&[], Vec::as_slice),
            }
        });
        let [old, new] = &sides;
        let gates_agree = roster.has_same_gates || !old.page.has_gates();
        Self {
            roster,
            decides_alike: old.page.decides_as(&new.page) && gates_agree,
            sides,
            found: HashMap::default(),
        }
    }

    /// Those for whom anything that the page turns on differs.
    fn suspects(&self, grantors: &[u32], scope: &RoaringBitmap) -> RoaringBitmap {
        let [old, new] = &self.sides;
        if !self.decides_alike || old.free != new.free {
            return scope.clone();
        }
        let reached = grantors.iter().filter_map(|number| {
            let (grantor, before, after) = (
                self.roster.grantor(*number)?,
                old.given(*number),
                new.given(*number),
            );
            if before == after {
                (!after.is_empty()).then_some(&grantor.moved)
            } else {
                Some(&grantor.subjects)
            }
        });
        reached.union() & scope
    }

    fn assignments(&self, subject: u32) -> [(&Side<'a>, &'a [Assignment]); 2] {
        let ([old, new], [before, after]) = (&self.sides, &self.roster.assignments);
        [(old, before.of(subject)), (new, after.of(subject))]
    }

    fn compare(&mut self, subject: u32) {
        let mut is_conditional = false;
        let held = self.assignments(subject).map(|(side, assignments)| {
            assignments.iter().fold(side.free, |held, assignment| {
                let given = side.given(assignment.grantor);
                is_conditional |=
                    (assignment.session_based | (assignment.expiry != NEVER)) & !given.is_empty();
                held | given
            })
        });
        if is_conditional || self.gate_expiries(subject).next().is_some() {
            self.compare_in_each_scenario(subject);
        } else {
            self.record(subject, &Scenario::default(), held, [Bits::default(); 2]);
        }
    }

    /// The moments still to come at which a gate stops admitting the subject.
    #[inline]
    fn gate_expiries(&self, subject: u32) -> impl Iterator<Item = Millis> {
        let sides = self.sides.iter();
        let ends = sides.flat_map(move |side| side.page.gate_expiries(side.slot(subject)));
        ends.filter(|end| *end != NEVER && *end > self.roster.now)
    }

    /// Grants only add up, so whatever shows with many sets activated also shows with the few that it takes.
    fn compare_in_each_scenario(&mut self, subject: u32) {
        let (mut moments, mut sessions) = (vec![None], Vec::new());
        for (side, assignments) in self.assignments(subject) {
            for assignment in assignments
                .iter()
                .filter(|assignment| !side.given(assignment.grantor).is_empty())
            {
                moments.extend((assignment.expiry != NEVER).then_some(Some(assignment.expiry)));
                sessions.extend(self.activation(assignment));
            }
        }
        moments.extend(self.gate_expiries(subject).map(Some));
        moments.sort_unstable();
        moments.dedup();
        sessions.sort_unstable();
        sessions.dedup();

        let mut told = Vec::<(Scenario, [Bits; 2])>::new();
        for from in moments {
            let plain = Scenario {
                from,
                activated: ArrayVec::new(),
            };
            let mut queue = std::collections::VecDeque::from([(self.held(subject, &plain), plain)]);
            while let Some((held, scenario)) = queue.pop_front() {
                let simpler = told.iter().filter(|(other, _)| {
                    other
                        .activated
                        .iter()
                        .all(|one| scenario.activated.contains(one))
                });
                let known = simpler
                    .fold([Bits::default(); 2], |[gained, lost], (_, [more, less])| {
                        [gained | *more, lost | *less]
                    });
                let news = self.record(subject, &scenario, held, known);
                told.extend(
                    news.iter()
                        .any(|bits| !bits.is_empty())
                        .then(|| (scenario.clone(), news)),
                );
                let can_grow = scenario.activated.len() < self.most_grantors();
                for session in sessions
                    .iter()
                    .filter(|session| can_grow && scenario.activated.last() < Some(*session))
                {
                    let mut wider = scenario.clone();
                    wider.activated.push(*session);
                    let more = self.held(subject, &wider);
                    queue.extend((more != held).then_some((more, wider)));
                }
            }
        }
    }

    fn most_grantors(&self) -> usize {
        if self.sides.iter().any(|side| side.page.is_of_fields()) {
            MOST_GRANTORS
        } else {
            1
        }
    }

    /// What a session must activate for the assignment to count.
    fn activation(&self, assignment: &Assignment) -> Option<u32> {
        assignment
            .session_based
            .then(|| Some(self.roster.grantor(assignment.grantor)?.activation))
            .flatten()
    }

    fn counts(&self, assignment: &Assignment, scenario: &Scenario) -> bool {
        scenario.from.is_none_or(|from| from < assignment.expiry)
            && self
                .activation(assignment)
                .is_none_or(|needed| scenario.activated.contains(&needed))
    }

    fn held(&self, subject: u32, scenario: &Scenario) -> [Bits; 2] {
        self.assignments(subject).map(|(side, assignments)| {
            let counting = assignments
                .iter()
                .filter(|assignment| self.counts(assignment, scenario));
            counting.fold(side.free, |held, assignment| {
                held | side.given(assignment.grantor)
            })
        })
    }

    /// Notes and returns what is gained and lost, apart from what is `known` already.
    #[inline]
    fn record(
        &mut self,
        subject: u32,
        scenario: &Scenario,
        held: [Bits; 2],
        known: [Bits; 2],
    ) -> [Bits; 2] {
        let ([old, new], [before, after], [known_gains, known_losses]) = (&self.sides, held, known);
        if before == after && self.decides_alike {
            return [Bits::default(); 2];
        }
        let moment = scenario.from.unwrap_or(self.roster.now);
        let could = old.answers(before, subject, moment);
        let can = new.answers(after, subject, moment);
        let (gained, lost) = (can - could - known_gains, could - can - known_losses);
        self.attribute(subject, scenario, Direction::Gain, gained, [after, before]);
        self.attribute(subject, scenario, Direction::Loss, lost, [before, after]);
        [gained, lost]
    }

    /// Takes away, grantor by grantor, the grants that only the richer side has, and sees which answers go with them.
    fn attribute(
        &mut self,
        subject: u32,
        scenario: &Scenario,
        direction: Direction,
        mut left: Bits,
        [mut richer, poorer]: [Bits; 2],
    ) {
        if left.is_empty() {
            return;
        }
        let ([old, new], [before, after]) = (&self.sides, &self.roster.assignments);
        let (side, assignments) = if direction == Direction::Gain {
            (new, after)
        } else {
            (old, before)
        };
        for assignment in assignments.of(subject) {
            let its_own = (side.given(assignment.grantor) & richer) - poorer;
            if its_own.is_empty() || !self.counts(assignment, scenario) {
                continue;
            }
            richer = richer - its_own;
            let moment = scenario.from.unwrap_or(self.roster.now);
            let its_doing = left - side.answers(richer, subject, moment);
            if !its_doing.is_empty() {
                let key = (
                    direction,
                    scenario.clone(),
                    Some(assignment.grantor),
                    its_doing,
                );
                self.found.entry(key).or_default().push(subject);
                left = left - its_doing;
            }
        }
        if !left.is_empty() {
            self.found
                .entry((direction, scenario.clone(), None, left))
                .or_default()
                .push(subject);
        }
    }

    fn finish(self, topic: Arc<Topic>) -> Vec<Finding> {
        let named = |number| {
            self.roster
                .grantor(number)
                .map(|grantor| grantor.named.clone())
        };
        let mut found: Vec<_> = self.found.into_iter().collect();
        found.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
        let finding = |((direction, scenario, through, bits), subjects): (
            (_, Scenario, Option<u32>, _),
            Vec<u32>,
        )| {
            let activated = scenario
                .activated
                .into_iter()
                .filter_map(named)
                .map(|named| named.name)
                .collect();
            let condition = Condition {
                from: scenario.from,
                activated,
            };
            let (through, subjects) = (through.and_then(named), RoaringBitmap::from_iter(subjects));
            Finding {
                direction,
                condition,
                through,
                subjects,
                topic: topic.clone(),
                bits,
            }
        };
        found.into_iter().map(finding).collect()
    }
}
