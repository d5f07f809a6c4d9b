//! The limits that no flag changes.

/// The largest request message, in bytes. It is also what gRPC clients accept by default.
pub const MAX_MESSAGE: usize = 4 << 20;
/// The largest message of StreamCheck, whose streams may stay open for days.
pub const MAX_STREAM_MESSAGE: usize = 64 << 10;
pub const MAX_HEADERS: u32 = 16 << 10;
/// The fields and list items at the top of a request message. Twice what the longest list may hold.
pub const MAX_ENTRIES: usize = 2 * MAX_BATCH;
pub const MAX_THREADS: usize = 1_024;

pub const MAX_BATCH: usize = 50_000;
/// The fields of GetObjectAccess, and the objects of GetUserAccess.
pub const MAX_NAMES: usize = 10_000;
pub const DEFAULT_PAGE: usize = 1_000;
pub const MAX_PAGE: usize = 100_000;
pub const MAX_SEARCH_PAGE: usize = 10_000;
pub use crate::service::MAX_PAGE_BYTES;

/// Connections past the limit that are being told so. A further one takes the place of the oldest.
pub const MAX_SURPLUS_CONNECTIONS: usize = 64;
/// Connections to the HTTP port. They are counted apart, so that a flood of gRPC leaves probes answered.
pub const MAX_HTTP_CONNECTIONS: usize = 1_024;
