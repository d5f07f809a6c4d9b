//! What each set and group holds apart from objects: user permissions and setup entities.

use std::sync::Arc;

use arrayvec::ArrayString;
use roaring::RoaringBitmap;

use super::byte_map::{ByteMap, leading_number};
use super::keys::AnyCase;
use super::sharded_map::ShardedMap;
use crate::model::schema::{entity_access, muting_set, permission_set};
use crate::model::{AccessSet, Kind, Switches, name, standard};
use crate::tables::{Chunked, Handle, Row};

/// The user permissions that the rules name have fixed numbers, whether or not a record names them.
const FIXED_PERMISSIONS: [&str; 3] = [
    standard::MODIFY_ALL_DATA,
    standard::VIEW_ALL_DATA,
    standard::EDIT_READONLY_FIELDS,
];
pub const MODIFY_ALL_DATA: u32 = 0;
pub const VIEW_ALL_DATA: u32 = 1;
pub const EDIT_READONLY_FIELDS: u32 = 2;

/// The user permissions that reach every object: each one's number and name, and what it gives.
pub const DATA_PERMISSIONS: [(u32, &str, AccessSet); 2] = [
    (
        MODIFY_ALL_DATA,
        standard::MODIFY_ALL_DATA,
        AccessSet::MODIFY_ALL_DATA,
    ),
    (
        VIEW_ALL_DATA,
        standard::VIEW_ALL_DATA,
        AccessSet::VIEW_ALL_DATA,
    ),
];

/// One number for a set, a group, a muting set or a [slice](super::licenses::Slice) of a group.
/// Sets, the most numerous, take every other one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GrantorId(pub(super) u32);

impl GrantorId {
    #[inline]
    pub fn of(handle: Handle) -> Option<Self> {
        match handle.kind {
            Kind::PermissionSet => Some(Self(handle.slot * 2)),
            Kind::PermissionSetGroup => Some(Self(handle.slot * 4 + 1)),
            Kind::MutingPermissionSet => Some(Self(handle.slot * 8 + 3)),
            _ => None,
        }
    }

    pub(super) fn of_slice(number: u32) -> Self {
        Self(number * 8 + 7)
    }

    /// A slice has no record, so its handle leads to none.
    pub fn handle(self) -> Handle {
        let (kind, slot) = match self.0 % 8 {
            1 | 5 => (Kind::PermissionSetGroup, self.0 / 4),
            3 => (Kind::MutingPermissionSet, self.0 / 8),
            7 => (Kind::PermissionSetGroup, u32::MAX),
            _ => (Kind::PermissionSet, self.0 / 2),
        };
        Handle { kind, slot }
    }

    #[inline]
    pub fn mutes(self) -> bool {
        self.0 % 8 == 3
    }

    #[inline]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a group, or a slice of one, is made of.
pub struct Parts {
    /// The members and the muting set.
    pub sets: Vec<GrantorId>,
    /// A set that bounds what the members give.
    pub within: Option<GrantorId>,
}

/// For a muting set, what it mutes.
#[derive(Clone, Default)]
struct Named {
    permissions: RoaringBitmap,
    entities: RoaringBitmap,
}

/// What every check needs to know of a grantor, packed so that it stays in the cache.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Flags {
    /// What ModifyAllData or ViewAllData gives it.
    pub on_every_object: AccessSet,
    /// A bit for each of the fixed permissions, and [`SESSION_BASED`].
    bits: u8,
}

const SESSION_BASED: u8 = 1 << FIXED_PERMISSIONS.len();

impl Flags {
    #[inline(always)]
    pub fn is_session_based(self) -> bool {
        self.bits & SESSION_BASED != 0
    }
}

#[derive(Clone, Copy)]
pub struct AllFlags<'a>(&'a [Flags]);

impl AllFlags<'_> {
    #[inline(always)]
    pub fn of(self, id: GrantorId) -> Flags {
        self.0.get(id.index()).copied().unwrap_or_default()
    }
}

#[derive(Clone)]
pub struct Grantors {
    flags: Arc<Vec<Flags>>,
    named: Chunked<Arc<Named>>,
    permission_numbers: ByteMap<AnyCase>,
    /// By `Type.Name`.
    entity_numbers: ShardedMap<AnyCase>,
}

type EntityKey = ArrayString<{ 2 * name::MAX_LENGTH + 1 }>;

fn entity_key(entity_type: &str, name: &str) -> Option<EntityKey> {
    let mut key = EntityKey::new();
    for part in [entity_type, ".", name] {
        key.try_push_str(part).ok()?;
    }
    // Names may hold dots, so a dot in the type would let two entities share a key.
    (!entity_type.contains('.')).then_some(key)
}

impl Grantors {
    pub fn new() -> Self {
        let mut permission_numbers = ByteMap::default();
        for (number, name) in (0u32..).zip(FIXED_PERMISSIONS) {
            permission_numbers.insert(name, &number.to_le_bytes());
        }
        Self {
            flags: Arc::default(),
            named: Chunked::default(),
            permission_numbers,
            entity_numbers: ShardedMap::default(),
        }
    }

    #[inline]
    pub fn permission_number(&self, name: &str) -> Option<u32> {
        self.permission_numbers.get(name).and_then(leading_number)
    }

    /// Every known user permission, in no order.
    pub fn permission_names(&self) -> impl Iterator<Item = &str> {
        self.permission_numbers.iter().map(|(name, _)| name)
    }

    pub fn entity_number(entity: Handle) -> u32 {
        entity.pack(entity_access::ENTITY) as u32
    }

