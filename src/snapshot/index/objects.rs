//! Objects and their fields by name, each with what every grantor says about it.

use std::sync::{Arc, LazyLock};

use super::byte_map::{ByteMap, Probe, leading_number};
use super::derived::DerivedAccess;
use super::facts::StatedFacts;
use super::grant_rows::{GrantRow, GrantRows, Rows};
use super::grantors::{GrantorId, Parts};
use super::keys::{AnyCase, Keys};
use crate::model::schema::entity_particle;
use crate::model::standard::{self, ObjectRule};
use crate::model::{AccessSet, FieldGrant, name};
use crate::tables::{Chunked, Handle, Row};

/// A field that some record names.
#[derive(Clone, Copy)]
pub struct FieldEntry {
    /// Its place in each [`GrantRow`].
    pub cell: u32,
    pub facts: StatedFacts,
    /// Whether its own rows and `facts` tell all about it. Not so if it follows another field,
    /// or if its object's rule lists it.
    pub stands_alone: bool,
}

impl FieldEntry {
    fn encode(self) -> [u8; 6] {
        let [a, b, c, d] = self.cell.to_le_bytes();
        [a, b, c, d, self.facts.bits(), self.stands_alone.into()]
    }

    #[inline]
    pub fn decode(value: &[u8]) -> Option<Self> {
        let [cell @ .., facts, stands_alone] = *value.first_chunk::<6>()?;
        Some(Self {
            cell: u32::from_le_bytes(cell),
            facts: StatedFacts::from_bits(facts),
            stands_alone: stands_alone == 1,
        })
    }
}

#[derive(Clone, Default)]
pub struct ObjectIndex {
    /// False for the stand-in for objects that nothing names.
    pub known: bool,
    /// Whether Delete needs only Read, as on a big object, which nobody can edit.
    pub never_edited: bool,
    /// Set for an object without object permissions.
    pub derived: Option<Arc<DerivedAccess>>,
    fields: ByteMap<AnyCase>,
    rows: Arc<GrantRows>,
}

impl ObjectIndex {
    fn set_rule(&mut self, rule: Option<Arc<DerivedAccess>>) {
        self.never_edited = rule
            .as_ref()
            .is_some_and(|rule| !rule.writing.contains(AccessSet::EDIT));
        self.derived = rule;
    }

    /// The most that ModifyAllData and ViewAllData give on it.
    #[inline(always)]
    pub fn data_access(&self) -> AccessSet {
        match &self.derived {
            Some(rule) => rule.data_access,
            None => AccessSet::all(),
        }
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

/// The objects that exist without a record. Every org shares them.
struct BuiltIn {
    /// Positions in `ruled`.
    slots: ByteMap<AnyCase>,
    ruled: Vec<ObjectIndex>,
    unknown: ObjectIndex,
    unknown_big: ObjectIndex,
    unknown_history: ObjectIndex,
}

static BUILT_IN: LazyLock<BuiltIn> = LazyLock::new(|| {
    let with_rule = |rule: &ObjectRule<'_>, known| {
        let mut object = ObjectIndex {
            known,
            ..ObjectIndex::default()
        };
        object.set_rule(Some(Arc::new(rule.into())));
        object
    };
    let mut slots = ByteMap::default();
    let mut ruled = Vec::new();
    for rule in standard::object_rules() {
        slots.insert(rule.name, &(ruled.len() as u32).to_le_bytes());
        ruled.push(with_rule(rule, true));
    }
    BuiltIn {
        slots,
        ruled,
        unknown: ObjectIndex::default(),
        unknown_big: ObjectIndex {
            never_edited: true,
            ..ObjectIndex::default()
        },
        unknown_history: with_rule(&ObjectRule::history("", ""), false),
    }
});

/// A built-in rule that holds only while no ObjectPermissions row names its object.
#[derive(Clone, Default)]
struct Yielding {
    rule: Option<Arc<DerivedAccess>>,
    /// How many rows name the object.
    rows: u32,
}

#[derive(Clone)]
pub struct Objects {
    slots: ByteMap<AnyCase>,
    /// By the slot of the EntityDefinition.
    objects: Chunked<ObjectIndex>,
    /// Likewise. It lies apart from `objects`, since no check reads it.
    yielding: Chunked<Yielding>,
    /// The object's slot and the field's cell, by the slot of the EntityParticle.
    cells: Chunked<Option<(u32, u32)>>,
    built_in: &'static BuiltIn,
    /// False where no object or field is special by its name.
    pub has_built_ins: bool,
}

impl Objects {
    pub fn new(has_built_ins: bool) -> Self {
        Self {
            slots: ByteMap::default(),
            objects: Chunked::default(),
            yielding: Chunked::default(),
            cells: Chunked::default(),
            built_in: &BUILT_IN,
            has_built_ins,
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
        let built_in = self.built_in;
        if !self.has_built_ins {
            name::is_plain(wanted).then_some(&built_in.unknown)
        } else if let Some(slot) = built_in.slots.get(wanted).and_then(leading_number) {
            built_in.ruled.get(slot as usize)
        } else if !name::is_plain(wanted) {
            None
        } else if standard::is_big_object(wanted) {
            Some(&built_in.unknown_big)
        } else if standard::history_stem(wanted).is_some() {
            Some(&built_in.unknown_history)
        } else {
            Some(&built_in.unknown)
        }
    }

    /// Every object that a record names, and the few that every org has, in no order. The other
    /// built-in objects answer checks, but would crowd every report of an org that never uses them.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let always = standard::object_rules()
            .filter(|rule| self.has_built_ins && !rule.yields_to_rows)
            .filter(|rule| self.slots.get(rule.name).is_none())
            .map(|rule| rule.name);
        self.slots.iter().map(|(name, _)| name).chain(always)
    }

