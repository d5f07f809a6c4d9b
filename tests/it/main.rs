//! Tests of the built binary, over real sockets.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing, reason = "tests")]

mod bench;
mod cli;
mod records;
mod reload;
mod server;
mod store;
mod support;
