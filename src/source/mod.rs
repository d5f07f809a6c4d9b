//! What feeds an org.

pub mod files;
