//! The limits that no flag changes.

use std::time::Duration;

/// The largest request message, in bytes. It is also what gRPC clients accept by default.
pub const MAX_MESSAGE: usize = 4 << 20;
/// The largest message of StreamCheck, whose streams may stay open for days.
pub const MAX_STREAM_MESSAGE: usize = 64 << 10;
/// A larger request is decoded and answered away from the serving threads.
pub const MAX_INLINE_MESSAGE: usize = 16 << 10;
/// The bytes of large requests and responses that all calls together may hold.
pub const MAX_BUFFERED: usize = 256 << 20;
pub const MAX_HEADERS: u32 = 16 << 10;
/// The fields and list items at the top of a request message. Twice what the longest list may hold.
pub const MAX_ENTRIES: usize = 2 * MAX_BATCH;
pub const MAX_THREADS: usize = 1_024;

pub const MAX_BATCH: usize = 50_000;
pub const MAX_FIELDS: usize = 10_000;
pub const DEFAULT_PAGE: usize = 1_000;
pub const MAX_PAGE: usize = 100_000;
pub const MAX_SEARCH_PAGE: usize = 10_000;
/// Leaves a page well inside what clients accept by default.
pub const MAX_PAGE_BYTES: usize = 3 << 20;

/// How long a call waits for its `min_revision`.
pub const REVISION_WAIT: Duration = Duration::from_secs(1);
/// Connections past the limit that are told so at any one time. Further ones are just closed.
pub const MAX_TURNED_AWAY: usize = 64;
/// Connections to the HTTP port. They are counted apart, so that a flood of gRPC leaves probes answered.
pub const MAX_HTTP_CONNECTIONS: usize = 1_024;
