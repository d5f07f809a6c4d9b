//! The load test, and made-up orgs to run it on.
//!
//! [`Questions`] are drawn from an org with their right answers, a [`Script`] encodes them once, and
//! [`run`] sends them over the lean client of `http2` and checks what comes back.

mod generate;
mod http2;
mod local;
mod questions;
mod report;
mod run;
mod script;
#[cfg(test)]
mod tests;
mod usage;

pub use generate::{Size, write_org};
pub use local::LocalServer;
pub use questions::{Draw, Questions, Topic};
pub use report::{Latency, Report};
pub use run::{Load, Target, WriteKind, Writes, run};
pub use script::{Mode, Script};
