//! Tests of the built binary, over real sockets.

#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    reason = "tests"
)]

mod bench;
mod cli;
mod example;
mod explorer;
mod fleet;
mod gateway;
mod insight;
mod limits;
mod postgres;
mod records;
mod reload;
mod salesforce;
mod server;
mod store;
mod support;