    /// Takes in a new or changed EntityDefinition.
    pub fn define_object(&mut self, definition: Row<'_>) {
        let name = definition.name();
        let slot = definition.handle().slot;
        if self.slots.get(name).is_none() {
            self.slots.insert(name, &slot.to_le_bytes());
        }
        let mut rule = DerivedAccess::of(definition, self.has_built_ins).map(Arc::new);
        let yielding = self.yielding.edit(slot as usize);
        yielding.rule = rule.clone().filter(|rule| rule.yields_to_rows);
        if yielding.rule.is_some() && yielding.rows > 0 {
            rule = None;
        }
        let object = self.objects.edit(slot as usize);
        object.known = true;
        object.set_rule(rule);
        object.never_edited |= standard::is_big_object(name);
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
        // A field can show whose object this is.
        if standard::is_common_name(object_name)
            && let Some(definition) = particle.parent(entity_particle::SOBJECT_TYPE)
        {
            self.define_object(definition);
        }
        let field = standard::canonical_field(object_name, field);
        let is_listed = standard::history_stem(object_name).is_some()
            || standard::object_rule(object_name)
                .is_some_and(|rule| rule.fields.facts(field).is_some());
        let object = self.objects.edit(parent.slot as usize);
        let entry = FieldEntry {
            cell: object
                .field(field)
                .map_or(object.fields.len() as u32, |known| known.cell),
            facts: StatedFacts::of(object_name, field, Some(particle), self.has_built_ins),
            stands_alone: !self.has_built_ins
                || (!is_listed && standard::leader(object_name, field).is_none()),
        };
        object.fields.remove(field, &[]);
        object.fields.insert(field, &entry.encode());
        Arc::make_mut(&mut object.rows).widen(object.fields.len());
        *self.cells.edit(particle.handle().slot as usize) = Some((parent.slot, entry.cell));
    }

    /// Counts an ObjectPermissions row that comes or goes, and puts the object's rule in or out of force.
    pub fn count_row(&mut self, definition: Handle, present: bool) {
        let yielding = self.yielding.edit(definition.slot as usize);
        yielding.rows = yielding
            .rows
            .saturating_add_signed(if present { 1 } else { -1 });
        if yielding.rule.is_some() {
            let rule = yielding.rule.clone().filter(|_| yielding.rows == 0);
            self.objects.edit(definition.slot as usize).set_rule(rule);
        }
    }

    /// Records the bits of a set's row for an object. Returns the object's slot.
    #[inline]
    pub fn set_object(&mut self, set: GrantorId, definition: Handle, bits: u8) -> Option<u32> {
        let object = self.objects.edit(definition.slot as usize);
        let mut access = AccessSet::from_bits_retain(bits);
        if !set.mutes() {
            access = access.with_dependencies_met(object.never_edited);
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
    pub fn merge(&mut self, slot: u32, group: GrantorId, parts: &Parts) {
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

    pub fn merge_all(&mut self, group: GrantorId, parts: &Parts) {
        for slot in 0..self.objects.iter().count() as u32 {
            self.merge(slot, group, parts);
        }
    }
}
