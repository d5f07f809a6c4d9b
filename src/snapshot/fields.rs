//! Finds out what a field's name stands for: the rows that govern it, and the facts about it.

use arrayvec::{ArrayString, ArrayVec};

use super::index::{FieldEntry, ObjectIndex, Objects};
use crate::model::name;
use crate::model::schema::entity_particle;
use crate::model::standard::{self, FieldFacts};
use crate::tables::{Row, Tables};

/// A field, what it follows, and what that follows: `Task.X__Latitude__s`, `Task.X__c`, `Activity.X__c`.
const LONGEST_CHAIN: usize = 3;

/// [`FieldFacts`] as far as anything states them.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct StatedFacts {
    permissionable: Option<bool>,
    createable: Option<bool>,
    updateable: Option<bool>,
}

impl StatedFacts {
    /// A field's own record overrides the built-in table.
    pub fn of(object: &str, field: &str, particle: Option<Row<'_>>) -> Self {
        let built_in = standard::field_facts(object, field);
        let stated = |column| particle.and_then(|particle| particle.fact(column));
        Self {
            permissionable: stated(entity_particle::IS_PERMISSIONABLE)
                .or(built_in.map(|facts| facts.permissionable)),
            createable: stated(entity_particle::IS_CREATABLE)
                .or(built_in.map(|facts| facts.createable)),
            updateable: stated(entity_particle::IS_UPDATABLE)
                .or(built_in.map(|facts| facts.updateable)),
        }
    }

    /// Field permissions on either field govern both. Whether a field can be written is its own affair first:
    /// a describe calls every address read-only, and its parts writable.
    fn following(self, leader: Self) -> Self {
        Self {
            permissionable: self.permissionable.max(leader.permissionable),
            createable: self.createable.or(leader.createable),
            updateable: self.updateable.or(leader.updateable),
        }
    }

    #[inline]
    fn settled(self) -> FieldFacts {
        FieldFacts {
            permissionable: self.permissionable != Some(false),
            createable: self.createable != Some(false),
            updateable: self.updateable != Some(false),
        }
    }

    pub fn bits(self) -> u8 {
        let two_bits = |fact: Option<bool>| fact.map_or(0, |fact| 2 | u8::from(fact));
        two_bits(self.permissionable)
            | two_bits(self.createable) << 2
            | two_bits(self.updateable) << 4
    }

    #[inline]
    pub fn from_bits(bits: u8) -> Self {
        let fact = |bits: u8| (bits & 2 != 0).then_some(bits & 1 != 0);
        Self {
            permissionable: fact(bits),
            createable: fact(bits >> 2),
            updateable: fact(bits >> 4),
        }
    }
}

/// Calls `visit` with the field in its canonical spelling, and then with each field that it follows.
fn walk(object: &str, field: &str, steps_left: usize, visit: &mut impl FnMut(&str, &str)) {
    let field = standard::canonical_field(object, field);
    visit(object, field);
    let Some(leader) = standard::leader(object, field).filter(|_| steps_left > 1) else {
        return;
    };
    let mut name = ArrayString::<{ name::MAX_LENGTH + 8 }>::new();
    if name
        .try_push_str(leader.stem)
        .and_then(|()| name.try_push_str(leader.suffix))
        .is_ok()
    {
        walk(
            leader.object.unwrap_or(object),
            &name,
            steps_left - 1,
            visit,
        );
    }
}

/// The facts that checks go by, for the rules for writes.
pub fn field_facts(tables: &Tables, object: &str, field: &str) -> FieldFacts {
    let mut facts = StatedFacts::default();
    walk(object, field, LONGEST_CHAIN, &mut |object, field| {
        let particle = tables
            .with_text(entity_particle::FULL_NAME, &format!("{object}.{field}"))
            .next();
        facts = facts.following(StatedFacts::of(object, field, particle));
    });
    facts.settled()
}

#[derive(Clone)]
pub struct Field<'a> {
    /// The field and those that it follows: each one's object, and its cell if a record names it.
    pub places: ArrayVec<(&'a ObjectIndex, Option<u32>), LONGEST_CHAIN>,
    pub facts: FieldFacts,
    pub known: bool,
}

impl<'a> Field<'a> {
    /// `None` where no field could have the name.
    #[inline]
    pub fn find(
        objects: &'a Objects,
        object: &'a ObjectIndex,
        object_name: &str,
        field: &str,
    ) -> Option<Self> {
        let alone = object
            .field(field)
            .and_then(|entry| Self::alone(object, entry));
        alone.or_else(|| Self::find_by_walking(objects, object_name, field))
    }

    /// `None` for a field that follows another.
    #[inline(always)]
    pub fn alone(object: &'a ObjectIndex, entry: FieldEntry) -> Option<Self> {
        let mut places = ArrayVec::new();
        places.push((object, Some(entry.cell)));
        (!entry.follows).then(|| Self {
            places,
            facts: entry.facts.settled(),
            known: true,
        })
    }

    #[inline]
    pub fn own_cell(&self) -> u32 {
        self.places
            .first()
            .and_then(|(_, cell)| *cell)
            .unwrap_or_default()
    }

    fn find_by_walking(objects: &'a Objects, object: &str, field: &str) -> Option<Self> {
        if !name::is_plain(field) {
            return None;
        }
        let (mut places, mut facts, mut named) = (ArrayVec::new(), StatedFacts::default(), false);
        walk(object, field, LONGEST_CHAIN, &mut |object_name, field| {
            let Some(object) = objects.get(object_name) else {
                return;
            };
            let entry = object.field(field);
            named |= entry.is_some();
            facts = facts.following(entry.map_or_else(
                || StatedFacts::of(object_name, field, None),
                |entry| entry.facts,
            ));
            places.push((object, entry.map(|entry| entry.cell)));
        });
        Some(Self {
            places,
            facts: facts.settled(),
            known: named || facts != StatedFacts::default(),
        })
    }
}

/// The fields of an object that a record or the built-in table names, in alphabetical order.
pub fn known_fields<'a>(objects: &'a Objects, object: &str) -> Vec<&'a str> {
    let named = |object| {
        objects
            .get(object)
            .into_iter()
            .flat_map(ObjectIndex::field_names)
    };
    let inherited = |field: &&str| {
        standard::leader(object, field).is_some_and(|leader| leader.object == Some("Activity"))
    };
    let listed = standard::listed_fields(object).map(|field| -> &'a str { field });
    let mut fields: Vec<&str> = named(object)
        .chain(listed)
        .chain(named("Activity").filter(inherited))
        .collect();
    fields.sort_by(|a, b| name::compare(a, b));
    fields.dedup_by(|a, b| name::same(a, b));
    fields
}
