//! The decision rules, stated once. Check, list, explain and diff differ only in whom they ask about.

use super::Snapshot;
use super::fields::Field;
use super::index::{
    DerivedAccess, EDIT_READONLY_FIELDS, GrantRow, GrantorId, Grantors, ObjectIndex,
};
use crate::model::{AccessSet, FieldAccess, FieldGrant, Id, Kind, ObjectAccess, Permission, name};

/// How many parents an object's access may pass through. It also ends a loop of parents.
const PARENT_DEPTH: usize = 4;

/// Something that a single grantor gives or does not.
#[derive(Clone, Copy)]
pub enum Grant<'a> {
    Object(&'a ObjectIndex, ObjectAccess),
    Field(&'a Field<'a>, FieldGrant),
    UserPermission(u32),
    Entity(u32),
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
            Self::Single(_) => true,
            Self::Field(object, field, _) => object.known && field.known,
        }
    }
}

impl Snapshot {
    #[inline(never)]
    pub(super) fn question(&self, permission: Permission<&str>) -> Question<'_> {
        let objects = &self.index.objects;
        let question = match permission {
            Permission::Object { object, access } => objects
                .get(object)
                .map(|index| Question::Single(Grant::Object(index, access))),
            Permission::Field {
                object,
                field,
                access,
            } => objects.get(object).and_then(|index| {
                Some(Question::Field(
                    index,
                    Field::find(objects, index, object, field)?,
                    access,
                ))
            }),
            Permission::User(name) => self
                .index
                .grantors
                .permission_number(name)
                .map(Grant::UserPermission)
                .map(Question::Single),
            Permission::SetupEntity { entity_type, name } => self
                .entity(entity_type, name)
                .map(Grant::Entity)
                .map(Question::Single),
        };
        question.unwrap_or(Question::Unknown)
    }

    fn entity(&self, entity_type: &str, name_or_id: &str) -> Option<u32> {
        self.index
            .grantors
            .entity_named(entity_type, name_or_id)
            .or_else(|| {
                let id = Id::salesforce(name_or_id)?;
                let mut found = [Kind::of_setup_entity(entity_type), Kind::SetupEntity]
                    .into_iter()
                    .filter_map(|kind| self.tables.by_id(kind, &id));
                found
                    .find(|entity| name::same(entity.entity_type(), entity_type))
                    .map(|entity| Grantors::entity_number(entity.handle()))
            })
    }

    #[inline(always)]
    pub(super) fn gives(&self, grantor: GrantorId, grant: Grant<'_>) -> bool {
        match grant {
            Grant::Object(object, access) => {
                let left = self.left_after_muting(
                    grantor,
                    object,
                    object.row(grantor).unwrap_or_default(),
                    PARENT_DEPTH,
                );
                left.contains(access.needs(object.big) | access.into())
            }
            Grant::Field(field, flag) => self.field_grant(grantor, field).contains(flag),
            Grant::UserPermission(number) => self.index.grantors.has_permission(grantor, number),
            Grant::Entity(number) => self.index.grantors.has_entity(grantor, number),
        }
    }

    /// Whether any of these grantors gives it without being activated. `None` where the object or the field takes
    /// from another: leaving those out leaves loops without a call in them.
    #[inline(always)]
    pub(super) fn plainly_gives(
        &self,
        grantors: impl Iterator<Item = GrantorId>,
        grant: Grant<'_>,
    ) -> Option<bool> {
        let all = self.index.grantors.flags();
        match grant {
            Grant::Object(object @ ObjectIndex { derived: None, .. }, access) => {
                let (rows, wanted) = (object.rows(), access.needs(object.big) | access.into());
                for (grantor, flags) in grantors.map(|grantor| (grantor, all.of(grantor))) {
                    let left = rows.get(grantor).map_or(flags.on_every_object, |row| {
                        unmuted(row, flags.on_every_object)
                    });
                    if left.contains(wanted) && !flags.is_session_based() {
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
                    let flags = all.of(grantor);
                    let (granted, muted) =
                        on_field(row, cell, || unmuted(row, flags.on_every_object));
                    if (granted - muted).with_dependencies_met().contains(flag)
                        && !flags.is_session_based()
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
        let Grant::Object(
            ObjectIndex {
                derived: Some(derived),
                ..
            },
            ObjectAccess::Read,
        ) = grant
        else {
            return false;
        };
        self.is_readable_by_all(derived)
    }

    #[inline(never)]
    fn is_readable_by_all(&self, derived: &DerivedAccess) -> bool {
        let lineage = std::iter::successors(Some(derived), |rule| {
            self.parent_object(rule)?.derived.as_deref()
        });
        lineage
            .take(PARENT_DEPTH + 1)
            .any(|rule| rule.readable_by_all)
    }

    pub(super) fn parent_object(&self, rule: &DerivedAccess) -> Option<&ObjectIndex> {
        self.index.objects.get(rule.parent.as_deref()?)
    }

    /// A grantor's access to an object, before whatever lacks a dependency is dropped.
    #[inline(always)]
    fn left_after_muting(
        &self,
        grantor: GrantorId,
        object: &ObjectIndex,
        row: GrantRow<'_>,
        depth: usize,
    ) -> AccessSet {
        let derived = object.derived.as_ref().map_or(AccessSet::empty(), |rule| {
            self.derived_access(grantor, rule, depth)
        });
        unmuted(row, self.index.grantors.on_every_object(grantor) | derived)
    }

    /// What a grantor gives on an object without object permissions.
    #[inline(never)]
    fn derived_access(&self, grantor: GrantorId, rule: &DerivedAccess, depth: usize) -> AccessSet {
        let on_parent =
            self.parent_object(rule)
                .filter(|_| depth > 0)
                .map_or(AccessSet::empty(), |parent| {
                    let row = parent.row(grantor).unwrap_or_default();
                    self.left_after_muting(grantor, parent, row, depth - 1)
                        .with_dependencies_met(parent.big)
                });
        let has_any = |names: &[String]| {
            names
                .iter()
                .any(|name| self.has_user_permission(grantor, name))
        };
        if on_parent.has(ObjectAccess::Edit) || has_any(&rule.writable_with) {
            rule.writing
        } else if on_parent.has(ObjectAccess::Read) || has_any(&rule.readable_with) {
            AccessSet::READ
        } else {
            AccessSet::empty()
        }
    }

    pub(super) fn has_user_permission(&self, grantor: GrantorId, name: &str) -> bool {
        let grantors = &self.index.grantors;
        grantors
            .permission_number(name)
            .is_some_and(|number| grantors.has_permission(grantor, number))
    }

    /// A mute on a field holds against the same group's ViewAllFields, and a muted Read takes Edit with it.
    #[inline(always)]
    pub(super) fn field_grant(&self, grantor: GrantorId, field: &Field<'_>) -> FieldGrant {
        let (mut granted, mut muted) = (FieldGrant::empty(), FieldGrant::empty());
        for (object, cell) in &field.places {
            let Some(row) = object.row(grantor) else {
                continue;
            };
            let (row_granted, row_muted) = on_field(row, *cell, || {
                self.left_after_muting(grantor, object, row, PARENT_DEPTH)
            });
            granted |= row_granted;
            muted |= row_muted;
        }
        (granted - muted).with_dependencies_met()
    }
}

/// What a row grants on its object, and the grantor gives `besides`, less what the row mutes.
#[inline(always)]
fn unmuted(row: GrantRow<'_>, besides: AccessSet) -> AccessSet {
    let (granted, muted) = row.object();
    (granted | besides) - muted
}

/// What a row grants on a field, ViewAllFields included, and what it mutes.
#[inline(always)]
fn on_field(
    row: GrantRow<'_>,
    cell: Option<u32>,
    on_object: impl FnOnce() -> AccessSet,
) -> (FieldGrant, FieldGrant) {
    let (granted, muted) = cell.map(|cell| row.field(cell)).unwrap_or_default();
    let views_all = row.object().0.has(ObjectAccess::ViewAllFields)
        && on_object().contains(AccessSet::VIEW_ALL_FIELDS | AccessSet::READ);
    (granted | FieldGrant::new(views_all, false), muted)
}