    /// `None` also where two entities have the name.
    pub fn entity_named(&self, entity_type: &str, name: &str) -> Option<u32> {
        let (value, has_twin) = self.entity_numbers.get(&entity_key(entity_type, name)?)?;
        leading_number(value).filter(|_| !has_twin)
    }

    #[inline]
    pub fn flags(&self) -> AllFlags<'_> {
        AllFlags(&self.flags)
    }

    #[inline]
    pub fn is_session_based(&self, id: GrantorId) -> bool {
        self.flags().of(id).is_session_based()
    }

    #[inline]
    pub fn on_every_object(&self, id: GrantorId) -> AccessSet {
        self.flags().of(id).on_every_object
    }

    #[inline]
    pub fn has_permission(&self, id: GrantorId, number: u32) -> bool {
        match number {
            MODIFY_ALL_DATA..=EDIT_READONLY_FIELDS => self.flags().of(id).bits & 1 << number != 0,
            _ => self
                .named
                .get(id.index())
                .is_some_and(|named| named.permissions.contains(number)),
        }
    }

    pub fn has_entity(&self, id: GrantorId, number: u32) -> bool {
        self.named
            .get(id.index())
            .is_some_and(|named| named.entities.contains(number))
    }

    pub fn entities(&self, id: GrantorId) -> impl Iterator<Item = Handle> {
        let numbers = self
            .named
            .get(id.index())
            .into_iter()
            .flat_map(|named| &named.entities);
        numbers.filter_map(|number| Handle::unpack(number.into(), entity_access::ENTITY))
    }

    pub(super) fn define_permission(&mut self, permission: Row<'_>) {
        if self.permission_number(permission.name()).is_none() {
            let numbers = &mut self.permission_numbers;
            numbers.insert(permission.name(), &(numbers.len() as u32).to_le_bytes());
        }
    }

    /// Records a setup entity's name, or forgets it.
    pub(super) fn set_entity_name(&mut self, entity: Row<'_>, present: bool) {
        let number = Self::entity_number(entity.handle()).to_le_bytes();
        match entity_key(entity.entity_type(), &entity.full_name())
            .filter(|_| !entity.name().is_empty())
        {
            Some(key) if present => self.entity_numbers.insert(&key, &number),
            Some(key) => self.entity_numbers.remove(&key, &number),
            None => {}
        }
    }

    /// Records that a set grants or mutes a setup entity, or that it does not.
    pub(super) fn set_entity(&mut self, set: GrantorId, entity: Handle, present: bool) {
        let entities = &mut Arc::make_mut(self.named.edit(set.index())).entities;
        if present {
            entities.insert(Self::entity_number(entity));
        } else {
            entities.remove(Self::entity_number(entity));
        }
    }

    /// Takes in a new or changed set or muting set, whose user permissions are defined.
    pub(super) fn define_set(&mut self, set: Row<'_>) {
        let Some(id) = GrantorId::of(set.handle()) else {
            return;
        };
        let switches = Switches::read(set.text(if id.mutes() {
            muting_set::PERMISSIONS
        } else {
            permission_set::PERMISSIONS
        }));
        let mut permissions: RoaringBitmap = switches
            .filter(|(_, on)| *on)
            .filter_map(|(name, _)| self.permission_number(name))
            .collect();
        // ModifyAllData includes ViewAllData: to grant the one grants the other, and to mute the other mutes the one.
        let (cause, effect) = if id.mutes() {
            (VIEW_ALL_DATA, MODIFY_ALL_DATA)
        } else {
            (MODIFY_ALL_DATA, VIEW_ALL_DATA)
        };
        if permissions.contains(cause) {
            permissions.insert(effect);
        }
        self.define(
            id,
            !id.mutes() && set.flag(permission_set::HAS_ACTIVATION_REQUIRED),
            permissions,
        );
    }

    fn define(&mut self, id: GrantorId, session_based: bool, permissions: RoaringBitmap) {
        let mut flags = Flags::default();
        for number in permissions.range(..FIXED_PERMISSIONS.len() as u32) {
            flags.bits |= 1 << number;
        }
        if session_based {
            flags.bits |= SESSION_BASED;
        }
        for (number, _, access) in DATA_PERMISSIONS {
            if permissions.contains(number) {
                flags.on_every_object |= access;
            }
        }
        // Every revision shares the flags until one of them changes.
        if id.index() >= self.flags.len() || flags != self.flags().of(id) {
            let all = Arc::make_mut(&mut self.flags);
            all.resize(all.len().max(id.index() + 1), Flags::default());
            if let Some(own) = all.get_mut(id.index()) {
                *own = flags;
            }
        }
        Arc::make_mut(self.named.edit(id.index())).permissions = permissions;
    }

    /// A group holds what its members hold, less what is muted.
    pub(super) fn define_group(&mut self, id: GrantorId, session_based: bool, parts: &Parts) {
        let mut held = Named::default();
        let mut muted = Named::default();
        for part in &parts.sets {
            if let Some(named) = self.named.get(part.index()) {
                let side = if part.mutes() { &mut muted } else { &mut held };
                side.permissions |= &named.permissions;
                side.entities |= &named.entities;
            }
        }
        if let Some(bound) = parts.within.and_then(|set| self.named.get(set.index())) {
            held.permissions &= &bound.permissions;
            held.entities &= &bound.entities;
        }
        Arc::make_mut(self.named.edit(id.index())).entities = held.entities - muted.entities;
        self.define(id, session_based, held.permissions - muted.permissions);
    }
}
