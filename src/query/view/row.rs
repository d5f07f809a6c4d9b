//! Reads the columns of a row, stored or derived.

use super::place::{DERIVED, Place, Slot, implied_high, merged_high};
use super::{RowIter, View, ids};
use crate::model::kept::{KeptColumn, KeptValue};
use crate::model::schema::{
    Amount, assignment, group, muting_set, object_permissions, permission_set, user_login,
};
use crate::model::standard::{MODIFY_ALL_DATA, VIEW_ALL_DATA};
use crate::model::{Column, Id, Kind, Millis, Switches, Type, name};
use crate::tables;

/// What a row is, and so what its source is.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    /// The source is the row itself.
    Stored,
    /// A group's aggregate set. The source is the group.
    Aggregate,
    /// An implicit login. The source is the user.
    Login,
    /// A grant row of a group's aggregate. The source is one member's row about the same thing.
    Merged { group: u32, bits: u8 },
    /// A row that ModifyAllData or ViewAllData implies. The source is the object.
    Implied { set: Slot, bits: u8 },
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    view: &'a View<'a>,
    /// The stored record that the row is read from.
    pub(super) source: tables::Row<'a>,
    pub(super) origin: Origin,
}

impl<'a> Row<'a> {
    #[inline]
    pub(super) fn new(view: &'a View<'a>, source: tables::Row<'a>, origin: Origin) -> Self {
        Self {
            view,
            source,
            origin,
        }
    }

    #[inline]
    pub fn kind(&self) -> Kind {
        match self.origin {
            Origin::Stored | Origin::Merged { .. } => self.source.kind(),
            Origin::Aggregate => Kind::PermissionSet,
            Origin::Login => Kind::UserLogin,
            Origin::Implied { .. } => Kind::ObjectPermissions,
        }
    }

    #[inline]
    pub fn place(&self) -> Place {
        let high = match self.origin {
            Origin::Stored => 0,
            Origin::Aggregate | Origin::Login => DERIVED,
            Origin::Merged { group, .. } => merged_high(group),
            Origin::Implied { set, .. } => implied_high(set),
        };
        Place::new(self.kind(), high, self.source.handle().slot)
    }

    #[inline]
    pub fn slot(&self) -> Slot {
        self.place().slot
    }

    pub fn is_stored(&self) -> bool {
        matches!(self.origin, Origin::Stored)
    }

    pub fn is_implied(&self) -> bool {
        matches!(self.origin, Origin::Implied { .. })
    }

    pub fn id(&self) -> Id {
        match self.origin {
            Origin::Stored => self.source.id(),
            Origin::Aggregate => ids::aggregate(self.source),
            Origin::Login => ids::implicit_login_id(self.source),
            Origin::Merged { .. } | Origin::Implied { .. } => {
                self.grant_id().unwrap_or_else(|| self.source.id())
            }
        }
    }

    /// `None` only for a row that is no grant.
    fn grant_id(&self) -> Option<Id> {
        let grant = self.kind().grant_type()?;
        let set = self.parent(grant.parent)?.id();
        let target = self.parent(grant.target)?.id();
        Some(ids::grant(self.kind(), &set, &target, self.is_implied()))
    }

    /// A boolean that may be null.
    #[inline]
    pub fn fact(&self, column: &Column) -> Option<bool> {
        match self.origin {
            Origin::Stored => self.source.fact(column),
            Origin::Merged { bits, .. } | Origin::Implied { bits, .. } => flag(bits, column),
            Origin::Aggregate if column == permission_set::HAS_ACTIVATION_REQUIRED => {
                self.source.fact(group::HAS_ACTIVATION_REQUIRED)
            }
            Origin::Aggregate if column == permission_set::IS_CUSTOM => Some(false),
            Origin::Aggregate | Origin::Login => column.default,
        }
    }

    #[inline]
    pub fn time(&self, column: &Column) -> Option<Millis> {
        match self.origin {
            Origin::Stored => self.source.time(column),
            _ => None,
        }
    }

