//! SOQL, SOSL, retrieve and describe over an org's tables, driven by the schema. No I/O, no async, no protobuf.
//!
//! A query is parsed (`parse`), its names are bound to columns (`scope`), its filter picks rows (`filter`,
//! `matching`), and an [`Answer`] keeps only where those rows are. Records are rendered a page at a time.

mod aggregate;
mod answer;
mod context;
mod cursors;
mod dates;
mod describe;
mod error;
mod field;
mod filter;
mod limits;
mod logic;
mod matching;
mod order;
mod pager;
mod parse;
mod pattern;
mod permissions;
mod position;
mod predicate;
mod render;
mod retrieve;
mod rows;
mod scalar;
mod scope;
mod search;
mod shape;
#[cfg(test)]
mod tests;

pub use answer::select;
pub use describe::{Description, FieldDescription, describe};
pub use error::{ErrorCode, QueryError};
#[allow(unused_imports, reason = "the server implements the budget")]
pub use limits::{Limits, MemoryBudget};
pub use pager::{PageRequest, Pager};
pub use render::{JsonRecord, Links};
pub use retrieve::{lookup, retrieve};
pub use scalar::Scalar;
pub use scope::record_type;
pub use search::search;
