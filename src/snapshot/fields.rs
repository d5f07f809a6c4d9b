//! Finds out what a field's name stands for: the rows that govern it, and the facts about it.

use arrayvec::{ArrayString, ArrayVec};

use super::index::{FieldEntry, ObjectIndex, Objects, StatedFacts};
use crate::model::name;
use crate::model::standard::{self, FieldFacts};
use crate::tables::Tables;

/// A field, what it follows, and what that follows: `Task.X__Latitude__s`, `Task.X__c`, `Activity.X__c`.
const LONGEST_CHAIN: usize = 3;

/// Without the built-in tables, no field follows another.
fn longest_chain(has_built_ins: bool) -> usize {
    if has_built_ins { LONGEST_CHAIN } else { 1 }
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

/// The facts that the rules for writes go by. They leave out what an object's built-in rule lists,
/// since the object's first ObjectPermissions row may still be to come.
pub fn field_facts(tables: &Tables, object: &str, field: &str) -> FieldFacts {
    let mut facts = StatedFacts::default();
    let has_built_ins = tables.has_built_ins();
    walk(
        object,
        field,
        longest_chain(has_built_ins),
        &mut |object, field| {
            let particle = tables.field(object, field);
            facts = facts.following(StatedFacts::of(object, field, particle, has_built_ins));
        },
    );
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

    /// `None` where the entry does not tell all about the field.
    #[inline(always)]
    pub fn alone(object: &'a ObjectIndex, entry: FieldEntry) -> Option<Self> {
        let mut places = ArrayVec::new();
        places.push((object, Some(entry.cell)));
        entry.stands_alone.then(|| Self {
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
        let mut places = ArrayVec::new();
        let mut facts = StatedFacts::default();
        let mut named = false;
        let steps = longest_chain(objects.has_built_ins);
        walk(object, field, steps, &mut |object_name, field| {
            let Some(object) = objects.get(object_name) else {
                return;
            };
            let entry = object.field(field);
            named |= entry.is_some();
            let stated = match entry {
                Some(entry) => entry.facts,
                None => StatedFacts::of(object_name, field, None, objects.has_built_ins),
            };
            let listed = object
                .derived
                .as_ref()
                .and_then(|rule| rule.fields.facts(field));
            facts = facts.following(stated.or(listed));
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
    let mut fields: Vec<&str> = named(object).collect();
    if objects.has_built_ins {
        fields.append(&mut standard::listed_fields(object).collect());
        fields.extend(named("Activity").filter(inherited));
    }
    if let Some(rule) = objects.get(object).and_then(|index| index.derived.as_ref()) {
        fields.append(&mut rule.fields.names().collect());
    }
    fields.sort_by(|a, b| name::compare(a, b));
    fields.dedup_by(|a, b| name::same(a, b));
    fields
}