    /// The text of a text, list or picklist column. Null is "".
    #[inline]
    pub fn text(&self, column: &Column) -> &'a str {
        match self.origin {
            Origin::Stored | Origin::Merged { .. } => self.source.text(column),
            Origin::Implied { .. } if column == object_permissions::OBJECT => self.source.name(),
            Origin::Aggregate if column == permission_set::TYPE => "Group",
            Origin::Aggregate => {
                let from_group = [
                    (permission_set::NAMESPACE, group::NAMESPACE),
                    (permission_set::NAME, group::NAME),
                    (permission_set::LABEL, group::LABEL),
                    (permission_set::DESCRIPTION, group::DESCRIPTION),
                ];
                match from_group.into_iter().find(|(own, _)| *own == column) {
                    Some((_, theirs)) => self.source.text(theirs),
                    None => "",
                }
            }
            Origin::Implied { .. } | Origin::Login => "",
        }
    }

    /// A derived row has no kept values.
    pub fn kept(&self, column: &KeptColumn) -> KeptValue<'a> {
        column.read(if self.is_stored() {
            self.source.packed_kept()
        } else {
            ""
        })
    }

    /// The user whose id is in a kept column.
    pub fn kept_user(&self, column: &KeptColumn) -> Option<Self> {
        match self.kept(column) {
            KeptValue::Text(id) => self.view.by_id(Kind::User, &Id::new(id)),
            _ => None,
        }
    }

    /// The state of one name in a [`Type::Switches`] column.
    pub fn switch(&self, column: &Column, permission: &str) -> Option<bool> {
        debug_assert_eq!(column.ty, Type::Switches);
        if self.is_stored() {
            return Switches::state(self.source.text(column), permission);
        }
        let any_part_has = |switches: &Column, permission: &str| {
            let parts = self.view.parts(self.source.handle().slot).iter();
            parts
                .filter(|part| part.kind == switches.kind)
                .filter_map(|part| self.view.tables.row(*part))
                .any(|part| Switches::state(part.text(switches), permission) == Some(true))
        };
        let mut granted = any_part_has(permission_set::PERMISSIONS, permission);
        let mut muted = any_part_has(muting_set::PERMISSIONS, permission);
        // ModifyAllData includes ViewAllData, so it grants that too, and is lost when that is muted.
        if name::same(permission, VIEW_ALL_DATA) {
            granted |= any_part_has(permission_set::PERMISSIONS, MODIFY_ALL_DATA);
        } else if name::same(permission, MODIFY_ALL_DATA) {
            muted |= any_part_has(muting_set::PERMISSIONS, VIEW_ALL_DATA);
        }
        Some(granted && !muted)
    }

    /// Where a reference or picklist points.
    #[inline]
    pub fn link(&self, column: &Column) -> Option<Place> {
        if column.kind != self.kind() {
            return None;
        }
        let source = Place::from(self.source.handle());
        match self.origin {
            Origin::Stored => match self.source.link(column) {
                Some(handle) => Some(handle.into()),
                None if column == assignment::SET => {
                    let group = self.source.link(assignment::GROUP)?;
                    Some(self.view.groups().get(&group.slot)?.aggregate)
                }
                None => None,
            },
            Origin::Aggregate => (column == permission_set::GROUP).then_some(source),
            Origin::Login => (column == user_login::USER).then_some(source),
            Origin::Merged { group, .. } if column.targets().contains(&Kind::PermissionSet) => {
                Some(Place::new(Kind::PermissionSet, DERIVED, group))
            }
            Origin::Merged { .. } => self.source.link(column).map(Place::from),
            Origin::Implied { set, .. } if column == object_permissions::PARENT => Some(Place {
                kind: Kind::PermissionSet,
                slot: set,
            }),
            Origin::Implied { .. } => (column == object_permissions::OBJECT).then_some(source),
        }
    }

    pub fn parent(&self, column: &Column) -> Option<Self> {
        self.view.row(self.link(column)?)
    }

    /// The parent that a relationship such as `Assignee` leads to.
    pub fn related(&self, relationship: &str) -> Option<Self> {
        self.parent(self.kind().parent(relationship)?)
    }

    /// The rows whose `column` points here.
    pub fn children(&self, column: &'static Column) -> RowIter<'a> {
        self.view.referrers(column, self.place())
    }
}

/// A boolean column of a grant row with these bits.
fn flag(bits: u8, column: &Column) -> Option<bool> {
    let Amount::Flags(flags) = column.kind.grant_type()?.amount else {
        return None;
    };
    let place = flags.iter().position(|flag| *flag == column)?;
    Some(bits >> place & 1 == 1)
}
