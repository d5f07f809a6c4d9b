//! Objects and their fields by name, each with what every grantor says about it.

use std::sync::Arc;

use super::GrantorId;
use super::byte_map::{ByteMap, Probe, leading_number};
use super::grant_rows::{GrantRow, GrantRows, Rows};
use super::keys::{AnyCase, Keys};
use crate::model::schema::{entity_definition, entity_particle};
use crate::model::standard::{self, ObjectRule};
use crate::model::{AccessSet, FieldGrant, name};
use crate::snapshot::fields::StatedFacts;
use crate::tables::{Chunked, Handle, Row};

/// An owned [`ObjectRule`].
pub struct DerivedAccess {
    pub readable_by_all: bool,
    pub readable_with: Vec<String>,
    pub writable_with: Vec<String>,
    pub parent: Option<String>,
    pub writing: AccessSet,
}

impl From<ObjectRule<'_>> for DerivedAccess {
    fn from(rule: ObjectRule<'_>) -> Self {
        let names = |list| standard::list_items(list).map(str::to_owned).collect();
        Self {
            readable_by_all: rule.readable_by_all,
            readable_with: names(rule.readable_with),
            writable_with: names(rule.writable_with),
            parent: Some(rule.parent.to_owned()).filter(|parent| !parent.is_empty()),
            writing: rule.writing,
        }
    }
}

/// A field that some record names.
#[derive(Clone, Copy)]
pub struct FieldEntry {
    /// Its place in each [`GrantRow`].
    pub cell: u32,
    pub facts: StatedFacts,
    /// Whether it follows another field too.
    pub follows: bool,
}

impl FieldEntry {
    fn encode(self) -> [u8; 6] {
        let [a, b, c, d] = self.cell.to_le_bytes();
        [a, b, c, d, self.facts.bits(), self.follows.into()]
    }

    #[inline]
    pub fn decode(value: &[u8]) -> Option<Self> {
        let [cell @ .., facts, follows] = *value.first_chunk::<6>()?;
        Some(Self {
            cell: u32::from_le_bytes(cell),
            facts: StatedFacts::from_bits(facts),
            follows: follows == 1,
        })
    }
}

#[derive(Clone, Default)]
pub struct ObjectIndex {
    /// False for the stand-in for objects that nothing names.
    pub known: bool,
    pub big: bool,
    /// Set for an object without object permissions.
    pub derived: Option<Arc<DerivedAccess>>,
    fields: ByteMap<AnyCase>,
    rows: Arc<GrantRows>,
}

impl ObjectIndex {
    fn define(&mut self, name: &str, rule: Option<ObjectRule<'_>>) {
        (self.known, self.big) = (true, standard::is_big_object(name));
        self.derived = rule.map(|rule| Arc::new(rule.into()));
    }

    #[inline]
    pub fn row(&self, grantor: GrantorId) -> Option<GrantRow<'_>> {
        self.rows().get(grantor)
    }

    #[inline]
    pub fn prefetch_rows(&self) {
        self.rows.prefetch();
    }

    #[inline]
    pub fn rows(&self) -> Rows<'_> {
        self.rows.borrowed()
    }

    #[inline(always)]
    pub fn field(&self, name: &str) -> Option<FieldEntry> {
        FieldEntry::decode(self.fields.get(name)?)
    }

    #[inline(always)]
    pub fn probe_field(&self, name: &str) -> Probe<'_> {
        self.fields.probe(AnyCase::hash(name))
    }

    /// Whether both are one object that no change between two revisions has touched.
    pub fn is_shared_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.rows, &other.rows) && self.fields.is_shared_with(&other.fields)
    }

    pub fn field_names(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|(name, _)| name)
    }
}

/// The objects that exist without a record.
struct BuiltIn {
    ruled: Vec<(&'static str, ObjectIndex)>,
    unknown: ObjectIndex,
    unknown_big: ObjectIndex,
}

#[derive(Clone)]
pub struct Objects {
    slots: ByteMap<AnyCase>,
    /// By the slot of the EntityDefinition.
    objects: Chunked<ObjectIndex>,
    /// The object's slot and the field's cell, by the slot of the EntityParticle.
    cells: Chunked<Option<(u32, u32)>>,
    built_in: Arc<BuiltIn>,
}

impl Objects {
    pub fn new() -> Self {
        let ruled = standard::RULED_OBJECTS.map(|(name, rule)| {
            let mut object = ObjectIndex::default();
            object.define(name, Some(rule));
            (name, object)
        });
        let unknown_big = ObjectIndex {
            big: true,
            ..ObjectIndex::default()
        };
        let built_in = Arc::new(BuiltIn {
            ruled: ruled.into(),
            unknown: ObjectIndex::default(),
            unknown_big,
        });
        Self {
            slots: ByteMap::default(),
            objects: Chunked::default(),
            cells: Chunked::default(),
            built_in,
        }
    }

