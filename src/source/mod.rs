//! What feeds an org.

pub mod files;
pub mod remote;
pub mod store;
