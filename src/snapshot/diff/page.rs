//! Puts a page of permissions to one side's rules.

use super::bits::{Bits, WIDTH};
use super::shortlist::Shortlist;
use super::topics::Topic;
use crate::model::standard::FieldFacts;
use crate::model::{FieldAccess, FieldGrant, Millis};
use crate::snapshot::Snapshot;
use crate::snapshot::fields::Field;
use crate::snapshot::index::{EDIT_READONLY_FIELDS, GrantorId, ObjectIndex};
use crate::snapshot::rules::gates::{GATE_OPENERS, Gate};
use crate::snapshot::rules::{Answer, Grant, Question};

/// A yes or no for each field of a page.
impl Answer for u64 {
    fn nobody() -> Self {
        0
    }

    fn and(self, other: impl FnOnce() -> Self) -> Self {
        self & other()
    }

    fn or(self, other: impl FnOnce() -> Self) -> Self {
        self | other()
    }
}

/// Fields with the same facts, so that the questions about one stand for all.
struct Alike<'a> {
    facts: FieldFacts,
    places: u64,
    questions: [Question<'a>; 3],
}

enum Questions<'a> {
    Singles(Vec<Question<'a>>),
    Fields {
        shared: Vec<Grant<'a>>,
        fields: Vec<Option<Field<'a>>>,
        alike: Vec<Alike<'a>>,
    },
}

pub struct Page<'a> {
    snapshot: &'a Snapshot,
    questions: Questions<'a>,
    /// Every object that the answers turn on, or `None` if they may turn on anything.
    objects: Option<Vec<&'a ObjectIndex>>,
    /// Each gate, with the answers that it guards.
    gates: Vec<(Gate<'a>, Bits)>,
}

/// The place of a grant that all fields of a page share.
fn shared_bit(grant: Grant<'_>) -> u64 {
    match grant {
        Grant::Object(_, access) => 2 << access as u8,
        Grant::UserPermission(EDIT_READONLY_FIELDS) => 1,
        _ => 0,
    }
}

/// The place, among those shared grants, of the user permission that opens a gate.
fn opener_bit(gate: &Gate<'_>) -> u64 {
    let position = GATE_OPENERS
        .iter()
        .position(|opener| Some(*opener) == gate.or_with);
    position.map_or(0, |position| 1 << (32 + position))
}

