//! The decision rules, stated once. Check, list, explain and diff differ only in whom they ask about.

pub mod gates;

use super::Snapshot;
use super::fields::Field;
use super::index::{
    DerivedAccess, EDIT_READONLY_FIELDS, GrantRow, GrantorId, Grantors, ObjectIndex,
};
use crate::model::{
    AccessSet, FieldAccess, FieldGrant, Id, Kind, ObjectAccess, Permission, name, standard,
};

/// How many parents an object's access may pass through. It also ends a loop of parents.
const PARENT_DEPTH: usize = 4;

/// Something that a single grantor gives or does not.
#[derive(Clone, Copy)]
pub enum Grant<'a> {
    Object(&'a ObjectIndex, ObjectAccess),
    Field(&'a Field<'a>, FieldGrant),
    UserPermission(u32),
    Entity {
        /// `None` for an entity that no record names.
        number: Option<u32>,
        /// The user permission that opens every entity of its type.
        opened_by: Option<u32>,
    },
}

/// A permission with its names looked up.
pub enum Question<'a> {
    Single(Grant<'a>),
    Field(&'a ObjectIndex, Field<'a>, FieldAccess),
    /// A name that nothing can grant.
    Unknown,
}

/// What the rules compute with: a yes or no for one user, or a set of users.
pub trait Answer: Sized {
    fn nobody() -> Self;
    fn and(self, other: impl FnOnce() -> Self) -> Self;
    fn or(self, other: impl FnOnce() -> Self) -> Self;
}

impl Answer for bool {
    fn nobody() -> Self {
        false
    }

    #[inline(always)]
    fn and(self, other: impl FnOnce() -> Self) -> Self {
        self && other()
    }

    #[inline(always)]
    fn or(self, other: impl FnOnce() -> Self) -> Self {
        self || other()
    }
}

impl Question<'_> {
    /// `holds` says who holds a grant through any grantor. A field and its object may come from different ones.
    #[inline(always)]
    pub fn decide<A: Answer>(&self, mut holds: impl FnMut(Grant<'_>) -> A) -> A {
        match self {
            Self::Unknown => A::nobody(),
            Self::Single(grant) => holds(*grant),
            Self::Field(object, field, access) => {
                let on_object = holds(Grant::Object(object, access.on_object()));
                match access {
                    _ if self.is_read_only() => A::nobody(),
                    _ if !field.facts.permissionable => on_object,
                    FieldAccess::Read => {
                        on_object.and(|| holds(Grant::Field(field, FieldGrant::READ)))
                    }
                    FieldAccess::Create | FieldAccess::Edit => on_object.and(|| {
                        holds(Grant::Field(field, FieldGrant::EDIT)).or(|| {
                            let edits_what_it_reads =
                                holds(Grant::UserPermission(EDIT_READONLY_FIELDS));
                            edits_what_it_reads.and(|| holds(Grant::Field(field, FieldGrant::READ)))
                        })
                    }),
                }
            }
        }
    }

    /// Whether it asks to write a field that nobody can write.
    #[inline]
    pub fn is_read_only(&self) -> bool {
        match self {
            Self::Field(_, field, FieldAccess::Create) => !field.facts.createable,
            Self::Field(_, field, FieldAccess::Edit) => !field.facts.updateable,
            _ => false,
        }
    }

    /// Whether a record or a built-in table names all that it asks about.
    #[inline]
    pub fn is_known(&self) -> bool {
        match self {
            Self::Unknown => false,
            Self::Single(Grant::Object(object, _)) => object.known,
            Self::Single(Grant::Entity { number, .. }) => number.is_some(),
            Self::Single(_) => true,
            Self::Field(object, field, _) => object.known && field.known,
        }
    }
}

