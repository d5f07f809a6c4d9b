//! A live Salesforce org: [`client`] speaks its REST API, and [`mirror`] keeps a copy of its permission records.

mod client;
mod error;
mod flags;
mod mirror;
pub mod verify;

pub use error::Error;
pub use flags::{Flags, api_name};
pub use mirror::{Mirror, Pace};