    /// An object that nothing names gets a stand-in. `None` where no object could have the name.
    #[inline(always)]
    pub fn get(&self, name: &str) -> Option<&ObjectIndex> {
        match self
            .slots
            .probe(AnyCase::hash(name))
            .quick_value(name)
            .and_then(leading_number)
        {
            Some(slot) => self.objects.get(slot as usize),
            None => self.get_in_any_case(name),
        }
    }

    #[inline(never)]
    fn get_in_any_case(&self, wanted: &str) -> Option<&ObjectIndex> {
        if let Some(slot) = self.slots.get(wanted).and_then(leading_number) {
            return self.objects.get(slot as usize);
        }
        let BuiltIn {
            ruled,
            unknown,
            unknown_big,
        } = &*self.built_in;
        let ruled = ruled
            .iter()
            .find(|(name, _)| name::same(name, wanted))
            .map(|(_, object)| object);
        ruled.or(
            name::is_plain(wanted).then_some(if standard::is_big_object(wanted) {
                unknown_big
            } else {
                unknown
            }),
        )
    }

    /// Every known object, in no order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let ruled = self
            .built_in
            .ruled
            .iter()
            .map(|(name, _)| *name)
            .filter(|name| self.slots.get(name).is_none());
        self.slots.iter().map(|(name, _)| name).chain(ruled)
    }

    /// Takes in a new or changed EntityDefinition.
    pub fn define_object(&mut self, definition: Row<'_>) {
        let (name, slot) = (definition.name(), definition.handle().slot);
        if self.slots.get(name).is_none() {
            self.slots.insert(name, &slot.to_le_bytes());
        }
        let rule = match definition.fact(entity_definition::HAS_OBJECT_PERMISSIONS) {
            None => standard::object_rule(name),
            Some(true) => None,
            Some(false) => Some(ObjectRule {
                readable_by_all: definition.flag(entity_definition::IS_READABLE_BY_ALL),
                readable_with: definition.text(entity_definition::READABLE_WITH),
                writable_with: definition.text(entity_definition::WRITABLE_WITH),
                parent: definition.text(entity_definition::PARENT_OBJECT),
                ..ObjectRule::NONE
            }),
        };
        let object = self.objects.edit(slot as usize);
        object.define(name, rule);
        Arc::make_mut(&mut object.rows).widen(0);
    }

    /// Takes in a new or changed EntityParticle, whose object is defined.
    pub fn define_field(&mut self, particle: Row<'_>) {
        let Some((object_name, field)) = particle.name().split_once('.') else {
            return;
        };
        let Some(parent) = particle.link(entity_particle::SOBJECT_TYPE) else {
            return;
        };
        let object = self.objects.edit(parent.slot as usize);
        let cell = object
            .field(field)
            .map_or(object.fields.len() as u32, |known| known.cell);
        let facts = StatedFacts::of(object_name, field, Some(particle));
        let follows = standard::leader(object_name, field).is_some();
        let fields = &mut object.fields;
        fields.remove(field, &[]);
        fields.insert(
            field,
            &FieldEntry {
                cell,
                facts,
                follows,
            }
            .encode(),
        );
        Arc::make_mut(&mut object.rows).widen(fields.len());
        *self.cells.edit(particle.handle().slot as usize) = Some((parent.slot, cell));
    }

    /// Records the bits of a set's row for an object. Returns the object's slot.
    #[inline]
    pub fn set_object(&mut self, set: GrantorId, definition: Handle, bits: u8) -> Option<u32> {
        let object = self.objects.edit(definition.slot as usize);
        let mut access = AccessSet::from_bits_retain(bits);
        if !set.mutes() {
            access = access.with_dependencies_met(object.big);
        }
        Arc::make_mut(&mut object.rows).set_object(set, access);
        Some(definition.slot)
    }

    /// Records the bits of a set's row for a field. Returns the slot of the field's object.
    #[inline]
    pub fn set_field(&mut self, set: GrantorId, particle: Handle, bits: u8) -> Option<u32> {
        let (slot, cell) = (*self.cells.get(particle.slot as usize)?)?;
        let mut flags = FieldGrant::from_bits_retain(bits);
        if !set.mutes() {
            flags = flags.with_dependencies_met();
        }
        let object = self.objects.edit(slot as usize);
        Arc::make_mut(&mut object.rows).set_field(set, cell, flags);
        Some(slot)
    }

    /// Brings a group's row for one object in line with its parts' rows.
    pub fn merge(&mut self, slot: u32, group: GrantorId, parts: &[GrantorId]) {
        if let Some(row) = self
            .objects
            .get(slot as usize)
            .and_then(|object| object.rows.merged(group, parts))
        {
            Arc::make_mut(&mut self.objects.edit(slot as usize).rows).set_row(group, &row);
        }
    }

    /// Gives up the room for more fields and rows.
    pub fn shrink(&mut self) {
        self.slots.shrink();
        for slot in 0..self.objects.iter().count() {
            let object = self.objects.edit(slot);
            object.fields.shrink();
            Arc::make_mut(&mut object.rows).shrink();
        }
    }

    pub fn merge_all(&mut self, group: GrantorId, parts: &[GrantorId]) {
        (0..self.objects.iter().count() as u32).for_each(|slot| self.merge(slot, group, parts));
    }
}