impl Snapshot {
    #[inline(never)]
    pub(super) fn question(&self, permission: Permission<&str>) -> Question<'_> {
        let question = match permission {
            Permission::Field {
                object,
                field,
                access,
            } => self.field_question(object, field, access),
            _ => self.grant(permission).map(Question::Single),
        };
        question.unwrap_or(Question::Unknown)
    }

    #[inline(always)]
    fn field_question(
        &self,
        object: &str,
        field: &str,
        access: FieldAccess,
    ) -> Option<Question<'_>> {
        let objects = &self.index.objects;
        let index = objects.get(object)?;
        let field = Field::find(objects, index, object, field)?;
        Some(Question::Field(index, field, access))
    }

    /// The one grant that a permission takes. `None` for a field, which takes several, and where nothing can give it.
    #[inline(always)]
    pub(super) fn grant(&self, permission: Permission<&str>) -> Option<Grant<'_>> {
        let grantors = &self.index.grantors;
        match permission {
            Permission::Object { object, access } => {
                Some(Grant::Object(self.index.objects.get(object)?, access))
            }
            Permission::Field { .. } => None,
            Permission::User(name) => grantors
                .permission_number(name)
                .or_else(|| grantors.permission_number(standard::permission_labelled(name)?))
                .map(Grant::UserPermission),
            Permission::SetupEntity { entity_type, name } => {
                let number = self.entity(entity_type, name);
                let opened_by = standard::entity_opener(entity_type)
                    .and_then(|opener| grantors.permission_number(opener));
                let can_be_opened =
                    opened_by.is_some() && (number.is_some() || name::is_plain(name));
                (number.is_some() || can_be_opened).then_some(Grant::Entity { number, opened_by })
            }
        }
    }

    fn entity(&self, entity_type: &str, name_or_id: &str) -> Option<u32> {
        if let Some(number) = self.index.grantors.entity_named(entity_type, name_or_id) {
            return Some(number);
        }
        let id = Id::salesforce(name_or_id)?;
        let kinds = [Kind::of_setup_entity(entity_type), Kind::SetupEntity];
        let entity = kinds
            .into_iter()
            .filter_map(|kind| self.tables.by_id(kind, &id))
            .find(|entity| name::same(entity.entity_type(), entity_type))?;
        Some(Grantors::entity_number(entity.handle()))
    }

    #[inline(always)]
    pub(super) fn gives(&self, grantor: GrantorId, grant: Grant<'_>) -> bool {
        let grantors = &self.index.grantors;
        match grant {
            Grant::Object(object, access) => {
                self.gives_object(grantor, object, access, PARENT_DEPTH)
            }
            Grant::Field(field, flag) => self.field_grant(grantor, field).contains(flag),
            Grant::UserPermission(number) => grantors.has_permission(grantor, number),
            Grant::Entity { number, opened_by } => {
                number.is_some_and(|number| grantors.has_entity(grantor, number))
                    || opened_by.is_some_and(|opener| grantors.has_permission(grantor, opener))
            }
        }
    }

    /// Whether any of these grantors gives it without being activated: the fast path of a check.
    ///
    /// It applies the same [`allows`] and [`FieldBits`] as [`Self::gives`], in loops that make no call.
    /// That works only for an ordinary object and a field that follows no other. Otherwise it returns `None`.
    #[inline(always)]
    pub(super) fn any_gives_directly(
        &self,
        grantors: impl Iterator<Item = GrantorId>,
        grant: Grant<'_>,
    ) -> Option<bool> {
        let all = self.index.grantors.flags();
        match grant {
            Grant::Object(object @ ObjectIndex { derived: None, .. }, access) => {
                let rows = object.rows();
                let needed = needed_for(object, access);
                for grantor in grantors {
                    let flags = all.of(grantor);
                    if allows(rows.get(grantor), flags.on_every_object, needed)
                        && !flags.is_session_based()
                    {
                        return Some(true);
                    }
                }
                Some(false)
            }
            Grant::Field(field, flag) => {
                let &[(object @ ObjectIndex { derived: None, .. }, cell)] = &*field.places else {
                    return None;
                };
                let rows = object.rows();
                for grantor in grantors {
                    let Some(row) = rows.get(grantor) else {
                        continue;
                    };
                    if FieldBits::of(row, cell).left().contains(flag)
                        && !all.of(grantor).is_session_based()
                    {
                        return Some(true);
                    }
                }
                Some(false)
            }
            _ => None,
        }
    }

    /// Whether every active user holds it, with no grantor at all.
    #[inline(always)]
    pub(super) fn is_free(&self, grant: Grant<'_>) -> bool {
        match grant {
            Grant::Object(object, access) if let Some(rule) = &object.derived => {
                self.is_free_by(rule, access, PARENT_DEPTH)
            }
            _ => false,
        }
    }

    #[inline(never)]
    fn is_free_by(&self, rule: &DerivedAccess, access: ObjectAccess, depth: usize) -> bool {
        if rule.free.has(access) {
            return true;
        }
        // Whoever reads the parent reads the child.
        let parent = rule
            .parent
            .as_deref()
            .and_then(|name| self.index.objects.get(name));
        match parent.and_then(|parent| parent.derived.as_deref()) {
            Some(parent) if access == ObjectAccess::Read && depth > 0 => {
                self.is_free_by(parent, access, depth - 1)
            }
            _ => false,
        }
    }

    #[inline(always)]
    fn gives_object(
        &self,
        grantor: GrantorId,
        object: &ObjectIndex,
        access: ObjectAccess,
        depth: usize,
    ) -> bool {
        let needed = needed_for(object, access);
        let mut implied = self.index.grantors.on_every_object(grantor) & object.data_access();
        if let Some(rule) = &object.derived {
            implied |= self.derived_access(grantor, rule, needed - implied, depth);
        }
        allows(object.row(grantor), implied, needed)
    }

    /// What a grantor gives on an object without object permissions, as far as it bears on `wanted`.
    #[inline(never)]
    fn derived_access(
        &self,
        grantor: GrantorId,
        rule: &DerivedAccess,
        wanted: AccessSet,
        depth: usize,
    ) -> AccessSet {
        let mut access = AccessSet::empty();
        for implication in &rule.implications {
            if !implication.gives.intersects(wanted - access) {
                continue;
            }
            let is_given = match self.grant(implication.wider.borrowed()) {
                Some(Grant::Object(parent, on_parent)) => {
                    depth > 0 && self.gives_object(grantor, parent, on_parent, depth - 1)
                }
                Some(wider) => self.gives(grantor, wider),
                None => false,
            };
            if is_given {
                access |= implication.gives;
            }
        }
        access
    }

    /// What a grantor gives on a field, through the field's own rows and those of the fields that it follows.
    #[inline(always)]
    pub(super) fn field_grant(&self, grantor: GrantorId, field: &Field<'_>) -> FieldGrant {
        let mut bits = FieldBits::default();
        for (object, cell) in &field.places {
            if let Some(row) = object.row(grantor) {
                let more = FieldBits::of(row, *cell);
                bits.granted |= more.granted;
                bits.muted |= more.muted;
            }
        }
        bits.left()
    }
}

