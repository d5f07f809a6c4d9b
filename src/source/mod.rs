//! What feeds an org.

pub mod cache;
pub mod files;
pub mod hub;
pub mod remote;
pub mod salesforce;
pub mod store;
