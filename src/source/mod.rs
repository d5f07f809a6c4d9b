//! What feeds an org.

pub mod files;
pub mod remote;
pub mod salesforce;
pub mod store;
