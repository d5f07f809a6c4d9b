//! AuthorizationService.

pub mod access;
pub mod checks;
pub mod list;
pub mod stream;
