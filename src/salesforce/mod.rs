//! A live Salesforce org: [`client`] speaks its REST API, and [`mirror`] keeps a copy of its permission records.

mod client;
mod error;
mod flags;
mod mirror;

pub use error::Error;
pub use flags::Flags;
pub use mirror::{Mirror, Pace};
