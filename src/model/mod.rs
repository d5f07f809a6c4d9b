//! Records, their schema, ids, names and dependency rules. Depends on nothing else in the crate.

mod access;
pub mod audience;
pub mod criteria;
mod gaps;
mod id;
pub mod kept;
pub mod name;
mod permission;
mod record;
pub mod schema;
pub mod spelling;
pub mod standard;
mod switches;

pub use access::{AccessSet, FieldAccess, FieldGrant, ObjectAccess};
pub use gaps::{Gaps, not_assessed};
pub use id::Id;
pub use permission::Permission;
pub use record::{Millis, Record, Value};
pub use schema::{Column, Kind, Type};
pub use switches::Switches;
