//! An authorization sidecar that answers Salesforce-style permission checks from memory.
//!
//! Most services call the `grantd` program over gRPC, with the client in [`proto`]. A Rust service that can read an
//! org's files itself may ask an [`Authorizer`] instead, with no network at all. A [`Follower`] gives
//! authorizers that a hub keeps current.
//!
//! The default feature, `server`, builds all of it. With `default-features = false` the crate is the
//! [`Authorizer`] alone, and the feature `proto` adds the gRPC clients and SQL filters to that.

#![cfg_attr(
    not(feature = "server"),
    allow(
        dead_code,
        unused_imports,
        reason = "much of the engine is there for the server"
    )
)]

mod authorizer;
mod format;
mod model;
mod sharing;
mod snapshot;
mod tables;

#[cfg(feature = "proto")]
pub mod proto;

#[cfg(feature = "server")]
mod bench;
#[cfg(feature = "server")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "server")]
mod client;
#[cfg(feature = "server")]
mod duration;
#[cfg(feature = "server")]
mod follower;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(feature = "server")]
mod insight;
#[cfg(feature = "server")]
mod org;
#[cfg(feature = "server")]
mod process;
#[cfg(feature = "server")]
mod query;
#[cfg(feature = "server")]
mod salesforce;
#[cfg(feature = "server")]
mod server;
#[cfg(feature = "server")]
mod service;
#[cfg(feature = "server")]
mod source;
#[cfg(feature = "server")]
mod store;
#[cfg(feature = "server")]
mod supervisor;
#[cfg(feature = "server")]
mod write;

pub use authorizer::{Authorizer, User};
#[cfg(feature = "server")]
pub use follower::{Follower, FollowerBuilder, StartError, Unavailable};
pub use format::LoadError;
pub use model::{FieldAccess, ObjectAccess, Permission};
pub use sharing::{FieldValue, Record, RecordAction, SharingError};
pub use snapshot::{Decision, Reason, RecordDecision};
