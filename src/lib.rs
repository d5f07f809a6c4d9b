//! An authorization sidecar that answers Salesforce-style permission checks from memory.
//!
//! Most services call the `grantd` program over gRPC, with the client in [`proto`]. A Rust service that can read an
//! org's files itself may ask an [`Authorizer`] instead, with no network at all. A [`Follower`] gives
//! authorizers that a hub keeps current.

mod authorizer;
mod bench;
#[doc(hidden)]
pub mod cli;
mod client;
mod duration;
mod follower;
mod format;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod insight;
mod model;
mod org;
mod process;
pub mod proto;
mod query;
mod salesforce;
mod server;
mod service;
#[allow(
    dead_code,
    unused_imports,
    reason = "the service and the commands do not use all of it yet"
)]
mod sharing;
mod snapshot;
mod source;
mod store;
mod supervisor;
mod tables;
mod write;

pub use authorizer::{Authorizer, User};
pub use follower::{Follower, FollowerBuilder, StartError, Unavailable};
pub use format::LoadError;
pub use model::{FieldAccess, ObjectAccess, Permission};
pub use sharing::{FieldValue, Record, RecordAction, SharingError};
pub use snapshot::{Decision, Reason, RecordDecision};
