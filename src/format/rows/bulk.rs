//! The rows that come by the million: permission rows and assignments. None needs an allocation.

use super::FileRows;
use super::packed::Span;
use super::row::RowNumber;
use crate::model::schema::GRANT_TYPES;
use crate::model::{Id, Kind, Millis};

#[derive(Default)]
pub struct BulkRows {
    /// In the order of [`GRANT_TYPES`].
    grants: [Vec<Grant>; GRANT_TYPES.len()],
    pub assignments: Vec<Assignment>,
}

impl BulkRows {
    /// Whether the rows of this type are kept here.
    pub fn holds(kind: Kind) -> bool {
        kind.grant_type().is_some() || kind == Kind::PermissionSetAssignment
    }

    /// The permission rows of one type.
    #[inline]
    #[expect(clippy::indexing_slicing, reason = "there is an entry for each type")]
    pub fn grants(&mut self, kind: Kind) -> &mut Vec<Grant> {
        let position = GRANT_TYPES.iter().position(|grant| grant.kind() == kind);
        debug_assert!(position.is_some(), "{kind} is no type of permission row");
        &mut self.grants[position.unwrap_or_default()]
    }

    /// Makes room at once, since growing would hold a large table twice for a moment.
    pub fn reserve(&mut self, kind: Kind, count: usize) {
        // If the memory cannot be had now, the rows grow as usual.
        _ = match kind {
            Kind::FieldPermissions => self.grants(kind).try_reserve(count),
            Kind::PermissionSetAssignment => self.assignments.try_reserve(count),
            _ => Ok(()),
        };
    }
}

/// An ObjectPermissions, FieldPermissions or SetupEntityAccess row.
#[derive(Clone, Copy)]
pub struct Grant {
    pub id: RowId,
    pub line: u32,
    pub parent: Option<RowNumber>,
    pub target: RowNumber,
    /// The bits of an `AccessSet` or a `FieldGrant`, or [`Self::ENTITY`].
    pub flags: u8,
    /// Which flags the file has a column for.
    pub stated: u8,
}

impl Grant {
    /// The one flag of a SetupEntityAccess row.
    pub const ENTITY: u8 = 1;

    /// A row without an id that states all of its flags.
    pub fn new(parent: RowNumber, target: RowNumber, flags: u8, line: u32) -> Self {
        Self {
            id: RowId::NONE,
            line,
            parent: Some(parent),
            target,
            flags,
            stated: u8::MAX,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Assignment {
    pub id: RowId,
    pub line: u32,
    pub user: Option<RowNumber>,
    pub set: Option<RowNumber>,
    pub group: Option<RowNumber>,
    pub validity: Validity,
}

/// What limits an assignment. Each is `None` where the file has no such column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(Rust, packed(4))]
pub struct Validity {
    expires: Millis,
    states_expiry: bool,
    pub is_active: Option<bool>,
    pub is_revoked: Option<bool>,
}

impl Validity {
    pub const NEVER: Millis = Millis::MAX;

    pub fn new(expires: Option<Millis>, is_active: Option<bool>, is_revoked: Option<bool>) -> Self {
        Self {
            expires: expires.unwrap_or_default(),
            states_expiry: expires.is_some(),
            is_active,
            is_revoked,
        }
    }

    pub fn expires(self) -> Option<Millis> {
        self.states_expiry.then_some(self.expires)
    }
}

/// A row's id in twelve bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RowId {
    high: u32,
    low: [u32; 2],
}

impl RowId {
    pub const NONE: Self = Self {
        high: u32::MAX,
        low: [0; 2],
    };
    const OTHER: u32 = u32::MAX - 1;

    pub(super) fn salesforce(id: &Id) -> Self {
        let Id::Salesforce {
            high,
            low,
            has_suffix,
        } = *id
        else {
            return Self::NONE;
        };
        Self {
            high: high << 1 | u32::from(has_suffix),
            low: [(low >> 32) as u32, low as u32],
        }
    }

    pub(super) fn other(text: Span) -> Self {
        Self {
            high: Self::OTHER,
            low: text.0,
        }
    }

    #[inline]
    pub fn get(self, file: &FileRows) -> Option<Id> {
        let low = u64::from(self.low[0]) << 32 | u64::from(self.low[1]);
        match self.high {
            u32::MAX => None,
            Self::OTHER => Some(Id::Other(file.text(Span(self.low)).into())),
            high => Some(Id::Salesforce {
                high: high >> 1,
                low,
                has_suffix: high & 1 == 1,
            }),
        }
    }

    /// Whether it starts `000`, as the rows do that Salesforce makes up for implied access.
    #[inline]
    pub fn is_implied(self) -> bool {
        self.high >> 1 < 62 * 62
    }
}
