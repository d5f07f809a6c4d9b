//! The gRPC adapter.
//!
//! `table` lists every RPC with its role and its handler. `session` takes a connection's calls, and
//! answers a small check that arrives whole on the spot: that is the express route. Every other call
//! runs in a task of its own (`relay`).

mod authorization;
mod descriptors;
mod envoy;
mod framing;
mod health;
mod observation;
mod orgs;
mod records;
mod relay;
mod reply;
mod rpc;
mod session;
pub mod sharing;
mod stats;
mod status;
mod table;
mod watch;

pub use rpc::{Handler, Rpc, UnaryHandler};
pub use session::{Router, Session};
pub use stats::code_name;
pub use table::{RPCS, render_stats};
