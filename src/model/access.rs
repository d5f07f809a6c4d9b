//! The kinds of access to objects and fields, and how they depend on one another.

use bitflags::bitflags;

use super::name;

/// One thing that can be granted on an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ObjectAccess {
    /// Read records.
    Read,
    /// Create records.
    Create,
    /// Change records.
    Edit,
    /// Delete records.
    Delete,
    /// Read every record, whatever its sharing.
    ViewAllRecords,
    /// Change and delete every record, whatever its sharing.
    ModifyAllRecords,
    /// Read every field.
    ViewAllFields,
}

impl ObjectAccess {
    pub(crate) const ALL: [Self; 7] = [
        Self::Read,
        Self::Create,
        Self::Edit,
        Self::Delete,
        Self::ViewAllRecords,
        Self::ModifyAllRecords,
        Self::ViewAllFields,
    ];

    /// Salesforce's name for it, less the `Permissions` prefix.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Read => "Read",
            Self::Create => "Create",
            Self::Edit => "Edit",
            Self::Delete => "Delete",
            Self::ViewAllRecords => "ViewAllRecords",
            Self::ModifyAllRecords => "ModifyAllRecords",
            Self::ViewAllFields => "ViewAllFields",
        }
    }

    /// Reads a name as people write it: `edit`, `ViewAllRecords`, `view-all`, `modify_all_records`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let word = text.replace(['-', '_', ' '], "");
        let short = [
            ("ViewAll", Self::ViewAllRecords),
            ("ModifyAll", Self::ModifyAllRecords),
            ("Update", Self::Edit),
        ];
        let mut spellings = Self::ALL
            .map(|access| (access.name(), access))
            .into_iter()
            .chain(short);
        spellings
            .find(|(spelling, _)| name::same(spelling, &word))
            .map(|(_, access)| access)
    }

    /// All that it cannot be held without. Big objects have no Edit for Delete to need.
    pub(crate) const fn needs(self, big_object: bool) -> AccessSet {
        let read_and_edit = AccessSet::READ.union(AccessSet::EDIT);
        let usually = match self {
            Self::Read => AccessSet::empty(),
            Self::Delete => read_and_edit,
            Self::Create | Self::Edit | Self::ViewAllRecords | Self::ViewAllFields => {
                AccessSet::READ
            }
            Self::ModifyAllRecords => read_and_edit
                .union(AccessSet::DELETE)
                .union(AccessSet::VIEW_ALL_RECORDS),
        };
        if big_object && matches!(self, Self::Delete) {
            AccessSet::READ
        } else {
            usually
        }
    }
}

bitflags! {
    /// Any number of [`ObjectAccess`] values.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct AccessSet: u8 {
        const READ = 1 << ObjectAccess::Read as u8;
        const CREATE = 1 << ObjectAccess::Create as u8;
        const EDIT = 1 << ObjectAccess::Edit as u8;
        const DELETE = 1 << ObjectAccess::Delete as u8;
        const VIEW_ALL_RECORDS = 1 << ObjectAccess::ViewAllRecords as u8;
        const MODIFY_ALL_RECORDS = 1 << ObjectAccess::ModifyAllRecords as u8;
        const VIEW_ALL_FIELDS = 1 << ObjectAccess::ViewAllFields as u8;
    }
}

impl AccessSet {
    /// What ViewAllData gives on every object.
    pub const VIEW_ALL_DATA: Self = Self::READ.union(Self::VIEW_ALL_RECORDS);
    /// What ModifyAllData gives on every object.
    pub const MODIFY_ALL_DATA: Self = Self::all().difference(Self::VIEW_ALL_FIELDS);

    pub fn has(self, access: ObjectAccess) -> bool {
        self.contains(access.into())
    }

    pub fn members(self) -> impl Iterator<Item = ObjectAccess> {
        ObjectAccess::ALL
            .into_iter()
            .filter(move |access| self.has(*access))
    }

    /// Drops each permission that lacks one it needs.
    pub fn with_dependencies_met(self, big_object: bool) -> Self {
        self.members()
            .filter(|access| self.contains(access.needs(big_object)))
            .collect()
    }

    /// Adds all that its permissions need.
    pub fn with_dependencies_added(self, big_object: bool) -> Self {
        self.members()
            .fold(self, |all, access| all | access.needs(big_object))
    }
}

impl From<ObjectAccess> for AccessSet {
    fn from(access: ObjectAccess) -> Self {
        Self::from_bits_retain(1 << access as u8)
    }
}

impl FromIterator<ObjectAccess> for AccessSet {
    fn from_iter<I: IntoIterator<Item = ObjectAccess>>(members: I) -> Self {
        members.into_iter().map(Self::from).collect()
    }
}

/// One thing that can be done with a field. Each needs the same access on the field's object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum FieldAccess {
    /// Read the field.
    Read,
    /// Set the field on a new record.
    Create,
    /// Change the field on an existing record.
    Edit,
}

impl FieldAccess {
    pub(crate) const ALL: [Self; 3] = [Self::Read, Self::Create, Self::Edit];

    pub(crate) fn on_object(self) -> ObjectAccess {
        match self {
            Self::Read => ObjectAccess::Read,
            Self::Create => ObjectAccess::Create,
            Self::Edit => ObjectAccess::Edit,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.on_object().name()
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        let access = ObjectAccess::parse(text)?;
        Self::ALL
            .into_iter()
            .find(|field_access| field_access.on_object() == access)
    }
}

bitflags! {
    /// The flags of a FieldPermissions row.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct FieldGrant: u8 {
        const READ = 1;
        const EDIT = 2;
    }
}

impl FieldGrant {
    pub fn new(read: bool, edit: bool) -> Self {
        Self::from_bits_retain(u8::from(read) | u8::from(edit) << 1)
    }

    /// Edit needs Read.
    pub fn with_dependencies_met(self) -> Self {
        if self.contains(Self::READ) {
            self
        } else {
            Self::empty()
        }
    }
}