fn gates_of<'a>(
    snapshot: &'a Snapshot,
    topic: &Topic,
    questions: &Questions<'_>,
) -> Vec<(Gate<'a>, Bits)> {
    let may_have_gates = match questions {
        Questions::Singles(all) => all.iter().any(|one| snapshot.may_have_gates(one)),
        Questions::Fields { alike, .. } => {
            let mut all = alike.iter().flat_map(|fields| &fields.questions);
            all.any(|one| snapshot.may_have_gates(one))
        }
    };
    let mut gates = Vec::<(Gate<'_>, Bits)>::new();
    if !may_have_gates {
        return gates;
    }
    let words = if matches!(questions, Questions::Singles(_)) {
        1
    } else {
        3
    };
    for place in 0..words * WIDTH {
        let bit = Bits([0, 1, 2].map(|word| u64::from(word == place / WIDTH) << (place % WIDTH)));
        let Some(permission) = topic.permissions(bit).next() else {
            continue;
        };
        for gate in snapshot.gates(permission, &snapshot.question(permission)) {
            match gates.iter_mut().find(|(known, _)| *known == gate) {
                Some((_, guarded)) => *guarded = *guarded | bit,
                None => gates.push((gate, bit)),
            }
        }
    }
    gates
}

/// Packs up to 64 answers, the first in the lowest bit.
fn word(answers: impl Iterator<Item = bool>) -> u64 {
    answers
        .enumerate()
        .map(|(place, answer)| u64::from(answer) << place)
        .sum()
}

impl<'a> Page<'a> {
    pub fn new(snapshot: &'a Snapshot, topic: &Topic) -> Self {
        let (questions, objects) = match topic {
            Topic::Singles(permissions) => {
                let questions: Vec<_> = permissions
                    .iter()
                    .map(|one| snapshot.question(one.borrowed()))
                    .collect();
                let object = |question: &Question<'a>| match question {
                    Question::Single(Grant::Object(object, _)) => Some(*object),
                    _ => None,
                };
                let objects = questions.iter().map(object).collect();
                (Questions::Singles(questions), objects)
            }
            Topic::Fields { object, fields, .. } => Self::about_fields(snapshot, object, fields),
        };
        let mut objects: Option<Vec<_>> = objects
            .filter(|all: &Vec<&ObjectIndex>| all.iter().all(|object| object.derived.is_none()));
        if let Some(objects) = &mut objects {
            objects.sort_unstable_by_key(|object| std::ptr::from_ref(*object));
            objects.dedup_by_key(|object| std::ptr::from_ref(*object));
        }
        Self {
            snapshot,
            gates: gates_of(snapshot, topic, &questions),
            questions,
            objects,
        }
    }

    fn about_fields(
        snapshot: &'a Snapshot,
        name: &str,
        names: &[String],
    ) -> (Questions<'a>, Option<Vec<&'a ObjectIndex>>) {
        let objects = &snapshot.index.objects;
        let Some(object) = objects.get(name) else {
            return (Questions::Singles(Vec::new()), None);
        };
        let fields: Vec<_> = names
            .iter()
            .map(|field| Field::find(objects, object, name, field))
            .collect();
        let mut alike = Vec::<Alike<'_>>::new();
        for (place, field) in fields.iter().enumerate() {
            let Some(field) = field else {
                continue;
            };
            match alike.iter_mut().find(|known| known.facts == field.facts) {
                Some(known) => known.places |= 1 << place,
                None => {
                    let questions = FieldAccess::ALL
                        .map(|access| Question::Field(object, field.clone(), access));
                    alike.push(Alike {
                        facts: field.facts,
                        places: 1 << place,
                        questions,
                    });
                }
            }
        }
        let on_object = FieldAccess::ALL.map(|access| Grant::Object(object, access.on_object()));
        let shared = on_object
            .into_iter()
            .chain([Grant::UserPermission(EDIT_READONLY_FIELDS)])
            .collect();
        let places = fields
            .iter()
            .flatten()
            .flat_map(|field| &field.places)
            .map(|(object, _)| *object);
        let involved = places.chain([object]).collect();
        (
            Questions::Fields {
                shared,
                fields,
                alike,
            },
            Some(involved),
        )
    }

    fn grants(&self, holds: impl Fn(Grant<'_>) -> bool) -> Bits {
        let first = match &self.questions {
            Questions::Singles(questions) => {
                word(questions.iter().map(|question| question.decide(&holds)))
            }
            Questions::Fields { shared, .. } => shared
                .iter()
                .copied()
                .filter(|grant| holds(*grant))
                .map(shared_bit)
                .sum(),
        };
        let mut openers = 0;
        for (gate, _) in &self.gates {
            if self.snapshot.opener(gate).is_some_and(&holds) {
                openers |= opener_bit(gate);
            }
        }
        Bits([first | openers, 0, 0])
    }

    /// What takes no grantor. For fields, `object_is_given` adds the access to their object.
    pub fn free(&self, object_is_given: bool) -> Bits {
        let object_is_given = object_is_given && self.is_of_fields();
        self.grants(|grant| {
            self.snapshot.is_free(grant) || (object_is_given && matches!(grant, Grant::Object(..)))
        })
    }

    /// Those of the shortlist that give anything of the page, with what they give.
    pub fn givers(&self, shortlist: &Shortlist) -> Vec<(GrantorId, Bits)> {
        let candidates = match &self.objects {
            Some(objects) => shortlist.for_objects(objects.iter().copied()),
            None => shortlist.all().into(),
        };
        let given = candidates
            .iter()
            .map(|grantor| (*grantor, self.given_by(*grantor)));
        given.filter(|(_, bits)| !bits.is_empty()).collect()
    }

    fn given_by(&self, grantor: GrantorId) -> Bits {
        let has_row = self
            .objects
            .as_ref()
            .is_none_or(|all| all.iter().any(|object| object.row(grantor).is_some()));
        if !has_row && !self.snapshot.reaches_every_object(grantor) {
            return Bits::default();
        }
        let Bits([first, mut read, mut edit]) =
            self.grants(|grant| self.snapshot.gives(grantor, grant));
        if let Questions::Fields { fields, .. } = &self.questions
            && has_row
        {
            for (place, field) in fields.iter().enumerate() {
                let flags = field
                    .as_ref()
                    .map(|field| self.snapshot.field_grant(grantor, field))
                    .unwrap_or_default();
                read |= u64::from(flags.contains(FieldGrant::READ)) << place;
                edit |= u64::from(flags.contains(FieldGrant::EDIT)) << place;
            }
        }
        Bits([first, read, edit])
    }

    /// The answers at one moment for the user in this slot, or with none for a set, who holds these grants.
    #[inline]
    pub fn answers(&self, held: Bits, user: Option<u32>, moment: Millis) -> Bits {
        let mut answers = self.answers_before_gates(held);
        let Bits([shared, ..]) = held;
        for (gate, guarded) in &self.gates {
            let until = self.snapshot.admitted_until(gate.admits, user);
            if until.is_none_or(|end| end <= moment) && shared & opener_bit(gate) == 0 {
                answers = answers - *guarded;
            }
        }
        answers
    }

    /// The moments at which a gate stops admitting the user.
    pub fn gate_expiries(&self, user: Option<u32>) -> impl Iterator<Item = Millis> {
        let gates = self.gates.iter();
        gates.filter_map(move |(gate, _)| self.snapshot.admitted_until(gate.admits, user))
    }

    pub fn has_gates(&self) -> bool {
        !self.gates.is_empty()
    }

    #[inline]
    fn answers_before_gates(&self, held: Bits) -> Bits {
        let Questions::Fields { alike, .. } = &self.questions else {
            return held;
        };
        let Bits([shared, read, edit]) = held;
        let holds = |grant: Grant<'_>| match grant {
            Grant::Field(_, FieldGrant::READ) => read,
            Grant::Field(..) => edit,
            _ if shared & shared_bit(grant) == 0 => 0,
            _ => u64::MAX,
        };
        let mut answers = Bits::default();
        for fields in alike {
            let words = fields
                .questions
                .each_ref()
                .map(|question| question.decide(holds) & fields.places);
            answers = answers | Bits(words);
        }
        answers
    }

    /// Whether the same grants come to the same answers on both.
    pub fn decides_as(&self, other: &Self) -> bool {
        let facts = |page: &Self| match &page.questions {
            Questions::Singles(_) => Vec::new(),
            Questions::Fields { alike, .. } => alike
                .iter()
                .map(|fields| (fields.facts, fields.places))
                .collect(),
        };
        facts(self) == facts(other) && self.gates == other.gates
    }

    pub fn is_of_fields(&self) -> bool {
        matches!(self.questions, Questions::Fields { .. })
    }
}
