//! The records, laid out for checks. Objects, fields, permissions and grantors are dense numbers here.
//!
//! A *grantor* is a permission set, or a group flattened with its muting set. Nothing is kept per user
//! but a short list of grantors, so a change to a set touches no user.

mod byte_map;
mod derived;
mod facts;
mod grant_rows;
mod grantors;
mod keys;
mod licenses;
mod objects;
mod prefetch;
mod sharded_map;
mod update;
mod users;

pub use byte_map::Probe;
pub use derived::DerivedAccess;
pub use facts::StatedFacts;
pub use grant_rows::GrantRow;
pub use grantors::{DATA_PERMISSIONS, EDIT_READONLY_FIELDS, GrantorId, Grantors, VIEW_ALL_DATA};
pub use licenses::{LicenseNumber, Licenses, NEVER};
pub use objects::{FieldEntry, ObjectIndex, Objects};
pub use users::{Ambiguous, UserEntry, UserProbe, Users};

use crate::tables::Handle;

#[derive(Clone)]
pub struct Index {
    pub objects: Objects,
    pub grantors: Grantors,
    pub licenses: Licenses,
    pub users: Users,
}

impl Index {
    /// The set or group that a grantor is, or is a slice of.
    pub fn record_of(&self, grantor: GrantorId) -> Handle {
        match self.licenses.slices().find(|slice| slice.id == grantor) {
            Some(slice) => slice.group,
            None => grantor.handle(),
        }
    }
}