/// An access to an object, with all that it depends on.
#[inline(always)]
fn needed_for(object: &ObjectIndex, access: ObjectAccess) -> AccessSet {
    access.needs(object.never_edited) | access.into()
}

/// The rule for objects: a grantor gives what its row grants and its wider permissions imply, less what it mutes.
#[inline(always)]
fn allows(row: Option<GrantRow<'_>>, implied: AccessSet, needed: AccessSet) -> bool {
    let Some(row) = row else {
        return implied.contains(needed);
    };
    let (granted, muted) = row.object();
    ((granted | implied) - muted).contains(needed)
}

/// What a grantor says about one field.
#[derive(Default)]
struct FieldBits {
    granted: FieldGrant,
    muted: FieldGrant,
}

impl FieldBits {
    /// ViewAllFields on the object grants Read, also where no record names the field and `cell` is `None`.
    #[inline(always)]
    fn of(row: GrantRow<'_>, cell: Option<u32>) -> Self {
        let (mut granted, muted) = cell.map(|cell| row.field(cell)).unwrap_or_default();
        // Only a row grants ViewAllFields, and never without Read, so nothing implied matters here.
        let views_all = AccessSet::VIEW_ALL_FIELDS | AccessSet::READ;
        if allows(Some(row), AccessSet::empty(), views_all) {
            granted |= FieldGrant::READ;
        }
        Self { granted, muted }
    }

    /// The rule for fields: a mute holds against ViewAllFields too, and a muted Read takes Edit with it.
    #[inline(always)]
    fn left(self) -> FieldGrant {
        (self.granted - self.muted).with_dependencies_met()
    }
}
